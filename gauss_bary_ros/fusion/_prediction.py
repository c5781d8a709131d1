"""Estimates to another time, with constant velocity (or acceleration) and white acceleration."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from gauss_bary_ros.core import _linalg as la
from gauss_bary_ros.core._arrays import Floats

from ._estimate import NANOSECONDS, Estimate
from ._fields import ACCELERATION, ANGLES, ANGULAR_VELOCITY, POSITION, VELOCITY, columns
from ._orientation import rates_from_spin, turned_states


def predict(
    estimate: Estimate, stamp: int, process_noise: float, angular_process_noise: float = 0.0
) -> Estimate:
    """Return a screened estimate at `stamp`, which may also lie before its own.

    A field moves only by the rates that its component knows, and unknown fields stay unknown.
    """
    seconds = (stamp - estimate.stamp) / NANOSECONDS
    if not seconds or not len(estimate):
        return replace(estimate, stamp=stamp)
    size, known = len(estimate.fields), estimate.known
    change, noise = np.zeros((size, size)), np.zeros((size, size))
    for value, rate, acceleration, is_angle in _axes(estimate.fields):
        density = abs(seconds) * (angular_process_noise if is_angle else process_noise)
        for row, column, matrix, entry in (
            (value, rate, change, seconds),
            (rate, acceleration, change, seconds),
            (value, acceleration, change, seconds**2 / 2),
            (value, value, noise, density * seconds**2 / 3),
            (value, rate, noise, density * seconds / 2),
            (rate, value, noise, density * seconds / 2),
            (rate, rate, noise, density),
        ):
            if row is not None and column is not None:
                matrix[row, column] = entry
    both_known = True if known.all() else known[:, :, None] & known[:, None]
    changes = np.broadcast_to(change * both_known, estimate.covariances.shape)
    means, covariances, changes = _spun(estimate, seconds, changes)
    maps = la.identity(size) + changes
    covariances = la.symmetrized(la.congruence(maps, covariances)) + noise * both_known
    return replace(estimate, stamp=stamp, means=means, covariances=covariances)


@functools.lru_cache(maxsize=64)
def _axes(fields: tuple[str, ...]) -> list[tuple[int | None, int | None, int | None, bool]]:
    """Return each axis's columns for value, rate and acceleration, and whether it is an angle."""
    at = {name: column for column, name in enumerate(fields)}.get
    linear = zip(POSITION, VELOCITY, ACCELERATION, strict=True)
    angular = zip(ANGLES, ANGULAR_VELOCITY, strict=True)
    return [(at(value), at(rate), at(change), False) for value, rate, change in linear] + [
        (at(value), at(rate), None, True) for value, rate in angular
    ]


def _spun(estimate: Estimate, seconds: float, changes: Floats) -> tuple[Floats, Floats, Floats]:
    """Move the means. A full orientation turns as a rotation, since its angles do not just add.

    Also returns the covariances and the linear changes that are still to be applied to them.
    """
    means, covariances = estimate.means + la.apply(changes, estimate.means), estimate.covariances
    angles, spin = columns(estimate.fields, ANGLES), columns(estimate.fields, ANGULAR_VELOCITY)
    if len(angles + spin) < 6:
        return means, covariances, changes
    known = estimate.known
    rows = np.flatnonzero(known[:, angles].all(axis=1) & known[:, spin].any(axis=1))
    if len(rows):
        covariances, changes = covariances.copy(), changes.copy()
        starts = means[rows]
        starts[:, angles] = estimate.means[rows][:, angles]
        rotations = Rotation.from_rotvec(seconds * (starts * known[rows])[:, spin]).as_matrix()
        means[rows], covariances[rows] = turned_states(starts, covariances[rows], angles, rotations)
        block = np.ix_(rows, np.array(angles), np.array(spin))
        changes[block] = seconds * rates_from_spin(means[rows][:, angles])
    return means, covariances, changes
