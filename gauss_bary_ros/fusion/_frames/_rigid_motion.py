"""Poses and twists of rigid bodies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation
from transforms3d.quaternions import qconjugate, qmult

from gauss_bary_ros.core._internal import Floats


@dataclass(frozen=True)
class Pose:
    """Of one frame in another: it takes points from the first to the second."""

    rotation: Floats = field(default_factory=lambda: np.eye(3))
    translation: Floats = field(default_factory=lambda: np.zeros(3))

    def __matmul__(self, inner: Pose) -> Pose:
        return Pose(
            self.rotation @ inner.rotation, self.translation + self.rotation @ inner.translation
        )

    def inverse(self) -> Pose:
        return Pose(self.rotation.T, -self.rotation.T @ self.translation)


@dataclass(frozen=True)
class Twist:
    """The velocity v of a frame's origin and its angular velocity ω, along its own axes."""

    mean: Floats = field(default_factory=lambda: np.zeros(6))
    covariance: Floats = field(default_factory=lambda: np.zeros((6, 6)))

    def __add__(self, other: Twist) -> Twist:
        return Twist(self.mean + other.mean, self.covariance + other.covariance)

    def __neg__(self) -> Twist:
        return Twist(-self.mean, self.covariance)

    def seen_from(self, pose: Pose) -> Twist:
        """Return the same motion at the frame in which this one has `pose`: the adjoint map."""
        adjoint = np.zeros((6, 6))
        adjoint[:3, :3] = adjoint[3:, 3:] = pose.rotation
        adjoint[:3, 3:] = cross_matrices(pose.translation) @ pose.rotation
        return Twist(adjoint @ self.mean, adjoint @ self.covariance @ adjoint.T)

    def integrated(self, seconds: float) -> Pose:
        """Return where the frame gets to in its own axes, by the midpoint rule."""
        half = Rotation.from_rotvec(0.5 * seconds * self.mean[3:]).as_matrix()
        return Pose(half @ half, half @ (seconds * self.mean[:3]))


def turn_between(first: Sequence[float], second: Sequence[float]) -> tuple[Floats, float]:
    """Return the fixed axis and the angle of the shortest turn between two quaternions."""
    turn = qmult(second, qconjugate(first))
    turn *= math.copysign(1.0, turn[0])
    sine = math.hypot(*turn[1:])
    return turn[1:] / sine if sine else np.eye(3)[2], 2 * math.atan2(sine, turn[0])


def cross_matrices(vectors: Floats) -> Floats:
    """Return the matrices [v]× that take the cross product with (..., 3) vectors from the left."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., (2, 0, 1), (1, 2, 0)] = vectors
    matrices[..., (1, 2, 0), (2, 0, 1)] = -vectors
    return matrices
