"""Autoware's `Shape` and `shape_msgs/SolidPrimitive`, as sizes and outlines."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Floats, Indices, Mask

from .._common._tables import Table

Corners = NDArray[np.complex128]

AUTOWARE_BOX, _AUTOWARE_CYLINDER, AUTOWARE_POLYGON = range(3)
_SPHERE, _CYLINDER, _CONE, _PRISM = range(2, 6)  # of SolidPrimitive
MOST_CORNERS = 64
_FARTHEST_CORNER = 1e6  # m; anything beyond is corrupt


def is_shape(table: Table) -> bool:
    """Return whether the rows are shapes of either kind."""
    return table.has("dimensions")


def read_shapes(shapes: Table) -> tuple[Floats, Corners]:
    """Return the size of each shape's box about its pose, and its outline as in `Estimate`."""
    kinds = np.asarray(shapes.field("type").values())
    if shapes.has("footprint"):
        sizes = shapes.field("dimensions").vectors()
        sizes[:, 1] = np.where(kinds == _AUTOWARE_CYLINDER, sizes[:, 0], sizes[:, 1])
        polygon, is_polygon = "footprint", kinds == AUTOWARE_POLYGON
    else:
        sizes = _sizes_of_solids(kinds[:, None], shapes.field("dimensions").padded(3)[:, :3])
        polygon, is_polygon = "polygon", kinds == _PRISM
    if not (is_polygon.any() and shapes.has(polygon)):
        return sizes, np.zeros((len(sizes), 0), complex)
    outlines = _outlines(shapes.field(polygon).field("points"), is_polygon)
    reaches = np.abs([outlines.real, outlines.imag]).max(axis=(0, 2))
    sizes[reaches > 0, :2] = 2 * reaches[reaches > 0, None]
    return sizes, outlines


def _sizes_of_solids(kinds: Indices, dimensions: Floats) -> Floats:
    sphere, cylinder = 2 * dimensions[:, [0, 0, 0]], dimensions[:, [1, 1, 0]] * [2, 2, 1]
    return np.select(
        [kinds == _SPHERE, (kinds == _CYLINDER) | (kinds == _CONE), kinds == _PRISM],
        [sphere, cylinder, dimensions[:, :1] * [0, 0, 1]],
        dimensions,
    )


def _outlines(polygons: Table, wanted: Mask) -> Corners:
    """Return the corners of the `wanted` polygons. One that is corrupt or a point has none."""
    points, counts = polygons.entries()
    if not len(points):
        return np.zeros((len(counts), 1), complex)
    x, y = points.vectors().T[:2]
    corners, starts = x + 1j * y, counts.cumsum() - counts
    places = np.minimum(np.arange(min(counts.max(), MOST_CORNERS)), counts[:, None] - 1)
    outlines = corners[starts[:, None] + places]
    for row in np.flatnonzero(wanted & (counts > MOST_CORNERS)):
        outlines[row] = _simplified(corners[starts[row] : starts[row] + counts[row]])
    usable = wanted & (abs(outlines) < _FARTHEST_CORNER).all(axis=1)
    usable &= (outlines != outlines[:, :1]).any(axis=1)
    return np.where(usable[:, None], outlines, 0)


def _simplified(corners: Corners) -> Corners:
    """Return the `MOST_CORNERS` that shape the polygon most (Visvalingam and Whyatt, 1993).

    Each round takes out some of every other corner, so that no two of them are neighbours.
    """
    while (excess := len(corners) - MOST_CORNERS) > 0:
        corners = np.roll(corners, 1)
        before, after = np.roll(corners, 1) - corners, np.roll(corners, -1) - corners
        # The detour, unlike the area, also keeps the tip of a polygon that has no width.
        detours = (abs(before) + abs(after) - abs(after - before))[1::2]
        corners = np.delete(corners, 1 + 2 * detours.argsort()[: min(excess, len(corners) // 8)])
    return corners
