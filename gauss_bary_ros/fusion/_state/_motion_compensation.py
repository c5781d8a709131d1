"""Prediction for components that lack a rate, with that of another estimate of the same object.

Without it, a slow pose or position-only input would trail a moving object, fail to match it, and
pull it back. Where no other has the rate, the component's `apparent_rates` stand in.
"""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from gauss_bary_ros.core._internal import Floats, Gaussians, Indices, Mask, row_of_least

from ._estimate import Estimate
from ._fields import ANGLES, POSE, TWIST, columns
from ._orientation import turned_states
from ._variance_markers import VAGUE_VARIANCE

_RATE_NOISE = 4.0  # The standard deviations up to which a turn rate is taken for noise.


def lagging_axes(estimate: Estimate) -> list[tuple[int, int, int | None]]:
    """Return the axes on which a component may know the value but not the rate.

    Each is its place in `POSE`, and the columns of the value and, if it is a field, the rate.
    """
    axes = _axes(estimate.fields)
    return [axis for axis in axes if axis[2] is None] if estimate.complete else axes


def steady(apparent_rates: Floats) -> Floats:
    """Return the apparent rates that exceed their own standard deviations, and 0 for the rest."""
    return apparent_rates * (apparent_rates[:, :1] ** 2 > apparent_rates[:, 1:])


class MotionCompensation:
    """Knows for how many seconds each component has been left where it was, on each axis."""

    def __init__(self, estimate: Estimate, ages: Floats) -> None:
        self._fields, self._apparent = estimate.fields, estimate.apparent_rates
        if len(self._apparent):  # They are a guess, and not needed while the variance covers them.
            squares = self._apparent[:, 0] ** 2 + self._apparent[:, 1]
            needed = ages[:, None] ** 2 * squares > estimate.over(POSE).variances
            self._apparent = self._apparent * needed[:, None]
        self._axes: list[tuple[int, int, int | None, Floats]] = []
        for axis, value, rate in lagging_axes(estimate):
            seconds = ages * estimate.known[:, value]
            if rate is not None:
                seconds *= ~estimate.known[:, rate]
            if (rate is not None or len(self._apparent)) and seconds.any():
                self._axes.append((axis, value, rate, seconds))

    def __bool__(self) -> bool:
        """Whether there is anything to compensate."""
        return bool(self._axes)

    def widened_variances(self, estimate: Estimate) -> Floats:
        """Return variances that also cover the way at the rate of the fastest component."""
        variances = estimate.variances.copy()
        for axis, value, rate, seconds in self._axes:
            squares = np.zeros(len(estimate))
            if len(self._apparent):
                squares += self._apparent[:, 0, axis] ** 2 + self._apparent[:, 1, axis]
            if rate is not None:
                squares += (estimate.means[:, rate] ** 2 + estimate.variances[:, rate]).max()
            variances[:, value] += seconds**2 * squares
        return variances

    def extrapolate(self, gaussians: Gaussians, rows: Indices, rate_sources: Gaussians) -> None:
        """Move `gaussians`, which are copies of these rows, at the rates of `rate_sources`."""
        shifts, turns = np.zeros((2, len(rows), 6))
        for axis, value, rate, seconds in self._axes:
            own = self._apparent[rows, :, axis].T if len(self._apparent) else np.zeros((2, 1))
            rates, variances = own
            if rate is not None:
                stated = rate_sources.covariances[:, rate, rate]
                if axis >= 3:
                    doubts = gaussians.covariances[:, value, value] / seconds[rows] ** 2
                    stated = stated * _is_turning(rate_sources.means[:, rate], stated, doubts)
                rates = np.where(stated > 0, rate_sources.means[:, rate], rates)
                variances = np.where(stated > 0, stated, variances)
                turns[:, axis] = seconds[rows] * rates * (stated > 0)
            shifts[:, axis] = seconds[rows] * rates
            gaussians.covariances[:, value, value] += seconds[rows] ** 2 * variances
        shifts[self._turn_orientations(gaussians, turns[:, 3:]), 3:] *= 0.0
        for axis, value, _, seconds in self._axes:
            gaussians.means[:, value] += shifts[:, axis]
            if axis < 2 and "vyaw" in self._fields:
                # A turning vehicle has come along an arc, which leaves the line by ω t · v t / 2.
                at = self._fields.index("vyaw")
                spins, stated = rate_sources.means[:, at], rate_sources.covariances[:, at, at]
                levers = 0.5 * seconds[rows] * shifts[:, 1 - axis]
                doubts = gaussians.covariances[:, value, value] / levers**2
                misses = spins * levers * _is_turning(spins, stated, doubts)
                gaussians.covariances[:, value, value] += misses**2

    def compensated(self, estimate: Estimate, keys: Indices) -> Estimate:
        """Return the components moved at the surest linear and angular velocity of their group."""
        if not self._axes:
            return estimate
        rows, gaussians = np.arange(len(keys)), Gaussians(estimate.means, estimate.covariances)
        moved, surest = gaussians[rows], gaussians[rows]
        for rates in filter(None, (columns(self._fields, part) for part in (TWIST[:3], TWIST[3:]))):
            variances = estimate.variances[:, rates]
            # Bounded, so that an axis that nobody knows well does not drown the others.
            doubts = np.where(variances > 0, variances.clip(max=VAGUE_VARIANCE), VAGUE_VARIANCE + 1)
            sources = row_of_least(doubts.sum(axis=1), keys)[keys]
            surest.means[:, rates] = estimate.means[sources][:, rates]
            surest.covariances[:, rates, rates] = variances[sources]
        self.extrapolate(moved, rows, surest)
        return replace(estimate, means=moved.means, covariances=moved.covariances)

    def _turn_orientations(self, gaussians: Gaussians, turns: Floats) -> Indices:
        """Turn full orientations as rotations, since their angles do not add; return their rows."""
        angles = columns(self._fields, ANGLES)
        whole = (gaussians.covariances[:, angles, angles] > 0).sum(axis=1) == 3
        rows = np.flatnonzero(whole & turns.any(axis=1))
        if len(rows):
            rotations = Rotation.from_rotvec(turns[rows]).as_matrix()
            gaussians.means[rows], gaussians.covariances[rows] = turned_states(
                gaussians.means[rows], gaussians.covariances[rows], angles, rotations
            )
        return rows


def _is_turning(spins: Floats, variances: Floats, covered: Floats) -> Mask:
    """Return the angular rates that stand out from their noise, or whose square is not `covered`.

    A tracker may mean a very vague speed, but so vague a spin is a mark.
    """
    return (spins**2 > np.fmin(_RATE_NOISE**2 * variances, covered)) & (variances < VAGUE_VARIANCE)


@functools.lru_cache(maxsize=64)
def _axes(fields: tuple[str, ...]) -> list[tuple[int, int, int | None]]:
    at = {name: column for column, name in enumerate(fields)}
    pairs = enumerate(zip(POSE, TWIST, strict=True))
    return [(axis, at[value], at.get(rate)) for axis, (value, rate) in pairs if value in at]
