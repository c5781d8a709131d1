"""Which parts of each box a sensor has in sight."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask

from ._road import Boxes, Points

SPOTS = np.linspace(-0.45, 0.45, 7)
"""Where a box is looked at, from rear to front, in lengths from its centre."""


def spots_of(boxes: Boxes) -> Points:
    """(box, spot)"""
    return boxes.positions[:, None] + (boxes.axes * boxes.sizes[:, 0])[:, None] * SPOTS


def unobstructed(targets: Boxes, obstacles: Boxes, eye: complex, eye_height: float) -> Mask:
    """Whether the ray to near the top of each spot clears all other boxes: (target, spot)."""
    # In each obstacle's own axes, a ray is inside it while it is inside both of its slabs.
    origins = (eye - obstacles.positions) / obstacles.axes
    rays = (spots_of(targets) - eye)[..., None] / obstacles.axes
    lengths, widths, heights = obstacles.sizes.T
    in_x, out_x = _within_slab(origins.real, rays.real, lengths / 2)
    in_y, out_y = _within_slab(origins.imag, rays.imag, widths / 2)
    enters = np.maximum(np.maximum(in_x, in_y), 0)
    leaves = np.minimum(np.minimum(out_x, out_y), 1)

    climbs = 0.85 * targets.sizes[:, 2, None, None] - eye_height
    lowest = eye_height + np.minimum(climbs * enters, climbs * leaves)
    is_other = targets.ids[:, None, None] != obstacles.ids
    return np.asarray(~((enters < leaves) & (lowest < 0.9 * heights) & is_other).any(axis=2))


def _within_slab(origins: Floats, rays: Floats, halves: Floats) -> tuple[Floats, Floats]:
    """From what share of its length to what share each ray is between -half and half."""
    rays = np.where(rays == 0, 1e-12, rays)
    middles, spans = -origins / rays, halves / np.abs(rays)
    return middles - spans, middles + spans
