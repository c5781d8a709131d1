"""Estimates into another frame: means and full covariances."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core import _linalg as la
from gauss_bary_ros.core._arrays import Floats, Mask

from ._estimate import Estimate
from ._fields import ANGLES, ANGULAR_VELOCITY, POSITION, VECTORS, VELOCITY, columns, completed
from ._frame_tree import Motion, cross_matrix
from ._orientation import turned
from ._repairing import repaired

# A lone axis stays known only if it lands this close (as a squared cosine) to one of the new axes.
_ALIGNED = 0.85


def transform(estimate: Estimate, motion: Motion, frame: str, *, relative: bool) -> Estimate:
    """Return the estimate in `frame`, in which its own frame has the given motion.

    Velocities over ground only turn. `relative` ones also gain the motion of their frame.
    """
    wide = estimate.over(completed(estimate.fields, *VECTORS, ANGLES))
    means, maps, known = _turn_vectors(wide, motion.rotation)
    position, velocity, angles, spin = (
        columns(wide.fields, names) for names in (POSITION, VELOCITY, ANGLES, ANGULAR_VELOCITY)
    )
    if relative and velocity:
        means[:, velocity] += motion.velocity
        if position:
            sweep = cross_matrix(motion.spin)
            means[:, velocity] += means[:, position] @ sweep.T
            maps[:, np.array(velocity)[:, None], position] = sweep @ motion.rotation
    if relative and spin:
        means[:, spin] += motion.spin
    if position:
        means[:, position] += motion.translation
    if angles:
        means[:, angles], jacobians = turned(wide.means[:, angles], motion.rotation)
        maps[:, np.array(angles)[:, None], angles] = jacobians
        known[:, angles] = _still_known(wide.known[:, angles], jacobians)
    # Keep the publisher's layout, less fields that turned into others and plus what they became.
    lost = wide.known.any(axis=0) & ~known.any(axis=0)
    listed = known.any(axis=0) | (np.arange(len(wide.fields)) < len(estimate.fields)) & ~lost
    fields = tuple(wide.fields[at] for at in np.flatnonzero(listed))
    moved = _mapped(wide, means, maps, known).over(fields)
    return replace(moved, frame=frame, covariances=repaired(moved.covariances)[0])


@la.quietly
def rotate_vectors(estimate: Estimate, rotation: Floats) -> Estimate:
    """Return the estimate over the same fields, with its vectors rotated."""
    wide = estimate.over(completed(estimate.fields, *VECTORS))
    return _mapped(wide, *_turn_vectors(wide, rotation)).over(estimate.fields)


def _turn_vectors(wide: Estimate, rotation: Floats) -> tuple[Floats, Floats, Mask]:
    """Return the new means, the linear maps that give them, and which fields are then known."""
    matrix, known = np.eye(len(wide.fields)), wide.known
    for triple in VECTORS:
        if at := columns(wide.fields, triple):
            matrix[np.ix_(at, at)] = rotation
            known[:, at] = _still_known(known[:, at], rotation[None])
    return wide.means @ matrix.T, np.tile(matrix, (len(wide), 1, 1)), known


def _still_known(known: Mask, maps: Floats) -> Mask:
    """Return as many of three axes as were known: those that the known ones bear on most.

    So x and y stay x and y on a slope, and a camera's x and z become y and x.
    """
    squares = maps**2
    bearings = (squares * known[:, None]).sum(axis=2) / squares.sum(axis=2)
    counts = known.sum(axis=1, keepdims=True)
    ranks = np.argsort(np.argsort(-bearings, axis=1, kind="stable"), axis=1)
    return (ranks < counts) & ((counts > 1) | (bearings > _ALIGNED))


def _mapped(wide: Estimate, means: Floats, maps: Floats, known: Mask) -> Estimate:
    covariances = la.congruence(maps * known[:, :, None], wide.covariances)
    return replace(wide, means=means, covariances=covariances)
