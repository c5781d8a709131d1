"""The motion of tracks that state no rate, taken from their successive messages."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, find

from .._matching._neighbours import mutually_nearest
from .._matching._pool import Planar
from .._state._estimate import NANOSECONDS, Estimate
from .._state._fields import POSE, TWIST
from .._state._motion_compensation import lagging_axes
from .._state._orientation import wrapped

# Differences are taken over at least this long, so that a fast input's noise does not swamp them.
_SPACING = NANOSECONDS // 5
_REMEMBERED = 5
# Squared standard deviations that a track must have moved by: one that stands is left alone.
_SIGNIFICANT = 16.0


class ApparentMotion:
    """Follows one input's tracks by their ids or, without, from place to nearest place."""

    def __init__(self) -> None:
        self._history: deque[Estimate] = deque(maxlen=_REMEMBERED)
        self._last_unnamed, self._next_id = Estimate.empty(0, ""), 0

    def attached(self, estimate: Estimate, heading_flips: bool) -> Estimate:
        """Return the next estimate with its `apparent_rates`, if it needs any and has moved."""
        if not (lagging_axes(estimate) and len(estimate)):
            return estimate
        pose = estimate.over(POSE)
        if not len(pose.ids):
            pose = self._last_unnamed = replace(pose, ids=self._ids_by_place(pose))
        earlier = [old for old in reversed(self._history) if old.stamp < pose.stamp]
        if len(earlier) > 1 and pose.stamp - earlier[0].stamp < _SPACING:
            del earlier[0]
        if not self._history or abs(pose.stamp - self._history[-1].stamp) >= _SPACING:
            self._history.append(pose)
        if not earlier:
            return estimate
        rates = _rates(pose, earlier, estimate.flips | heading_flips)
        if not len(estimate.ids) and len(estimate) > 1:  # Only steady motion bears a pairing out.
            rates *= rates[:, :1] ** 2 > rates[:, 1:]
        rates *= (pose.known & ~estimate.over(TWIST).known)[:, None]
        return replace(estimate, apparent_rates=rates) if rates.any() else estimate

    def _ids_by_place(self, pose: Estimate) -> Ids:
        last, ids = self._last_unnamed, self._next_id + np.arange(len(pose), dtype=np.uint64)
        rows, places = mutually_nearest(*(Planar.of(one, "x", "y").values for one in (pose, last)))
        ids[rows], self._next_id = last.ids[places], self._next_id + len(pose)
        return ids


def _rates(pose: Estimate, earlier: list[Estimate], flips: Floats) -> Floats:
    """Return the minmod of the last two difference quotients, and a variance that covers both.

    Steady motion is thus followed, while a jump only widens the estimate.
    """
    shifts, variances = np.full((2, len(earlier) + 1, *pose.means.shape), np.nan)
    seconds = np.array([pose.stamp - old.stamp for old in earlier] + [np.nan]) / NANOSECONDS
    for at, old in enumerate(earlier):
        rows, places = find(pose.ids, old.ids)
        shifts[at, rows] = np.where(old.known[places], pose.means[rows] - old.means[places], np.nan)
        variances[at, rows] = pose.variances[rows] + old.variances[places]
    halves = np.where(flips[:, None] & (np.arange(3) == 2), 2.0, 1.0)
    turns = np.diff(shifts[:, :, 3:], axis=0, prepend=0.0)
    shifts[:, :, 3:] = (wrapped(halves * turns) / halves).cumsum(axis=0)

    last = shifts[0] / seconds[0]
    before = (shifts[1] - shifts[0]) / (seconds[1] - seconds[0])
    rates = np.where(last * before > 0, np.where(abs(last) < abs(before), last, before), 0.0)
    # In a bend the rate goes on changing. A track that has come to rest is past a jump.
    speeds = np.sqrt(np.nansum(last.reshape(-1, 2, 3) ** 2, axis=2)).repeat(3, axis=1)
    changes = np.fmax(abs(last - rates), np.minimum(abs(last - before), speeds))
    doubts = variances[0] / seconds[0] ** 2 + changes**2
    moving = (shifts**2 > _SIGNIFICANT * variances).any(axis=0) & np.isfinite(doubts)
    return np.where(moving[:, None], np.stack([rates, doubts], axis=1), 0.0)
