"""The motion of tracks that state no rate, taken from their successive messages."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, find

from .._matching._model import TOP_SPEED
from .._matching._neighbours import mutually_nearest
from .._matching._pool import Planar
from .._state._estimate import NANOSECONDS, Estimate, Points
from .._state._fields import POSE, TWIST
from .._state._motion_compensation import lagging_axes, steady
from .._state._orientation import wrapped

# Differences are taken over at least this long, so that a fast input's noise does not swamp them.
_SPACING = NANOSECONDS // 5
_REMEMBERED = 5
_LONGEST_MISS = NANOSECONDS
# Squared standard deviations that a track must have moved by: one that stands is left alone.
_SIGNIFICANT = 16.0


class ApparentMotion:
    """Follows one input's tracks by their ids or, without, from place to nearest place."""

    def __init__(self) -> None:
        self._history: deque[Estimate] = deque(maxlen=_REMEMBERED)
        self._unnamed = _UnnamedTracks()

    def attached(self, estimate: Estimate, heading_flips: bool) -> Estimate:
        """Return the next estimate with its `apparent_rates`, if it needs any and has moved."""
        if not (lagging_axes(estimate) and len(estimate)):
            return estimate
        pose = estimate.over(POSE)
        if not len(pose.ids):
            pose = replace(pose, ids=self._unnamed.ids(pose))
        earlier = [old for old in reversed(self._history) if old.stamp < pose.stamp]
        if len(earlier) > 1 and pose.stamp - earlier[0].stamp < _SPACING:
            del earlier[0]
        if not self._history or abs(pose.stamp - self._history[-1].stamp) >= _SPACING:
            self._history.append(pose)
        lagging = pose.known & ~estimate.over(TWIST).known
        if len(estimate.ids) and not lagging.any():
            return estimate
        rates = _rates(pose, earlier, estimate.flips | heading_flips)
        if not len(estimate.ids):
            borne_out = steady(rates)  # Only steady motion bears a pairing out.
            self._unnamed.record(pose, borne_out[:, 0, 0] + 1j * borne_out[:, 0, 1])
            rates = borne_out if len(estimate) > 1 else rates
        rates *= lagging[:, None]
        return replace(estimate, apparent_rates=rates) if rates.any() else estimate


class _UnnamedTracks:
    """Numbers components without ids: each continues the track that is expected nearest to it."""

    def __init__(self) -> None:
        self._ids, self._next_id = np.zeros(0, np.uint64), 0
        self._places: Points = np.zeros(0, complex)
        self._velocities: Points = np.zeros(0, complex)
        self._stamps = np.zeros(0, np.int64)

    def ids(self, pose: Estimate) -> Ids:
        expected = self._places + self._velocities * (pose.stamp - self._stamps) / NANOSECONDS
        rows, places = mutually_nearest(Planar.of(pose, "x", "y").values, expected)
        ids = self._next_id + np.arange(len(pose), dtype=np.uint64)
        ids[rows], self._next_id = self._ids[places], self._next_id + len(pose)
        return ids

    def record(self, pose: Estimate, velocities: Points) -> None:
        """Keep these, and for a while the moving tracks that they do not continue."""
        missed = ~np.isin(self._ids, pose.ids) & (self._velocities != 0)
        missed &= abs(pose.stamp - self._stamps) < _LONGEST_MISS
        self._ids = np.concatenate([pose.ids, self._ids[missed]])
        self._places = np.concatenate([Planar.of(pose, "x", "y").values, self._places[missed]])
        self._velocities = np.concatenate([velocities, self._velocities[missed]])
        self._stamps = np.concatenate([np.full(len(pose), pose.stamp), self._stamps[missed]])


def _rates(pose: Estimate, earlier: list[Estimate], flips: Floats) -> Floats:
    """Return the minmod of the last two difference quotients, and a variance that covers both.

    Steady motion is thus followed, while a jump only widens the estimate.
    """
    shifts, variances, seconds = np.full((3, len(earlier) + 2, *pose.means.shape), np.nan)
    sightings = np.zeros(len(pose), np.intp)  # A message that missed a track is passed over.
    for old in earlier:
        rows, places = find(pose.ids, old.ids)
        at = sightings[rows], rows
        shifts[at] = np.where(old.known[places], pose.means[rows] - old.means[places], np.nan)
        variances[at] = pose.variances[rows] + old.variances[places]
        seconds[at] = (pose.stamp - old.stamp) / NANOSECONDS
        sightings[rows] += 1
    halves = np.where(flips[:, None] & (np.arange(3) == 2), 2.0, 1.0)
    turns = np.diff(shifts[:, :, 3:], axis=0, prepend=0.0)
    shifts[:, :, 3:] = (wrapped(halves * turns) / halves).cumsum(axis=0)

    last = shifts[0] / seconds[0]
    before = (shifts[1] - shifts[0]) / (seconds[1] - seconds[0])
    # What no vehicle can do is a reused number or a relocalisation, and says nothing of the motion.
    impossible = np.hypot(*last[:, :2].T) > np.hypot(*before[:, :2].T) + TOP_SPEED
    last[impossible] = before[impossible]
    rates = np.where(last * before > 0, np.where(abs(last) < abs(before), last, before), 0.0)
    # In a bend the rate goes on changing. A track that has come to rest is past a jump.
    speeds = np.sqrt(np.nansum(last.reshape(-1, 2, 3) ** 2, axis=2)).repeat(3, axis=1)
    changes = np.fmax(abs(last - rates), np.minimum(abs(last - before), speeds))
    doubts = variances[0] / seconds[0] ** 2 + changes**2
    moving = (shifts**2 > _SIGNIFICANT * variances).any(axis=0) & np.isfinite(doubts)
    return np.where(moving[:, None], np.stack([rates, doubts], axis=1), 0.0)
