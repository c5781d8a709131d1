"""Estimates to another time, with constant velocity (or acceleration) and white acceleration."""

from __future__ import annotations

import functools
from itertools import zip_longest

import numpy as np
from scipy.spatial.transform import Rotation

from gauss_bary_ros.core._internal import Floats, la

from ._estimate import NANOSECONDS, Estimate
from ._fields import ACCELERATION, ANGLES, ANGULAR_VELOCITY, POSE, TWIST, columns
from ._orientation import rates_from_spin, turned_states


def predict(
    estimate: Estimate, stamp: int, process_noise: float, angular_process_noise: float = 0.0
) -> Estimate:
    """Return a screened estimate at `stamp`, which may also lie before its own.

    A field moves only by the rates that its component knows, and unknown fields stay unknown.
    """
    seconds = (stamp - estimate.stamp) / NANOSECONDS
    if not seconds or not len(estimate):
        return estimate.changed(stamp=stamp)
    first, second, noises = _model(estimate.fields, process_noise, angular_process_noise)
    change = seconds * first + seconds**2 / 2 * second
    noise = abs(seconds) * (seconds**2 / 3 * noises[0] + seconds / 2 * noises[1] + noises[2])
    # One transition serves all components, since an unknown field has no covariance to pass on.
    known, transition = estimate.known, la.identity(len(change)) + change
    means = estimate.means + (estimate.means * known) @ change.T * known
    covariances = _congruence(transition, estimate.covariances)
    _turn_orientations(estimate, seconds, transition, means, covariances)
    covariances = la.symmetrized(covariances) + noise
    _cover_arcs(estimate, seconds, covariances)
    if not estimate.complete:
        covariances *= la.outer(known)
    return estimate.changed(stamp=stamp, means=means, covariances=covariances)


@functools.lru_cache(maxsize=64)
def _model(fields: tuple[str, ...], linear: float, angular: float) -> tuple[Floats, Floats, Floats]:
    """Return A and B of F = I + A t + B t² / 2, and Qᵢ of Q = Q₀ t³ / 3 + Q₁ t² / 2 + Q₂ t."""
    first, second, *noises = matrices = np.zeros((5, len(fields), len(fields)))
    densities = [linear] * 3 + [angular] * 3
    for value, rate, acceleration, density in zip_longest(POSE, TWIST, ACCELERATION, densities):
        for matrix, row, column, entry in (
            (first, value, rate, 1.0),
            (first, rate, acceleration, 1.0),
            (second, value, acceleration, 1.0),
            (noises[0], value, value, density),
            (noises[1], value, rate, density),
            (noises[1], rate, value, density),
            (noises[2], rate, rate, density),
        ):
            if row in fields and column in fields:
                matrix[fields.index(row), fields.index(column)] = entry
    return first, second, matrices[2:]


def _congruence(matrix: Floats, covariances: Floats) -> Floats:
    """Return F Σ F' by two large products, which is faster than two small ones for each Σ."""
    half = (covariances.reshape(-1, len(matrix)) @ matrix.T).reshape(covariances.shape)
    return (la.transposed(half).reshape(-1, len(matrix)) @ matrix.T).reshape(covariances.shape)


def _cover_arcs(estimate: Estimate, seconds: float, covariances: Floats) -> None:
    """A turning vehicle leaves the line by ω t · v t / 2. Add that where the variance is less."""
    if len(at := columns(estimate.fields, ("x", "y", "vx", "vy", "vyaw"))) < 5:
        return
    plane, (vx, vy, spin) = np.array(at[:2]), (estimate.means * estimate.known)[:, at[2:]].T
    misses = 0.5 * seconds**2 * np.column_stack([-spin * vy, spin * vx])
    uncovered = la.inner(misses, misses) > covariances[:, plane, plane].sum(axis=1)
    covariances[:, plane[:, None], plane] += la.outer(misses * uncovered[:, None])


def _turn_orientations(
    estimate: Estimate, seconds: float, transition: Floats, means: Floats, covariances: Floats
) -> None:
    """Redo the rows that have a full orientation: it turns as a rotation, not angle by angle."""
    angles, spin = columns(estimate.fields, ANGLES), columns(estimate.fields, ANGULAR_VELOCITY)
    if len(angles + spin) < 6:
        return
    known = estimate.known
    rows = np.flatnonzero(known[:, angles].all(axis=1) & known[:, spin].any(axis=1))
    if len(rows):
        starts = means[rows]
        starts[:, angles] = estimate.means[rows][:, angles]
        rotations = Rotation.from_rotvec(seconds * (starts * known[rows])[:, spin]).as_matrix()
        means[rows], turned = turned_states(starts, estimate.covariances[rows], angles, rotations)
        maps = np.tile(transition, (len(rows), 1, 1))
        maps[:, np.array(angles)[:, None], spin] = seconds * rates_from_spin(means[rows][:, angles])
        covariances[rows] = la.congruence(maps, turned)
