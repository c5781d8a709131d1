"""The public function for mixture reduction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _linalg as la
from ._arrays import Floats, Indices, Mask
from ._clustering import cluster, survivors
from ._gaussians import Gaussians
from ._groups import Groups
from ._measures import LikenessMeasure, resolve
from ._merging import Clusters, Merging
from ._mixture import Mixture
from ._options import Budget, Options, check_amount, check_count
from ._segments import greatest
from ._solver import solve


@dataclass(frozen=True, eq=False)
class Reduction:
    """A reduced mixture, each component the barycenter of the originals assigned to it."""

    mixture: Mixture
    assignment: Indices
    """For each original, the component that it went into; -1 if it was pruned."""
    labels: Indices
    """For each component, its class; 0 is unknown."""
    costs: Floats
    """For each component, the average dissimilarity of its originals from it."""
    converged: Mask
    iterations: int
    """Every step taken, in merging and in refining."""


@la.quietly
def reduce_mixture(
    mixture: Mixture,
    max_components: int | None = None,
    measure: str | LikenessMeasure = "forward_kl",
    *,
    alpha: float = 0.5,
    max_merge_cost: float | None = None,
    prune_weight: float = 0.0,
    labels: ArrayLike | None = None,
    exact_greedy: bool = False,
    tolerance: float = 1e-6,
    max_iterations: int = 500,
    iteration_budget: int | None = None,
    time_budget: float | None = None,
) -> Reduction:
    """Merge the cheapest pair again and again, then solve each cluster's barycenter.

    A merge costs wᵢ D(νᵢ‖ν) + wⱼ D(νⱼ‖ν) at the pair's barycenter ν; for `forward_kl` that is
    Runnalls' method. Total weight is conserved. Other arguments are as for `barycenters`.

    Args:
        max_components: Merge until at most this many remain, or only different classes do.
        max_merge_cost: Merge, or merge further, while a merge costs at most this.
        prune_weight: First drop lighter components, and share their weight among the rest.
        labels: The class of each component; 0 is unknown. Different known classes never merge.
        exact_greedy: Iterate every pair's barycenter, at the expense of the budget. By default
            its best closed form prices a pair, which is exact for the KLs and `wasserstein`.
    """
    if max_components is None and max_merge_cost is None and not prune_weight:
        raise ValueError("say how far to reduce: give max_components, max_merge_cost or both")
    max_count = len(mixture) if max_components is None else max_components
    check_count("max_components", max_count, least=1)
    check_amount("max_merge_cost", max_merge_cost or 0.0)
    check_amount("prune_weight", prune_weight)
    chosen = resolve(measure, alpha)
    options, budget = Options(tolerance, max_iterations), Budget(iteration_budget, time_budget)

    rows, weights = survivors(mixture.weights, prune_weight)
    components = Gaussians(mixture.means[rows], mixture.covariances[rows])
    classes = _checked_labels(labels, len(mixture))[rows]
    merging = Merging(chosen, solver=(options, budget) if exact_greedy else None)
    keys = cluster(Clusters(weights, components, classes), merging, max_count, max_merge_cost)
    solved = solve(Groups.collect(weights, components, keys), chosen, options, budget)

    assignment = np.full(len(mixture), -1)
    assignment[rows] = keys
    return Reduction(
        mixture=Mixture(np.bincount(keys, weights), solved.means, solved.covariances),
        assignment=assignment,
        labels=greatest(classes, keys, len(solved.means)),
        costs=solved.costs,
        converged=solved.converged,
        iterations=budget.spent,
    )


def _checked_labels(labels: ArrayLike | None, count: int) -> Indices:
    classes = np.zeros(count, np.int64) if labels is None else np.asarray(labels)
    if classes.shape != (count,) or classes.dtype.kind not in "iu" or (classes < 0).any():
        raise ValueError(f"labels must be {count} integers, 0 or more, one for each component")
    return classes
