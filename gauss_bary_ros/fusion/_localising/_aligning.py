"""Align: a pose without a twist of its own is carried from its stamp to the cycle time."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from gauss_bary_ros.core._internal import Floats, Mask, la

from .._matching._pool import Pool
from .._state._estimate import NANOSECONDS, Estimate
from .._state._fields import POSE, TWIST
from .._state._orientation import turned_states
from .._state._variance_markers import VAGUE_VARIANCE
from ._history import is_informed

_REMEMBERED = 500  # Rates: ten seconds of a fast node's cycles.
_HARDEST_ACCELERATION = 20.0  # In m/s² and in rad/s².
_RELOCALISATION = 0.3  # The radians by which the heading changes in one cycle.


class Aligner:
    """Uses the surest rates that any input states and, where there are none, each input's own."""

    def __init__(self) -> None:
        self._odometers = _Odometer(), _Odometer()  # Linear and angular.
        self._heading = 0.0

    def aligned(
        self, pool: Pool, own_rates: Floats, lenders: Mask, vehicle: Estimate | None
    ) -> Pool:
        """Return the pool with all fields at the cycle time. Only `lenders` may lend their twist.

        `own_rates`, (n, 2, 6), are what each input's messages show, and their sigmas.
        """
        heading = float(vehicle.over(("yaw",)).means[0, 0]) if vehicle else 0.0
        if abs(math.remainder(heading - self._heading, math.tau)) > _RELOCALISATION:
            self._odometers[0].clear()  # Its velocities were turned by another heading.
        self._heading = heading

        estimate, ages = pool.estimate, pool.ages
        twists = estimate.over(TWIST)
        rates, variances = own_rates[:, 0].copy(), own_rates[:, 1] ** 2
        rates[pool.heading_flips, 3:] = variances[pool.heading_flips, 3:] = 0.0
        offered = is_informed(twists) & lenders[:, None]
        doubts = np.where(offered, twists.variances, VAGUE_VARIANCE)
        for axes, odometer in zip(np.arange(6).reshape(2, 3), self._odometers, strict=True):
            lender = doubts[:, axes].sum(axis=1).argmin()
            if (lent := offered[lender, axes]).any():
                odometer.record(estimate.stamp, ages[lender], twists.means[lender, axes] * lent)
                rates[:, axes[lent]] = odometer.mean_rates(estimate.stamp, ages)[:, lent]
                variances[:, axes[lent]] = doubts[lender, axes[lent]]
            else:
                odometer.clear()
        seconds = ages[:, None] * (estimate.over(POSE).known & ~twists.known)
        # Before the first lent velocity, a bend leaves the straight line by ω t · v t / 2.
        unseen = (ages - self._odometers[0].span(estimate.stamp)).clip(0.0)[:, None]
        bends = np.zeros_like(rates)
        bends[:, :2] = rates[:, 5:] * rates[:, 1::-1] * unseen**2 / 2 * (seconds[:, :2] > 0)
        moved = carried(estimate, seconds * rates, seconds**2 * variances + bends**2)
        return replace(pool, estimate=moved, ages=np.zeros(len(pool)))


def carried(estimate: Estimate, shifts: Floats, variances: Floats) -> Estimate:
    """Return it moved along, and turned about, the frame's axes, with that much more variance."""
    if not (shifts.any() or variances.any()):
        return estimate
    wide = estimate.over(POSE + tuple(name for name in estimate.fields if name not in POSE))
    means, covariances = wide.means.copy(), wide.covariances.copy()
    if shifts[:, 3:].any():
        turns = Rotation.from_rotvec(shifts[:, 3:]).as_matrix()
        means, covariances = turned_states(means, covariances, [3, 4, 5], turns)
    means[:, :3] += shifts[:, :3]
    covariances[:, range(6), range(6)] += variances
    covariances *= la.outer(wide.known)
    means = np.where(wide.known, means, wide.means)
    return replace(wide, means=means, covariances=covariances).over(estimate.fields)


class _Odometer:
    """The three rates that have been lent, the newest first, for dead reckoning through a bend."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._stamps, self._rates = np.zeros(0, np.int64), np.zeros((0, 3))

    def record(self, now: int, age: float, rates: Floats) -> None:
        stamp = now - round(age * NANOSECONDS)
        earlier = np.flatnonzero(self._stamps < stamp)[:_REMEMBERED]
        self._stamps = np.append(stamp, self._stamps[earlier])
        self._rates = np.vstack([rates, self._rates[earlier]])

    def span(self, now: int) -> float:
        """Return the seconds for which it has a record, or inf if nothing is lent."""
        return float(now - self._stamps[-1]) / NANOSECONDS if len(self._stamps) else math.inf

    def mean_rates(self, now: int, ages: Floats) -> Floats:
        """Return the mean over each of these last seconds, by the trapezoidal rule."""
        before = (now - self._stamps) / NANOSECONDS
        before = before[: np.searchsorted(before, ages.max()) + 3]
        rates = _without_spikes(before, self._rates[: len(before)])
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
