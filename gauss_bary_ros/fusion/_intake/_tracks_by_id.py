"""The tracks of an input whose messages each replace only the ids that they name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, find

from .._accounting._fates import Fate
from .._config._limits import MAX_COMPONENTS
from .._state._estimate import NANOSECONDS, Estimate
from .._state._input_status import Roll


class TracksById:
    """Holds each id's newest track, all predicted to the newest stamp of any."""

    def __init__(self, predict: Callable[[Estimate, int], Estimate]) -> None:
        self._predict = predict
        self.estimate = Estimate.empty(0, "")
        self.roll = Roll.complete(self.estimate)
        self._stamps = np.zeros(0, np.int64)
        """That of the message which each entry of the roll came in."""

    def update(self, estimate: Estimate, roll: Roll, timeout: float) -> tuple[int, int]:
        """Take a message. Return how many of its tracks came too late, and how many gave way."""
        named, held = find(roll.ids, self.roll.ids)
        late = named[self._stamps[held] > estimate.stamp]
        new = np.ones(len(roll), bool)
        new[late] = False
        # A track that is unusable leaves the last good one of its id in use.
        new[named[(roll.rows[named] < 0) & (roll.fates[named] != Fate.OWN_VEHICLE)]] = False
        alive = estimate.stamp - self._stamps <= timeout * NANOSECONDS
        self._keep(alive & ~np.isin(self.roll.ids, roll.ids[new]))
        added, roll = _selected(estimate, roll, new)
        stamp = max(self.estimate.stamp, estimate.stamp)
        parts = [self._predict(part, stamp) for part in (added, self.estimate)]
        rows = np.where(self.roll.rows < 0, -1, self.roll.rows + len(added))
        self.estimate = Estimate.join([part for part in parts if part] or parts[:1])
        self.roll = Roll.join([roll, replace(self.roll, rows=rows)])
        self._stamps = np.append(np.full(len(roll), estimate.stamp), self._stamps)
        if (surplus := len(self.roll) - MAX_COMPONENTS) > 0:
            self._keep(np.arange(len(self.roll)) < MAX_COMPONENTS)
        return len(late), max(surplus, 0)

    def at(self, now: int, timeout: float) -> tuple[Estimate, Roll, Floats]:
        """Return the tracks that have not timed out, predicted to `now`, and the age of each."""
        self._keep(now - self._stamps <= timeout * NANOSECONDS)
        ages, used = np.zeros(len(self.estimate)), self.roll.rows >= 0
        ages[self.roll.rows[used]] = (now - self._stamps[used]) / NANOSECONDS
        return self._predict(self.estimate, now), self.roll, ages

    def _keep(self, entries: Mask) -> None:
        self.estimate, self.roll = _selected(self.estimate, self.roll, entries)
        self._stamps = self._stamps[entries]


def _selected(estimate: Estimate, roll: Roll, entries: Mask) -> tuple[Estimate, Roll]:
    if entries.all():
        return estimate, roll
    roll, dropped = roll.select(entries), np.ones(len(estimate), bool)
    dropped[roll.rows[roll.rows >= 0]] = False
    return estimate.select(~dropped), roll.without(dropped, Roll.PASSED_ON)
