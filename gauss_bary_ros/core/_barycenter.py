"""The public functions for barycenters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._batch import _linalg as la
from ._batch._arrays import Floats, Indices
from ._batch._gaussians import Gaussians
from ._batch._groups import Groups
from ._measures import LikenessMeasure, Measure, resolve
from ._measures._kl import ReverseKL
from ._mixture import Mixture, as_floats, checked_gaussians
from ._solving._intersection import with_intersection_weights
from ._solving._options import Budget, Options
from ._solving._solver import Barycenters, solve
from ._solving._starts import Starts, named_starts, one_each

_Start = str | Sequence[str] | tuple[ArrayLike, ArrayLike] | None


@dataclass(frozen=True, eq=False)
class Barycenter:
    """One barycenter. The fields are those of a row of `Barycenters`."""

    mean: Floats
    covariance: Floats
    cost: float
    iterations: int
    residual: float
    converged: bool


def barycenter(
    mixture: Mixture,
    measure: str | LikenessMeasure = "bhattacharyya",
    *,
    alpha: float = 0.5,
    reverse: bool = False,
    start: _Start = None,
    tolerance: float = 1e-6,
    stopping: str = "parameters",
    max_iterations: int = 500,
    iteration_budget: int | None = None,
    time_budget: float | None = None,
    accelerate: bool = True,
    weighting: str = "fixed",
) -> Barycenter:
    """Return the Gaussian ν that minimises Σ wᵢ D(νᵢ‖ν) / Σ wᵢ. See `barycenters`."""
    many = barycenters(
        mixture,
        np.zeros(len(mixture), np.intp),
        measure,
        alpha=alpha,
        reverse=reverse,
        start=start,
        tolerance=tolerance,
        stopping=stopping,
        max_iterations=max_iterations,
        iteration_budget=iteration_budget,
        time_budget=time_budget,
        accelerate=accelerate,
        weighting=weighting,
    )
    return Barycenter(
        mean=many.means[0],
        covariance=many.covariances[0],
        cost=float(many.costs[0]),
        iterations=int(many.iterations[0]),
        residual=float(many.residuals[0]),
        converged=bool(many.converged[0]),
    )


@la.quietly
def barycenters(
    mixture: Mixture,
    groups: ArrayLike,
    measure: str | LikenessMeasure = "bhattacharyya",
    *,
    alpha: float = 0.5,
    reverse: bool = False,
    start: _Start = None,
    tolerance: float = 1e-6,
    stopping: str = "parameters",
    max_iterations: int = 500,
    iteration_budget: int | None = None,
    time_budget: float | None = None,
    accelerate: bool = True,
    weighting: str = "fixed",
) -> Barycenters:
    """Return the barycenter of each group of components, all solved at once.

    However early the iteration ends, each result is positive definite and costs no more than its
    start. One iteration is one step of one barycenter from one start; closed forms cost none.

    Args:
        mixture: The components.
        groups: The group of each component: (n,) integers, each of 0..g-1 at least once.
        measure: A name in `MEASURES` or its alias, or a `LikenessMeasure`.
        alpha: The skew of `jeffreys`, `chernoff_1` and `chernoff_2`, from 0 to 1.
        reverse: Minimise Σ wᵢ D(ν‖νᵢ) instead.
        start: `"moment_match"`, `"kl_average"`, `"highest_peak"`, `"components"`, a list of these
            (the best result wins), or your own `(means, covariances)`. By default, the measure's
            best closed form, and also the components where the measure has local minima.
        tolerance: How far from the fixed point a result may be to count as converged.
        stopping: What `tolerance` bounds: `"parameters"`, the error of the mean and covariance in
            the result's own standard deviations, or `"divergence"`, the Jeffreys divergence.
        max_iterations: The most iterations of one group, all its starts together.
        iteration_budget: The most iterations of all groups together.
        time_budget: Seconds after which no step starts. The result then depends on the machine.
        accelerate: If false, run the recursions as the paper prints them.
        weighting: For `reverse_kl`: `"determinant"` or `"trace"` replaces the weights with those
            that make that of the result's covariance least, which is covariance intersection.
    """
    chosen = resolve(measure, alpha, reverse)
    options = Options(tolerance, max_iterations, accelerate, stopping)
    budget = Budget(iteration_budget, time_budget)
    components = Gaussians(mixture.means, mixture.covariances)
    problems = Groups.collect(mixture.weights, components, _checked_groups(groups, mixture))
    if _is_intersection(weighting, chosen):
        problems = with_intersection_weights(problems, weighting)
    return solve(problems, chosen, options, budget, _starts(start, problems))


def _is_intersection(weighting: str, measure: Measure) -> bool:
    if weighting not in ("fixed", "determinant", "trace"):
        raise ValueError(f"weighting must be 'fixed', 'determinant' or 'trace', not {weighting!r}")
    if weighting != "fixed" and not isinstance(measure, ReverseKL):
        raise ValueError(
            f"weighting {weighting!r} is covariance intersection, which needs "
            "measure='reverse_kl'; pass that, or leave weighting out"
        )
    return weighting != "fixed"


def _checked_groups(groups: ArrayLike, mixture: Mixture) -> Indices:
    keys = np.asarray(groups)
    if keys.shape != (len(mixture),) or keys.dtype.kind not in "iu":
        raise ValueError(
            f"groups must be {len(mixture)} integers, one for each component, "
            f"not {keys.dtype} of shape {keys.shape}"
        )
    outside = (keys < 0) | (keys >= len(keys))
    if outside.any():
        first = outside.argmax()
        raise ValueError(f"component {first}: group is {keys[first]}; number the groups 0..g-1")
    keys = keys.astype(np.intp)
    totals = np.bincount(keys, mixture.weights)
    if not totals.all():
        raise ValueError(
            f"group {totals.argmin()} has no component of positive weight; "
            "number the groups 0..g-1 and give each some weight"
        )
    return keys


def _starts(start: _Start, groups: Groups) -> list[Starts] | None:
    if start is None:
        return None
    parts = [start] if isinstance(start, str) else list(start)
    if parts and all(isinstance(part, str) for part in parts):
        return named_starts(groups, [str(part) for part in parts])
    count, size = len(groups), groups.members.dimension
    try:
        means, covariances = (as_floats("start", part) for part in parts)
        means = np.broadcast_to(means, (count, size))
        covariances = np.broadcast_to(covariances, (count, size, size))
    except ValueError:
        raise ValueError(
            f"start must be a name, a list of names, or (means, covariances) of shapes "
            f"({count}, {size}) and ({count}, {size}, {size})"
        ) from None
    return [one_each(checked_gaussians(means, covariances, "start"))]
