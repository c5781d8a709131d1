"""Where each barycenter's iteration left off, so that the next cycle can go on from there."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._batch._arrays import Floats, Ids, Mask
from .._batch._gaussians import Gaussians
from .._batch._groups import Groups
from .._batch._lookup import find
from .._measures import Measure, resolve
from ._multi_start import MultiStart
from ._options import Budget, Options
from ._solver import Barycenters, solve
from ._starts import Starts, default_starts, one_each

# Each cycle without a step counts as this many more powers of ten of error, so that none starves.
_PRIORITY_AGING = 3.0
# Twice the steps that a group usually takes.
_AMPLE_STEPS = 16
# Results within this of the fixed point pass for the same, however they got there.
_FINE_TOLERANCE = 1e-5
# While no member is farther from the moment match than this Bhattacharyya distance times √d, a
# second minimum is rare: in random groups, it is the better one in two of a thousand cycles.
_AGREEMENT = 0.35
# Such groups race their cold starts only once in so many cycles, and not all in the same one.
_RACE_PERIOD = 20


class WarmStarts:
    """Remembers each result relative to its closed-form start.

    That start follows the inputs as they are predicted and updated, and carries the result along.
    """

    def __init__(self) -> None:
        self._names = np.zeros(0, np.uint64)
        self._offsets = Gaussians(np.zeros((0, 0)), np.zeros((0, 0, 0)))
        self._priorities: Floats = np.zeros(0)
        self._multi_start, self._ran_short = MultiStart(), False
        self._cycles = 0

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
        steps = min(options.max_iterations, budget.remaining() // len(groups))
        if steps < _AMPLE_STEPS or options.tolerance > _FINE_TOLERANCE:
            # A result that stops early depends on the steps, and approved replays on the result.
            options = replace(options, pinned=True)
        starts = default_starts(groups, measure)
        guesses = starts[0].points
        if guesses.dimension != self._offsets.dimension or not budget.remaining():
            self._names, self._multi_start = self._names[:0], MultiStart()
        warm, before = find(names, self._names)
        priorities = np.full(len(groups), _PRIORITY_AGING)
        priorities[warm] = self._priorities[before]
        searched = np.zeros(len(groups), np.int64)
        if measure.has_local_minima and self._ran_short:
            candidates, searched = self._multi_start.advance(
                groups, names, starts, measure, options, budget
            )
            options = replace(options, max_iterations=options.max_iterations - searched.max())
            starts = [*starts, candidates]
        if len(warm):
            points = self._offsets[before].from_units_of(guesses[warm])
            if not measure.has_local_minima:
                points = guesses.with_rows(warm, points)
                starts = [one_each(_unless_stale(points, groups, measure, options, budget))]
            else:
                in_doubt = self._in_doubt(groups, names) | options.pinned
                starts = [Starts(warm, points), *(start.of(in_doubt) for start in starts)]
        solved = solve(groups, measure, options, budget, starts, priorities)

        self._names, self._cycles = names, self._cycles + 1
        capped = solved.iterations.max() >= options.max_iterations
        self._ran_short = capped or not budget.remaining()
        self._offsets = Gaussians(solved.means, solved.covariances).in_units_of(guesses)
        errors = np.log10(np.clip(solved.residuals, options.tolerance, 1.0))
        self._priorities = np.where(solved.iterations > 0, errors, priorities + _PRIORITY_AGING)
        return replace(solved, iterations=solved.iterations + searched)

    def _in_doubt(self, groups: Groups, names: Ids) -> Mask:
        """Return which groups' cold starts must race, since a better minimum may have appeared."""
        centres = groups.moment_match[groups.owners]
        spreads = groups.segments.max(resolve("bhattacharyya").divergence(groups.members, centres))
        members_agree = spreads < _AGREEMENT * np.sqrt(groups.spans.sum(axis=1))
        is_due = names % _RACE_PERIOD == self._cycles % _RACE_PERIOD
        is_due &= not self._ran_short  # The multi-start search then takes that over.
        return ~members_agree | is_due | ~np.isin(names, self._names)


def _unless_stale(
    points: Gaussians, groups: Groups, measure: Measure, options: Options, budget: Budget
) -> Gaussians:
    """Return the closed form where the inputs changed so much that it is the better start again.

    Finding that out costs as much as a warm start saves, so it is left when any start converges.
    """
    if options.accelerate and not options.pinned and budget.assures(_AMPLE_STEPS * len(groups)):
        return points
    guesses = groups.once(measure.start)
    return points.where(measure.costs(groups, points) <= measure.costs(groups, guesses), guesses)
