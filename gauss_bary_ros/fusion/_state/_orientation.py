"""Roll, pitch and yaw about fixed axes, for stacks of them."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, la

# At a pitch of ±90° roll and yaw are one angle; this keeps their covariance finite.
_LEAST_COSINE = 1e-4


def wrapped(angles: Floats) -> Floats:
    """Return the same angles within ±π."""
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))


def matrices_of(angles: Floats) -> Floats:
    """Return Rz(yaw) Ry(pitch) Rx(roll) for (n, 3) angles."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles).T, np.sin(angles).T
    rows = [
        [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
        [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
        [-sp, cp * sr, cp * cr],
    ]
    return np.array(rows).transpose(2, 0, 1)


def angles_of(matrices: Floats) -> Floats:
    """Undo `matrices_of`."""
    yaw = np.arctan2(matrices[:, 1, 0], matrices[:, 0, 0])
    cy, sy = np.cos(yaw), np.sin(yaw)
    pitch = np.arctan2(-matrices[:, 2, 0], cy * matrices[:, 0, 0] + sy * matrices[:, 1, 0])
    # Roll from what is left after this yaw, so that the three agree even at a pitch of ±90°.
    roll = np.arctan2(
        sy * matrices[:, 0, 2] - cy * matrices[:, 1, 2],
        cy * matrices[:, 1, 1] - sy * matrices[:, 0, 1],
    )
    return np.stack([roll, pitch, yaw], axis=1)


def rates_from_spin(angles: Floats) -> Floats:
    """Return the matrices that turn angular velocity into the rates of these angles."""
    cp, sp, cy, sy = _pitch_and_yaw(angles)
    zero, one = np.zeros_like(cp), np.ones_like(cp)
    rows = [[cy / cp, sy / cp, zero], [-sy, cy, zero], [cy * sp / cp, sy * sp / cp, one]]
    return np.array(rows).transpose(2, 0, 1)


def spin_from_rates(angles: Floats) -> Floats:
    """Return the inverses of `rates_from_spin`."""
    cp, sp, cy, sy = _pitch_and_yaw(angles)
    zero, one = np.zeros_like(cp), np.ones_like(cp)
    return np.array([[cy * cp, -sy, zero], [sy * cp, cy, zero], [-sp, zero, one]]).transpose(
        2, 0, 1
    )


def turned(angles: Floats, rotations: Floats) -> tuple[Floats, Floats]:
    """Return the angles of `rotations` applied after `angles`, and the Jacobians of that map."""
    results = angles_of(rotations @ matrices_of(angles))
    return results, rates_from_spin(results) @ rotations @ spin_from_rates(angles)


def turned_states(
    means: Floats, covariances: Floats, at: list[int], rotations: Floats
) -> tuple[Floats, Floats]:
    """Return Gaussians whose roll, pitch and yaw, in the columns `at`, are `turned`."""
    means = means.copy()
    maps = np.tile(la.identity(means.shape[1]), (len(means), 1, 1))
    means[:, at], maps[:, np.array(at)[:, None], at] = turned(means[:, at], rotations)
    return means, la.symmetrized(la.congruence(maps, covariances))


def _pitch_and_yaw(angles: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    cp = np.cos(angles[:, 1])
    cp = np.copysign(np.maximum(abs(cp), _LEAST_COSINE), cp)
    return cp, np.sin(angles[:, 1]), np.cos(angles[:, 2]), np.sin(angles[:, 2])
