"""Tracks of parts of an object as tracks of its centre, and the whole box put back afterwards."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Indices, la

from .._matching._boxes import Boxes, as_columns, clipped, in_axes
from .._matching._gating import gate_radii
from .._matching._pool import Pool
from .._state._estimate import Estimate
from .._state._fields import SIZE, columns
from ._extent import Extents


def centred(members: Pool, boxes: Boxes, keys: Indices, extents: Extents, gate: float) -> Pool:
    """Move each track towards its object's centre, by at most its slack.

    It may be anywhere within that slack, which adds slack² / 3 to its variance.
    """
    estimate, positions, axes = members.estimate, members.positions, extents.axes[keys]
    offsets = extents.centres[keys] - positions.values
    slacks = (extents.sizes[keys] - in_axes(boxes.sizes, boxes.axes, axes))[:, :2].clip(0.0) / 2
    slacks[:, 1] *= boxes.are_points
    # A mixture's point is an object's centre, unless it plainly cannot be that.
    off_centre = members.are_listed | (abs(offsets) > gate_radii(gate, positions.variances))
    partial = positions.known & np.where(boxes.are_points, off_centre, extents.remembered[keys])
    if not partial.any():
        return members
    slacks *= partial[:, None]
    moves = clipped(offsets * axes.conj(), slacks) * axes
    means, covariances = estimate.means.copy(), estimate.covariances.copy()
    plane = np.array(columns(estimate.fields, ("x", "y")))
    means[:, plane] += as_columns(moves)
    along, across = as_columns(axes * slacks[:, 0]), as_columns(1j * axes * slacks[:, 1])
    covariances[:, plane[:, None], plane] += (la.outer(along) + la.outer(across)) / 3
    if extents.spins.any() and members.velocities.known.any():  # The end of a turning bus swings.
        rates = np.array(columns(estimate.fields, ("vx", "vy")))
        sweeps = 1j * extents.spins[keys] * moves * members.velocities.known
        covariances[:, rates[:, None], rates] += la.outer(as_columns(sweeps))
    return replace(members, estimate=replace(estimate, means=means, covariances=covariances))


def with_extents(fused: Estimate, extents: Extents) -> Estimate:
    """Return the objects with their remembered sizes, and their outlines."""
    if extents.remembered.any():
        fused = _with_sizes(fused, extents)
    if len(extents.outlines):
        x, y, yaw = fused.means_over(("x", "y", "yaw")).T
        corners = (extents.outlines - (x + 1j * y)[:, None]) * np.exp(-1j * yaw)[:, None]
        fused = replace(fused, outlines=corners * extents.outlines.any(axis=1, keepdims=True))
    return fused


def _with_sizes(fused: Estimate, extents: Extents) -> Estimate:
    present = fused.over(("yaw", "length"))
    has_axes = present.known.any(axis=1) | (extents.axes == 0)
    yaws = np.where(has_axes, present.means[:, 0], np.angle(extents.axes))
    sizes, precisions = (
        in_axes(part, extents.axes, np.exp(1j * yaws))
        for part in (extents.sizes, extents.precisions)
    )
    rows, sides = np.nonzero(extents.remembered[:, None] & (sizes > 0))
    needed = [SIZE[side] for side in np.unique(sides)] + ["yaw"] * (not has_axes.all())
    fused = fused.over(tuple(dict.fromkeys([*fused.fields, *needed])))
    at = np.array([fused.fields.index(name) if name in needed else 0 for name in SIZE])[sides]
    means, covariances = fused.means.copy(), fused.covariances.copy()
    covariances[rows, at], covariances[rows, :, at] = 0.0, 0.0
    means[rows, at], covariances[rows, at, at] = sizes[rows, sides], 1 / precisions[rows, sides]
    means[:, columns(fused.fields, ["yaw"])] = yaws[:, None]
    return replace(fused, means=means, covariances=covariances)
