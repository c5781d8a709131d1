"""Estimates into another frame: means and full covariances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, la

from .._state._estimate import Estimate, Points
from .._state._fields import (
    ANGLES,
    ANGULAR_VELOCITY,
    POSE,
    POSITION,
    SIZE,
    TWIST,
    VECTORS,
    VELOCITY,
    columns,
    completed,
)
from .._state._orientation import angles_of, matrices_of, turned
from .._state._repairing import repaired
from ._rigid_motion import Pose, Twist, cross_matrices

# A lone axis stays known only if it lands this close (as a squared cosine) to one of the new axes.
_ALIGNED = 0.85
_UPRIGHT = 0.5**0.5  # the cosine of the tilt beyond which another axis is nearer the vertical


class LinearMap:
    """A change of an estimate's coordinates, built up three fields at a time: Σ ← J Σ J'."""

    def __init__(self, estimate: Estimate, triples: Sequence[tuple[str, ...]]) -> None:
        self._before, self._fields = estimate, completed(estimate.fields, *triples)
        count, size = len(estimate), len(self._fields)
        self.means, self.known = estimate.means_over(self._fields), np.zeros((count, size), bool)
        self.known[:, : len(estimate.fields)] = estimate.known
        self._jacobians = la.identity(size)[None].repeat(count, axis=0)

    def columns(self, triple: tuple[str, ...]) -> Indices:
        return _indices(self._fields, triple)

    def set_jacobians(self, rows: Indices, sources: Indices, jacobians: Floats) -> None:
        self._jacobians[:, rows[:, None], sources] = jacobians

    def mix(self, at: Indices, jacobians: Floats, axes: Floats | None = None) -> None:
        """Map three fields among themselves. `axes`, or else the map, says which are then known."""
        self.set_jacobians(at, at, jacobians)
        self.known[:, at] = _still_known(self.known[:, at], jacobians if axes is None else axes)

    def rotate(self, triples: Sequence[tuple[str, ...]], rotations: Floats) -> None:
        """Turn these vectors by one rotation, (1, 3, 3), or by one for each component."""
        if present := [at for at in map(self.columns, triples) if len(at)]:
            at, maps = np.array(present), rotations[:, None]
            self.means[:, at] = (maps @ self.means[:, at, None])[..., 0]
            self._jacobians[:, at[:, :, None], at[:, None]] = maps
            self.known[:, at] = _still_known(self.known[:, at], maps)

    def result(self, kept: tuple[str, ...] = ()) -> Estimate:
        """Return the first layout, less fields that became others and plus what they became.

        The fields `kept` stay even if they are no longer known.
        """
        before, listed = self._before, np.asarray(self.known.any(axis=0))
        size = len(before.fields)
        listed[:size] |= ~before.known.any(axis=0)
        listed[self.columns(kept)] = True
        fields = tuple(compress(self._fields, listed))
        jacobians = (self._jacobians[:, :, :size] * self.known[:, :, None])[:, listed]
        elevations = before.elevations
        if "z" in self._fields:
            elevations = elevations[:0] if "z" in fields else self.means[:, self._fields.index("z")]
        return replace(
            before,
            fields=fields,
            means=self.means[:, listed],
            covariances=repaired(la.congruence(jacobians, before.covariances))[0],
            elevations=elevations,
        )


def transform(estimate: Estimate, pose: Pose, frame: str, *, fixed_axes: bool = False) -> Estimate:
    """Return the estimate in `frame`, in which its own frame has `pose`. Velocities only turn.

    With `fixed_axes` the angles' covariance is that of small turns about the frame's axes.
    A size without a yaw is along the axes of its frame, so it gets the yaw that names them.
    """
    rotation, fields = pose.rotation, estimate.fields
    has_box = bool(columns(fields, SIZE[:2]) and rotation.trace() < 3)
    if has_box and "yaw" not in fields:
        estimate = estimate.over((*fields, "yaw"))
    topples = has_box and bool(rotation[2, 2] < _UPRIGHT)
    change = LinearMap(estimate, (*VECTORS, ANGLES, *[SIZE] * topples))
    change.rotate(VECTORS, rotation[None])
    if len(position := change.columns(POSITION)):
        change.means[:, position] += pose.translation
    if len(angles := change.columns(ANGLES)):
        change.means[:, angles], jacobians = turned(change.means[:, angles], rotation)
        change.mix(angles, rotation[None] if fixed_axes else jacobians)
    outlines = _stand_upright(change, estimate) if topples else estimate.outlines
    return replace(change.result(("yaw",) * has_box), frame=frame, outlines=outlines)


def _stand_upright(change: LinearMap, before: Estimate) -> Points:
    """Rename the axes of boxes so that their height is upward, and return their outlines.

    This is for a camera's optical frame, or a sensor upside down. A measured tilt is left alone.
    """
    angles, rows = change.columns(ANGLES), np.arange(len(before))
    bodies, axes = matrices_of(change.means[:, angles]), la.identity(3)
    upmost = abs(bodies[:, 2]).argmax(axis=1)
    ups = axes[upmost] * np.sign(bodies[rows, 2, upmost])[:, None]
    ups[before.over(ANGLES[:2]).known.any(axis=1)] = axes[2]
    fronts = np.where(ups[:, :1] != 0, axes[2], axes[0])
    renamings = np.stack([fronts, np.cross(ups, fronts), ups], axis=2)
    change.means[:, angles] = angles_of(bodies @ renamings)
    change.rotate([SIZE], abs(la.transposed(renamings)))
    if not len(before.outlines):
        return before.outlines
    # An outline is mirrored if it was seen from below, and says nothing if it was on its side.
    return before.outlines.real * abs(ups[:, 2:]) + 1j * before.outlines.imag * ups[:, 2:]


def over_ground(estimate: Estimate, twist: Twist) -> Estimate:
    """Return velocities that are relative to a frame with this twist as v + V + Ω × p."""
    change = LinearMap(estimate, (POSITION, VELOCITY, ANGULAR_VELOCITY))
    position, velocity, spin = map(change.columns, (POSITION, VELOCITY, ANGULAR_VELOCITY))
    if len(velocity):
        change.means[:, velocity] += twist.mean[:3]
    if len(velocity) and len(position):
        sweep = cross_matrices(twist.mean[3:])
        change.means[:, velocity] += change.means[:, position] @ sweep.T
        change.set_jacobians(velocity, position, sweep)
    if len(spin):
        change.means[:, spin] += twist.mean[3:]
    return with_frame_error(change.result(), twist.covariance, TWIST)


def with_frame_error(
    estimate: Estimate, covariance: Floats, affected: tuple[str, ...] = POSE
) -> Estimate:
    """Add the error of the frame's own pose, or twist, (δt, δφ): a point p moves by δt + δφ × p."""
    jacobians = np.tile(la.identity(6), (len(estimate), 1, 1))
    jacobians[:, :3, 3:] = -cross_matrices(estimate.means_over(POSITION))
    placement = np.array([[name == other for other in affected] for name in estimate.fields], float)
    jacobians = placement @ jacobians * estimate.known[:, :, None]
    added = la.symmetrized(la.congruence(jacobians, covariance))
    return replace(estimate, covariances=estimate.covariances + added)


@lru_cache(maxsize=256)
def _indices(fields: tuple[str, ...], names: tuple[str, ...]) -> Indices:
    return np.array(columns(fields, names), np.intp)


def _still_known(known: Mask, maps: Floats) -> Mask:
    """Return as many of three axes as were known: those that the known ones bear on most.

    So x and y stay x and y on a slope, and a camera's x and z become y and x.
    """
    if known.all():
        return known
    squares = maps**2
    bearings = ((squares / squares.sum(axis=-1, keepdims=True)) @ known[..., None])[..., 0]
    if (abs(bearings - known) < 1 - _ALIGNED).all():
        return known
    counts = known.sum(axis=-1, keepdims=True)
    ranks = np.argsort(np.argsort(-bearings, kind="stable"))
    return (ranks < counts) & ((counts > 1) | (bearings > _ALIGNED))
