"""Prediction for components that lack a velocity, with one borrowed from the same object.

Without it, a slow position-only input would lag behind a moving object, fail to match it, and pull
it back.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._arrays import Floats, Indices
from gauss_bary_ros.core._gaussians import Gaussians
from gauss_bary_ros.core._segments import row_of_least

from ._estimate import Estimate
from ._fields import POSITION, VELOCITY


class Lags:
    """For how many seconds each component's position has been left where it was."""

    def __init__(self, estimate: Estimate, ages: Floats) -> None:
        fields, known = estimate.fields, estimate.known
        self._axes: list[tuple[int, int, Floats]] = []
        for names in zip(POSITION, VELOCITY, strict=True):
            if set(names) <= set(fields):
                position, velocity = map(fields.index, names)
                seconds = ages * (known[:, position] & ~known[:, velocity])
                if seconds.any():
                    self._axes.append((position, velocity, seconds))

    def widened_variances(self, estimate: Estimate) -> Floats:
        """Return variances that also cover the way at the speed of the fastest component."""
        variances = estimate.variances.copy()
        for position, velocity, seconds in self._axes:
            speeds = estimate.means[:, velocity] ** 2 + estimate.variances[:, velocity]
            variances[:, position] += seconds**2 * speeds.max()
        return variances

    def catch_up(self, gaussians: Gaussians, rows: Indices, lenders: Gaussians) -> None:
        """Move `gaussians`, which are copies of these rows, at the velocities of `lenders`."""
        for position, velocity, seconds in self._axes:
            variances = lenders.covariances[:, velocity, velocity]
            steps = seconds[rows] * (variances > 0)
            gaussians.means[:, position] += steps * lenders.means[:, velocity]
            gaussians.covariances[:, position, position] += steps**2 * variances

    def caught_up(self, estimate: Estimate, keys: Indices) -> Estimate:
        """Return the components moved at the surest velocity in each one's group."""
        if not self._axes:
            return estimate
        variances = estimate.variances[:, [velocity for _, velocity, _ in self._axes]]
        doubts = np.where(variances > 0, variances, 1e100).sum(axis=1)
        lenders = row_of_least(doubts, keys)[keys]
        rows, gaussians = np.arange(len(keys)), Gaussians(estimate.means, estimate.covariances)
        moved = gaussians[rows]
        self.catch_up(moved, rows, gaussians[lenders])
        return replace(estimate, means=moved.means, covariances=moved.covariances)
