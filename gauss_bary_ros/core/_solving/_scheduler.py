"""Which runs get the next step, so that the budget goes where the error is largest."""

from __future__ import annotations

import numpy as np

from .._batch._arrays import Floats, Indices, Mask
from .._batch._segments import Segments
from ._runs import Runs

# A run this close to its fixed point that does not lead its group is not going to.
_SETTLED = 1e-2
# Steps held back for each group's best run before its other starts get any.
_RESERVE = 12


class Scheduler:
    """`segments` cuts the runs into groups; `priorities` stands in for log10 of a first error."""

    def __init__(self, runs: Runs, segments: Segments, priorities: Floats, max_iterations: int):
        self._runs, self._segments, self._max_iterations = runs, segments, max_iterations
        self._priorities = priorities
        self._contested = len(segments.owners) > len(segments)

    def choose(self, remaining: int) -> Indices:
        """Return, in ascending order, at most `remaining` runs to step together."""
        runs = self._runs
        if self._contested:
            rows = np.flatnonzero(self._contenders(remaining))
        else:
            rows = np.flatnonzero(runs.unfinished & (runs.iterations < self._max_iterations))
        # Spend half of what is left, so that the rest follows the new errors, but not in rounds so
        # small that their overhead would undo what a tight budget saves.
        count = min(max((remaining + 1) // 2, len(self._segments) // 4), remaining)
        if len(rows) <= count:
            return rows
        stepped = runs.iterations[rows] > 0
        errors = np.where(stepped, np.log10(runs.likely_errors[rows]), self._priorities[rows])
        return np.sort(rows[np.lexsort((-runs.costs[rows], -errors))[:count]])

    def _contenders(self, remaining: int) -> Mask:
        """Return the runs worth a step where groups have several starts."""
        runs, segments = self._runs, self._segments
        leads = np.zeros(len(segments.owners), bool)
        leads[segments.argmin(runs.costs)] = True
        allowances = self._max_iterations - segments.sum(runs.iterations)
        wanted = runs.unfinished & (leads | (runs.residuals > _SETTLED))
        wanted &= (allowances > 0)[segments.owners]
        best = np.zeros_like(leads)
        best[segments.argmin(np.where(wanted, runs.costs, np.nan))] = True
        best &= wanted
        if np.count_nonzero(best) * _RESERVE > remaining - np.count_nonzero(wanted):
            # Too few steps for a race: finish the leaders, and then one rival at a time.
            return best & leads if np.count_nonzero(best & leads) else best
        # Likewise for a group that has spent half its own allowance.
        crowded = allowances - segments.sum(wanted) < self._max_iterations // 2
        return np.where(crowded[segments.owners], best, wanted)
