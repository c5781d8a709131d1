"""The search for a better minimum, when one cycle's budget cannot try every start."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._batch._arrays import Ids, Indices
from .._batch._gaussians import Gaussians
from .._batch._groups import Groups
from .._batch._lookup import find
from .._batch._segments import Segments
from .._measures import Measure
from ._options import Budget, Options
from ._solver import solve
from ._starts import Starts, one_each

# A run of the search needs only to tell which minimum it is in.
_TOLERANCE = 1e-2


class MultiStart:
    """Each group has one run that goes on from cycle to cycle, through its cold starts in turn."""

    def __init__(self) -> None:
        self._names = np.zeros(0, np.uint64)
        self._turns = np.zeros(0, np.intp)
        self._offsets = Gaussians(np.zeros((0, 0)), np.zeros((0, 0, 0)))
        self._under_way = np.zeros(0, bool)
        self._cycles = 0

    def advance(
        self,
        groups: Groups,
        names: Ids,
        cold: list[Starts],
        measure: Measure,
        options: Options,
        budget: Budget,
    ) -> tuple[Starts, Indices]:
        """Spend a third of the budget; return where the runs are, and the steps of each."""
        guesses = cold[0].points
        known, before = find(names, self._names)
        turns = np.zeros(len(groups), np.intp)
        turns[known] = self._turns[before]
        segments, order = Segments.sorting(np.concatenate([start.groups for start in cold]))
        points = Gaussians.join([start.points for start in cold])
        points = points[order[segments.starts + turns % segments.sizes]]
        going = self._under_way[before]
        if going.any():
            rows = known[going]
            points = points.with_rows(
                rows, self._offsets[before[going]].from_units_of(guesses[rows])
            )

        self._cycles += 1
        odd = self._cycles % 3  # So that a third of one step is a step in every third cycle.
        share = budget.part((budget.remaining() + odd) // 3)
        most = (options.max_iterations + odd) // 3
        loosely = replace(options, tolerance=_TOLERANCE, max_iterations=most)
        solved = solve(groups, measure, loosely, share, [one_each(points)], -1.0 * turns)
        budget.spent += share.spent

        ends = Gaussians(solved.means, solved.covariances)
        self._names, self._turns = names, turns + solved.converged
        self._offsets, self._under_way = ends.in_units_of(guesses), ~solved.converged
        return one_each(ends), solved.iterations
