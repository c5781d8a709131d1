"""The barycenters of a batch of groups, within a budget."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats, Indices, Mask
from .._batch._gaussians import Gaussians
from .._batch._groups import Groups
from .._batch._segments import Segments
from .._measures import Measure
from ._options import Budget, Options
from ._runs import Runs
from ._scheduler import Scheduler
from ._starts import Starts, default_starts


@dataclass(frozen=True, eq=False)
class Barycenters:
    """Barycenters, one row for each group."""

    means: Floats
    covariances: Floats
    costs: Floats
    """The average dissimilarity of the group's components from it."""
    iterations: Indices
    """The steps taken, from all starts together."""
    residuals: Floats
    """The estimated distance from the fixed point: 0 for a closed form, inf without a step."""
    converged: Mask
    """Whether the residual is within the tolerance."""


@la.quietly
def solve(
    groups: Groups,
    measure: Measure,
    options: Options,
    budget: Budget,
    starts: list[Starts] | None = None,
    priorities: Floats | None = None,
) -> Barycenters:
    """Return each group's best result from its starts, of which it needs at least one.

    If the budget cannot give every group a first step, `priorities` says which go first.
    """
    guesses = groups.once(measure.start)
    count = len(groups)
    result = Barycenters(
        means=guesses.means.copy(),
        covariances=guesses.covariances.copy(),
        costs=np.zeros(count),
        iterations=np.zeros(count, np.int64),
        residuals=np.zeros(count),
        converged=np.ones(count, bool),
    )
    sizes = groups.segments.sizes
    exact = measure.start_is_exact(sizes)
    if exact.any():
        _fill_closed_forms(result, groups, measure, exact)
    if not exact.all():
        starts = starts or default_starts(groups, measure)
        priorities = np.full(count, np.inf) if priorities is None else priorities
        _fill_by_iteration(result, groups, measure, options, budget, starts, priorities, ~exact)
    broken = np.flatnonzero(~_is_gaussian(result.means, result.covariances))
    np.fmin(result.costs, np.inf, out=result.costs)  # A cost that overflowed is not a NaN.
    if len(broken):
        _fill_broken(result, groups[broken], measure, guesses[broken], broken)
    return result


def _fill_closed_forms(result: Barycenters, groups: Groups, measure: Measure, exact: Mask) -> None:
    alone = groups.segments.sizes == 1
    members = groups.segments.starts[alone]
    result.covariances[alone] = groups.members.covariances[members]
    rows = np.flatnonzero(exact & ~alone)
    if len(rows) == len(groups):
        result.costs[:] = measure.start_costs(groups)
    elif len(rows):
        result.costs[rows] = measure.start_costs(groups[rows])


def _fill_by_iteration(
    result: Barycenters,
    groups: Groups,
    measure: Measure,
    options: Options,
    budget: Budget,
    starts: list[Starts],
    priorities: Floats,
    wanted: Mask,
) -> None:
    owners = np.concatenate([start.groups for start in starts])
    points = starts[0].points if len(starts) == 1 else Gaussians.join([s.points for s in starts])
    if len(starts) > 1 or len(owners) > len(groups) or not wanted.all():
        order = np.argsort(owners, kind="stable")
        order = order[wanted[owners[order]]]
        owners, points = owners[order], points[order]
        groups = groups[owners]
    segments = Segments(np.bincount(owners, minlength=len(wanted))[wanted])
    runs = Runs(groups, points, measure, options)
    if len(owners) > len(segments) or budget.remaining() < 2 * len(owners):
        runs.price_starts()

    scheduler = Scheduler(runs, segments, priorities[owners], options.max_iterations)
    while len(rows := scheduler.choose(budget.remaining())):
        runs.step(rows)
        budget.spent += len(rows)

    best = segments.argmin(runs.costs)
    ends = runs.finish(best)
    result.means[wanted], result.covariances[wanted] = ends.means, ends.covariances
    result.costs[wanted], result.residuals[wanted] = runs.costs[best], runs.residuals[best]
    result.iterations[wanted] = segments.sum(runs.iterations)
    result.converged[wanted] = runs.residuals[best] <= options.tolerance


def _fill_broken(
    result: Barycenters, groups: Groups, measure: Measure, guesses: Gaussians, rows: Indices
) -> None:
    """Give a group that is beyond floating point, as at 1e9 σ apart, a Gaussian all the same."""
    widened = guesses.covariances * (1 + 1e-12 * la.identity(guesses.dimension))
    usable = _is_gaussian(guesses.means, widened)
    heaviest = groups.members[groups.segments.argmin(-groups.weights)]
    fallbacks = Gaussians(guesses.means, widened).where(usable, heaviest)
    result.means[rows], result.covariances[rows] = fallbacks.means, fallbacks.covariances
    result.costs[rows] = np.fmin(measure.costs(groups, fallbacks), np.inf)
    result.residuals[rows], result.converged[rows] = np.inf, False


def _is_gaussian(means: Floats, covariances: Floats) -> Mask:
    return np.isfinite(la.log_det(covariances) + means.sum(axis=1))
