"""Rows of x, y, z and w to roll, pitch and yaw, and back.

With p = (w + y) + i(z − x) and m = (w − y) + i(z + x), the arguments of p and m are half of
yaw ∓ roll, and their lengths are cos ± sin of half the pitch (Bernardes and Viollet, 2022). This
holds at a pitch of ±90° too, and is several times faster than SciPy's `Rotation` on a short list.
"""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats


def angles_of_quaternions(quaternions: Floats) -> Floats:
    """Return the angles within ±π, or NaN for a quaternion that is zero or not finite."""
    x, y, z, w = quaternions.T
    pair = np.array([w + y, w - y]) + 1j * np.array([z - x, z + x])
    (difference, total), lengths = np.angle(pair), abs(pair)
    pitch = 2 * np.arctan2(*lengths) - np.pi / 2
    angles = np.array([total - difference, pitch, total + difference]).T
    angles -= 2 * np.pi * np.round(angles / (2 * np.pi))
    norms = lengths.sum(axis=0)
    return np.where(((norms > 0) & (norms < np.inf))[:, None], angles, np.nan)


def quaternions_of(angles: Floats) -> Floats:
    """Undo `angles_of_quaternions`."""
    roll, pitch, yaw = angles.T / 2
    cosine, sine = np.cos(pitch), np.sin(pitch)
    p, m = (cosine + sine) * np.exp(1j * (yaw - roll)), (cosine - sine) * np.exp(1j * (yaw + roll))
    return np.array([(m - p).imag, (p - m).real, (p + m).imag, (p + m).real]).T / 2
