"""The tightest box about a measured outline."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, la

from .._state._estimate import Estimate, Points, as_columns
from .._state._fields import ANGLES, POSE, columns
from .._state._orientation import angles_of, matrices_of

_DIRECTIONS = np.exp(1j * np.linspace(0, 2 * np.pi, 17))
# Metres. It gives a line a width, and settles the ties between boxes of one area.
_THINNEST = 0.05


def boxed(estimate: Estimate, keeps_yaw: Mask | None = None) -> Estimate:
    """Return components that have an outline with the pose and size of its tightest box.

    The outline stays where it is. The box is along the yaw in the rows `keeps_yaw`, which by
    default are those that have a heading. Otherwise the yaw turns to the box's longer side.
    """
    if not (len(estimate.outlines) and len(rows := np.flatnonzero(estimate.outlines.any(axis=1)))):
        return estimate
    fields, corners = estimate.fields, estimate.outlines[rows]
    keeps_yaw = estimate.known[:, fields.index("yaw")] if keeps_yaw is None else keeps_yaw
    axes = np.where(keeps_yaw[rows], 1.0, _tightest_axes(corners))
    corners = corners / axes[:, None]
    centres, sizes = _bounds(corners)

    poses = estimate.means_over(POSE)[rows]
    turns = np.angle(axes)[:, None] * (np.array(ANGLES) == "yaw")
    rotations = matrices_of(poses[:, 3:]) @ matrices_of(turns)
    poses[:, :3] += la.apply(rotations[:, :, :2], as_columns(centres))
    poses[:, 3:] = angles_of(rotations)

    means, outlines = estimate.means.copy(), estimate.outlines.copy()
    for at in columns(fields, POSE):
        means[rows, at] = poses[:, POSE.index(fields[at])]
    means[rows[:, None], columns(fields, ("length", "width"))] = np.maximum(sizes, _THINNEST)
    outlines[rows] = corners - centres[:, None]
    return replace(estimate, means=means, outlines=outlines)


def _tightest_axes(corners: Points) -> Points:
    """Return the direction, within a quarter turn of 1, of the longer side of each tightest box.

    That box lies flush with an edge of the convex hull (Freeman and Shapira, 1975). Those are the
    outline's own edges and, across a hollow, chords between corners that are outermost.
    """
    rows = np.arange(len(corners))
    outermost = (corners[:, None] * _DIRECTIONS[:, None].conj()).real.argmax(axis=2)
    paths = np.hstack([corners, corners[:, :1], corners[rows[:, None], outermost]])
    edges = np.exp(1j * np.angle(np.diff(paths)))
    _, sizes = _bounds(corners[:, None] * edges[:, :, None].conj())
    best = (sizes + _THINNEST).prod(axis=2).argmin(axis=1)
    along, across = sizes[rows, best].T
    axes = edges[rows, best] * np.where(across > along, 1j, 1)
    return np.where(axes.real < 0, -axes, axes)


def _bounds(corners: Points) -> tuple[Points, Floats]:
    """Return the centre, and the extents in x and y, of the corners along the last axis."""
    coordinates = np.stack([corners.real, corners.imag])
    lows, highs = coordinates.min(axis=-1), coordinates.max(axis=-1)
    x, y = (lows + highs) / 2
    return x + 1j * y, np.moveaxis(highs - lows, 0, -1)
