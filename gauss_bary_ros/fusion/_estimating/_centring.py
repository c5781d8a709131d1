"""Tracks of parts of an object as tracks of its centre, and the whole put back afterwards."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Indices, la

from .._matching._boxes import Boxes, clipped
from .._matching._gating import gate_radii
from .._matching._pool import Pool
from .._state._estimate import Estimate, Points, as_columns
from .._state._fields import SIZE, columns
from .._state._repairing import repaired
from ._extent import Extents


def centred(members: Pool, boxes: Boxes, keys: Indices, extents: Extents, gate: float) -> Pool:
    """Move each track towards its object's centre, by at most its slack.

    It may be anywhere within that slack, which adds slack² / 3 to its variance.
    """
    estimate, positions, axes = members.estimate, members.positions, extents.axes[keys]
    offsets = extents.centres[keys] - positions.values
    # A mixture's point is the centre unless it cannot be, and a list's may be any part of it.
    radii = gate_radii(gate, positions.variances + positions.variances[extents.leads][keys])
    off_centre = members.are_listed | (abs(offsets) > radii)
    partial = positions.known & np.where(boxes.are_points, off_centre, extents.remembered[keys])
    if not partial.any():
        return members
    slacks = (extents.sizes[keys] - boxes.sizes)[:, :2].clip(0.0) / 2 * partial[:, None]
    slacks[:, 1] *= boxes.are_points
    moves = clipped(offsets * axes.conj(), slacks) * axes
    means, covariances = estimate.means.copy(), estimate.covariances.copy()
    plane = np.array(columns(estimate.fields, ("x", "y")))
    means[:, plane] += as_columns(moves)
    along, across = as_columns(axes * slacks[:, 0]), as_columns(1j * axes * slacks[:, 1])
    covariances[:, plane[:, None], plane] += (la.outer(along) + la.outer(across)) / 3
    sweeps = 1j * boxes.spins[extents.leads][keys] * moves * members.velocities.known
    if sweeps.any():  # The end of a turning bus swings out.
        rates = np.array(columns(estimate.fields, ("vx", "vy")))
        covariances[:, rates[:, None], rates] += la.outer(as_columns(sweeps))
    covariances = repaired(covariances)[0]  # A slack may dwarf a variance.
    return replace(members, estimate=estimate.changed(means=means, covariances=covariances))


def with_sizes(fused: Estimate, extents: Extents) -> Estimate:
    """Return the objects with their remembered sizes and, if no track has any, their axes."""
    rows, sides = np.nonzero(extents.remembered[:, None] & (extents.sizes > 0))
    if not len(rows):
        return fused
    stated = fused.known[:, columns(fused.fields, ("yaw", "length"))].any(axis=1)
    axeless = extents.remembered & ~stated & (extents.axes != 0)
    needed = [SIZE[side] for side in sorted(set(sides.tolist()))] + ["yaw"] * bool(axeless.any())
    fused = fused.over(tuple(dict.fromkeys([*fused.fields, *needed])))
    at = np.array([fused.fields.index(name) if name in needed else 0 for name in SIZE])[sides]
    means, covariances = fused.means.copy(), fused.covariances.copy()
    covariances[rows, at], covariances[rows, :, at] = 0.0, 0.0
    means[rows, at] = extents.sizes[rows, sides]
    covariances[rows, at, at] = 1 / extents.precisions[rows, sides]
    if axeless.any():
        means[axeless, fused.fields.index("yaw")] = np.angle(extents.axes[axeless])
    return fused.changed(means=means, covariances=covariances)


def with_outlines(fused: Estimate, leads: Estimate, places: Points) -> Estimate:
    """Return the objects with the outlines of their leading tracks, which are at these places."""
    x, y, yaws = fused.means_over(("x", "y", "yaw")).T
    corners = (
        leads.outlines * np.exp(1j * leads.means_over(("yaw",))) + (places - x - 1j * y)[:, None]
    )
    outlined = leads.outlines.any(axis=1, keepdims=True)
    return fused.changed(outlines=corners * np.exp(-1j * yaws)[:, None] * outlined)
