"""The public function for mixture reduction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._batch import _linalg as la
from ._batch._arrays import Floats, Indices, Mask
from ._batch._gaussians import Gaussians
from ._batch._groups import Groups
from ._batch._segments import greatest
from ._measures import LikenessMeasure, resolve
from ._mixture import Mixture
from ._reducing._clustering import cluster, survivors
from ._reducing._merging import Clusters, Merging
from ._reducing._squared_error import lowers_squared_error
from ._solving._options import Budget, Options, check_amount, check_count
from ._solving._solver import solve
from ._solving._starts import default_starts

# A cluster's components are alike, so a few of them find its best minimum.
_COMPONENT_STARTS = 3


@dataclass(frozen=True, eq=False)
class Reduction:
    """A reduced mixture, each component the barycenter of the originals assigned to it.

    Under `l2` it is their moment match instead where that lowers the whole mixture's error.
    """

    mixture: Mixture
    assignment: Indices
    """For each original, the component that it went into; -1 if it was pruned."""
    labels: Indices
    """For each component, its class; 0 is unknown."""
    costs: Floats
    """For each component, the average dissimilarity of its originals from it."""
    converged: Mask
    """Whether each is within the tolerance. None is, if `time_budget` cut the reduction short."""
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
    """Merge the cheapest pairs again and again, then solve each cluster's barycenter.

    A merge costs wᵢ D(νᵢ‖ν) + wⱼ D(νⱼ‖ν) at the pair's barycenter ν; for `forward_kl` that is
    Runnalls' method. Up to 100 components merge in the greedy order, and more in nearly that order.
    To `max_components` alone, `l2` takes the clusters of `forward_kl` and never has more squared
    error. Total weight is conserved. Other arguments are as for `barycenters`.

    Args:
        max_components: Merge until at most this many remain, or only different classes do.
        max_merge_cost: Merge, or merge further, while a merge costs at most this.
        prune_weight: First drop lighter components, and share their weight among the rest.
        labels: The class of each component; 0 is unknown. Different known classes never merge.
        exact_greedy: Price every pair by its iterated barycenter, at the expense of the budget,
            and always merge the cheapest next, under `l2` too. By default a closed form prices
            a pair, which is exact for the KLs and `wasserstein`.
        time_budget: Seconds after which no step starts, and what remains to be merged is merged
            by distance alone.
    """
    if max_components is None and max_merge_cost is None and not prune_weight:
        raise ValueError("say how far to reduce: give max_components, max_merge_cost or both")
    max_count = len(mixture) if max_components is None else max_components
    check_count("max_components", max_count, least=1)
    check_amount("max_merge_cost", max_merge_cost or 0.0)
    check_amount("prune_weight", prune_weight)
    chosen = resolve(measure, alpha)
    options = Options(tolerance, max_iterations, pinned=exact_greedy)
    budget = Budget(iteration_budget, time_budget)

    rows, weights = survivors(mixture.weights, prune_weight)
    components = Gaussians(mixture.means[rows], mixture.covariances[rows])
    classes = _checked_labels(labels, len(mixture))[rows]
    merging = Merging(chosen, budget, solver=options if exact_greedy else None)
    clusters = Clusters(weights, components, classes)
    keys, cut_short = cluster(clusters, merging, max_count, max_merge_cost, exact_greedy)
    groups, totals = Groups.collect(weights, components, keys), np.bincount(keys, weights)
    starts = None if exact_greedy else default_starts(groups, chosen, _COMPONENT_STARTS)
    solved = solve(groups, chosen, options, budget, starts)
    ends, costs = Gaussians(solved.means, solved.covariances), solved.costs
    if chosen.is_squared_error and not exact_greedy:
        matched = solve(groups, resolve("forward_kl"), options, budget)
        matches = Gaussians(matched.means, matched.covariances)
        taken = lowers_squared_error(groups, totals, ends, matches, merging)
        ends, cut_short = ends.where(taken, matches), budget.out_of_time
        costs = np.where(taken, costs, np.fmin(chosen.costs(groups, matches), np.inf))

    assignment = np.full(len(mixture), -1)
    assignment[rows] = keys
    return Reduction(
        mixture=Mixture(totals, ends.means, ends.covariances),
        assignment=assignment,
        labels=greatest(classes, keys, len(solved.means)),
        costs=costs,
        converged=solved.converged & (not cut_short),
        iterations=budget.spent,
    )


def _checked_labels(labels: ArrayLike | None, count: int) -> Indices:
    classes = np.zeros(count, np.int64) if labels is None else np.asarray(labels)
    if classes.shape != (count,) or classes.dtype.kind not in "iu" or (classes < 0).any():
        raise ValueError(f"labels must be {count} integers, 0 or more, one for each component")
    return classes
