"""Where each barycenter's iteration left off, so that the next cycle can go on from there."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._arrays import Floats, Ids, Indices
from gauss_bary_ros.core._gaussians import Gaussians
from gauss_bary_ros.core._groups import Groups
from gauss_bary_ros.core._measures import Measure
from gauss_bary_ros.core._options import Budget, Options
from gauss_bary_ros.core._solver import Barycenters, solve
from gauss_bary_ros.core._starts import Starts, default_starts, one_each

from ._lookup import find
from ._scouts import Scouts

# Each cycle without a step counts as this many more powers of ten of error, so that none starves.
_IMPATIENCE = 3.0


class WarmStarts:
    """Remembers each result relative to its closed-form start.

    That start follows the inputs as they are predicted and updated, and carries the result along.
    """

    def __init__(self) -> None:
        self._names = np.zeros(0, np.uint64)
        self._offsets = Gaussians(np.zeros((0, 0)), np.zeros((0, 0, 0)))
        self._urgencies: Floats = np.zeros(0)
        self._scouts, self._ran_short = Scouts(), False

    def solve(
        self,
        groups: Groups,
        names: Ids,
        measure: Measure,
        options: Options,
        budget: Budget,
    ) -> Barycenters:
        """Solve the groups, each from where the last one of its name ended."""
        if measure.start_is_exact(groups.segments.sizes).all():
            return solve(groups, measure, options, budget)
        starts = default_starts(groups, measure)
        guesses = starts[0].points
        if guesses.dimension != self._offsets.dimension or not budget.remaining():
            self._names, self._scouts = self._names[:0], Scouts()
        warm, before = find(names, self._names)
        urgencies = np.full(len(groups), _IMPATIENCE)
        urgencies[warm] = self._urgencies[before]
        scouted = np.zeros(len(groups), np.int64)
        if measure.has_local_minima and self._ran_short:
            scouts, scouted = self._scouts.advance(groups, names, starts, measure, options, budget)
            options = replace(options, max_iterations=options.max_iterations - scouted.max())
            starts = [*starts, scouts]
        if len(warm):
            points = self._offsets[before].from_units_of(guesses[warm])
            starts = _with_warm_starts(groups, measure, starts, warm, points)
        solved = solve(groups, measure, options, budget, starts, urgencies)

        self._names = names
        capped = solved.iterations.max() >= options.max_iterations
        self._ran_short = capped or not budget.remaining()
        self._offsets = Gaussians(solved.means, solved.covariances).in_units_of(guesses)
        errors = np.log10(np.clip(solved.residuals, options.tolerance, 1.0))
        self._urgencies = np.where(solved.iterations > 0, errors, urgencies + _IMPATIENCE)
        return replace(solved, iterations=solved.iterations + scouted)


def _with_warm_starts(
    groups: Groups, measure: Measure, cold: list[Starts], rows: Indices, warm: Gaussians
) -> list[Starts]:
    if measure.has_local_minima:  # The cold starts stay in the race, or a stale minimum would hold.
        return [Starts(rows, warm), *cold]
    guesses = cold[0].points
    points = guesses.with_rows(rows, warm)
    # Where the inputs changed much, the closed form is the better start again.
    better = measure.costs(groups, points) <= measure.costs(groups, guesses)
    return [one_each(points.where(better, guesses))]
