"""Estimates into another frame: means and full covariances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, la

from .._state._estimate import Estimate
from .._state._fields import (
    ANGLES,
    ANGULAR_VELOCITY,
    POSE,
    POSITION,
    TWIST,
    VECTORS,
    VELOCITY,
    columns,
    completed,
)
from .._state._orientation import turned
from .._state._repairing import repaired
from ._rigid_motion import Pose, Twist, cross_matrices

# A lone axis stays known only if it lands this close (as a squared cosine) to one of the new axes.
_ALIGNED = 0.85


class LinearMap:
    """A change of an estimate's coordinates, built up three fields at a time: Σ ← J Σ J'."""

    def __init__(self, estimate: Estimate, triples: Sequence[tuple[str, ...]]) -> None:
        self._before = wide = estimate.over(completed(estimate.fields, *triples))
        self._listed = len(estimate.fields)
        self.means, self.known = wide.means.copy(), wide.known.copy()
        self._jacobians = np.tile(la.identity(len(wide.fields)), (len(wide), 1, 1))

    def columns(self, triple: tuple[str, ...]) -> list[int]:
        return columns(self._before.fields, triple)

    def set_jacobians(self, rows: list[int], sources: list[int], jacobians: Floats) -> None:
        self._jacobians[:, np.array(rows)[:, None], sources] = jacobians

    def mix(self, at: list[int], jacobians: Floats, axes: Floats | None = None) -> None:
        """Map three fields among themselves. `axes`, or else the map, says which are then known."""
        self.set_jacobians(at, at, jacobians)
        self.known[:, at] = _still_known(self.known[:, at], jacobians if axes is None else axes)

    def rotate(self, triples: Sequence[tuple[str, ...]], rotations: Floats) -> None:
        """Turn these vectors by one rotation, (1, 3, 3), or by one for each component."""
        for at in filter(None, map(self.columns, triples)):
            self.means[:, at] = (rotations @ self.means[:, at, None])[:, :, 0]
            self.mix(at, rotations)

    def result(self) -> Estimate:
        """Return the first layout, less fields that became others and plus what they became."""
        before, known = self._before, self.known.any(axis=0)
        lost = before.known.any(axis=0) & ~known
        listed = known | (np.arange(len(before.fields)) < self._listed) & ~lost
        covariances = la.congruence(self._jacobians * self.known[:, :, None], before.covariances)
        mapped = replace(before, means=self.means, covariances=covariances)
        mapped = mapped.over(tuple(before.fields[at] for at in np.flatnonzero(listed)))
        return replace(mapped, covariances=repaired(mapped.covariances)[0])


def transform(estimate: Estimate, pose: Pose, frame: str, *, fixed_axes: bool = False) -> Estimate:
    """Return the estimate in `frame`, in which its own frame has `pose`. Velocities only turn.

    With `fixed_axes` the angles' covariance is that of small turns about the frame's axes.
    """
    change = LinearMap(estimate, (*VECTORS, ANGLES))
    change.rotate(VECTORS, pose.rotation[None])
    if position := change.columns(POSITION):
        change.means[:, position] += pose.translation
    if angles := change.columns(ANGLES):
        change.means[:, angles], jacobians = turned(change.means[:, angles], pose.rotation)
        change.mix(angles, pose.rotation[None] if fixed_axes else jacobians)
    return replace(change.result(), frame=frame)


def over_ground(estimate: Estimate, twist: Twist) -> Estimate:
    """Return velocities that are relative to a frame with this twist as v + V + Ω × p."""
    change = LinearMap(estimate, (POSITION, VELOCITY, ANGULAR_VELOCITY))
    position, velocity, spin = map(change.columns, (POSITION, VELOCITY, ANGULAR_VELOCITY))
    if velocity:
        change.means[:, velocity] += twist.mean[:3]
    if velocity and position:
        sweep = cross_matrices(twist.mean[3:])
        change.means[:, velocity] += change.means[:, position] @ sweep.T
        change.set_jacobians(velocity, position, sweep)
    if spin:
        change.means[:, spin] += twist.mean[3:]
    return with_frame_error(change.result(), twist.covariance, TWIST)


def with_frame_error(
    estimate: Estimate, covariance: Floats, affected: tuple[str, ...] = POSE
) -> Estimate:
    """Add the error of the frame's own pose, or twist, (δt, δφ): a point p moves by δt + δφ × p."""
    jacobians = np.tile(la.identity(6), (len(estimate), 1, 1))
    jacobians[:, :3, 3:] = -cross_matrices(estimate.over(POSITION).means)
    placement = np.array([[name == other for other in affected] for name in estimate.fields], float)
    jacobians = placement @ jacobians * estimate.known[:, :, None]
    added = la.symmetrized(la.congruence(jacobians, covariance))
    return replace(estimate, covariances=estimate.covariances + added)


def _still_known(known: Mask, maps: Floats) -> Mask:
    """Return as many of three axes as were known: those that the known ones bear on most.

    So x and y stay x and y on a slope, and a camera's x and z become y and x.
    """
    if known.all():
        return known
    squares = maps**2
    bearings = (squares * known[:, None]).sum(axis=2) / squares.sum(axis=2)
    counts = known.sum(axis=1, keepdims=True)
    ranks = np.argsort(np.argsort(-bearings, axis=1, kind="stable"), axis=1)
    return (ranks < counts) & ((counts > 1) | (bearings > _ALIGNED))
