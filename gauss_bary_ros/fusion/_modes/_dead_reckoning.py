"""Carries a slow localiser along with what the others' rates have been since its message."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats

from .._matching._pool import Pool
from .._state._estimate import NANOSECONDS, Estimate
from .._state._fields import TWIST
from .._state._motion_compensation import RATE_NOISE, MotionCompensation

_REMEMBERED = 500  # Messages of one input: ten seconds of a fast node's cycles.
_HARDEST_ACCELERATION = 20.0  # In m/s² and in rad/s².
_RELOCALISATION = 0.3  # The radians by which the heading changes in one cycle.


class DeadReckoning:
    """Remembers the rates that each input of one component has stated."""

    def __init__(self) -> None:
        self._histories: defaultdict[int, deque[tuple[int, Floats]]] = defaultdict(
            lambda: deque(maxlen=_REMEMBERED)
        )
        self._heading = 0.0

    def compensated(self, pool: Pool, vehicle: Estimate | None) -> Pool:
        """Return the components of one thing, all at the cycle time in every field."""
        heading = float(vehicle.over(("yaw",)).means[0, 0]) if vehicle else 0.0
        if abs(math.remainder(heading - self._heading, math.tau)) > _RELOCALISATION:
            self._histories.clear()  # Their velocities were turned by another heading.
        self._heading = heading
        estimate, twists = pool.estimate, pool.estimate.over(TWIST)
        stamps = estimate.stamp - np.round(pool.ages * NANOSECONDS).astype(np.int64)
        lends = twists.known.any(axis=1) & (np.bincount(pool.inputs)[pool.inputs] == 1)
        for row in np.flatnonzero(lends):
            history = self._histories[pool.inputs[row]]
            if not history or history[-1][0] < stamps[row]:
                history.append((stamps[row], twists.means[row]))

        def mean_rates(lender: int) -> Floats:
            latest = np.tile(twists.means[lender], (len(pool), 1))
            if not lends[lender]:
                return latest
            means = _mean_rates(self._histories[pool.inputs[lender]], estimate.stamp, pool.ages)
            changed = (means - latest) ** 2 > RATE_NOISE**2 * twists.variances[lender]
            return np.where(changed, means, latest)

        keys = np.zeros(len(pool), np.intp)
        moved = MotionCompensation(estimate, pool.ages).compensated(estimate, keys, mean_rates)
        return replace(pool, estimate=moved, ages=np.zeros(len(pool)))


def _mean_rates(history: deque[tuple[int, Floats]], now: int, ages: Floats) -> Floats:
    """Return the mean over each of these last seconds, by the trapezoidal rule."""
    since, recent = now - ages.max() * NANOSECONDS, list[tuple[int, Floats]]()
    for entry in reversed(history):
        recent.append(entry)
        if len(recent) > 3 and recent[-2][0] <= since:
            break
    stamps, stated = map(np.array, zip(*recent, strict=True))
    before = (now - stamps) / NANOSECONDS
    rates = _without_spikes(before, stated)
    # Each sample holds from halfway to the next until halfway to the one before it.
    edges = np.concatenate([[0.0], np.maximum(before[1:] + before[:-1], 0.0) / 2, [np.inf]])
    spans = np.diff(np.minimum(edges, np.maximum(ages, 1e-9)[:, None]))
    return np.asarray(spans @ rates / spans.sum(axis=1, keepdims=True))


def _without_spikes(times: Floats, rates: Floats) -> Floats:
    """Return a running median of three. The two ends may differ from it as much as is physical."""
    if len(rates) < 3:
        return rates
    medians = np.sort([rates[:-2], rates[1:-1], rates[2:]], axis=0)[1]
    inner, slacks = medians[[0, -1]], _HARDEST_ACCELERATION * np.diff(times)[[0, -1], None]
    first, last = rates[[0, -1]].clip(inner - slacks, inner + slacks)
    return np.vstack([first, medians, last])
