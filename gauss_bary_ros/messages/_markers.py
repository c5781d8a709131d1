"""A cycle drawn as a `visualization_msgs/MarkerArray`: the output, each input, and the withheld."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Floats, Indices, Mask
from gauss_bary_ros.fusion import SIZE, UNKNOWN_VARIANCE, Cycle, Estimate, Provenance

from ._header import Values, header_values

MARKERS_TYPE = "visualization_msgs/msg/MarkerArray"

_CUBE, _CYLINDER, _LINE_LIST, _TEXT_VIEW_FACING, _DELETE_ALL = 1, 3, 5, 9, 3  # as in Marker.msg
_SIGMAS = 2.0
_MOST_DRAWN = 200  # of each estimate, the heaviest
_FLAT = 0.1  # m: the height of a box that has none
_NOSE = 1.0  # m by which a heading's line sticks out of its box
_CROSS = 0.6 * np.array([-1 - 1j, 1 + 1j, -1 + 1j, 1 - 1j])  # m
_FUSED_COLOUR = (1.0, 1.0, 1.0, 0.8)
_WITHHELD_COLOUR = (1.0, 0.25, 0.25, 1.0)
_INPUT_COLOURS = (
    (0.34, 0.71, 0.91, 0.4),
    (0.9, 0.62, 0.0, 0.4),
    (0.0, 0.62, 0.45, 0.4),
    (0.8, 0.47, 0.65, 0.4),
    (0.94, 0.89, 0.26, 0.4),
    (0.84, 0.37, 0.0, 0.4),
)


def marker_values(cycle: Cycle | None) -> Values:
    """Return an array that deletes the one before, and draws the cycle if there is one."""
    markers: list[Values] = [{"action": _DELETE_ALL, "pose": {"orientation": {"w": 1.0}}}]
    if cycle:
        markers += _draw(cycle.fused, "fused", _FUSED_COLOUR, thickness=0.2)
        for status, colour in zip(cycle.inputs, itertools.cycle(_INPUT_COLOURS)):
            if status.aligned:
                markers += _draw(status.aligned, f"input/{status.name}", colour, thickness=0.05)
        if cycle.provenance:
            markers += _draw_withheld(cycle.provenance, cycle.fused)
    return {"markers": markers}


@dataclass(frozen=True)
class _Pen:
    """Makes the markers of one frame and colour, in namespaces under `space`."""

    header: Values
    space: str
    colour: tuple[float, ...]

    def marker(
        self,
        name: str,
        number: int,
        kind: int,
        size: tuple[float, float, float],
        centre: tuple[float, float, float] = (0.0, 0.0, 0.0),
        yaw: float = 0.0,
    ) -> Values:
        return {
            "header": self.header,
            "ns": f"{self.space}/{name}",
            "id": number,
            "type": kind,
            "pose": {
                "position": dict(zip("xyz", centre, strict=True)),
                "orientation": {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)},
            },
            "scale": dict(zip("xyz", size, strict=True)),
            "color": dict(zip("rgba", self.colour, strict=True)),
        }

    def text(self, name: str, number: int, x: float, y: float, z: float, text: str) -> Values:
        made = self.marker(name, number, _TEXT_VIEW_FACING, (0.0, 0.0, 1.5), (x, y, z + 1.5))
        return made | {"text": text}

    def lines(self, name: str, ends: NDArray[np.complex128], heights: Floats) -> Iterator[Values]:
        """Each two of `ends`, as x + iy, make a line. RViz refuses a list with none."""
        if ends.size:
            z = np.broadcast_to(heights, ends.shape)
            points = {"x": ends.real.ravel(), "y": ends.imag.ravel(), "z": z.ravel()}
            yield self.marker(name, 0, _LINE_LIST, (0.12, 0.0, 0.0)) | {"points": points}


def _draw(
    estimate: Estimate, space: str, colour: tuple[float, ...], thickness: float
) -> Iterator[Values]:
    # Where the output's frame moves, the inputs are held in another, at rest.
    pen = _Pen(header_values(estimate.stamp, estimate.frame), space, colour)
    faint = _Pen(pen.header, space, (*colour[:3], 0.4 * colour[3]))  # An ellipse is inside it.
    shown = _drawable(estimate)
    variances, axes = np.linalg.eigh(shown.covariances[:, :2, :2])
    diameters = (2 * _SIGMAS * np.sqrt(np.abs(variances))).tolist()
    directions = np.arctan2(axes[:, 1, 0], axes[:, 0, 0])
    for row, (x, y, z, *_, yaw, length, width, height) in enumerate(shown.means.tolist()):
        size = (*diameters[row], thickness)
        yield pen.marker("ellipses", row, _CYLINDER, size, (x, y, z), directions[row])
        if length > 0 and width > 0:
            size = (length, width, max(height, _FLAT))
            yield faint.marker("boxes", row, _CUBE, size, (x, y, z), yaw)
        if len(shown.ids):
            yield pen.text("ids", row, x, y, z, _short(int(shown.ids[row])))
    yield from _draw_lines(pen, shown)


def _draw_lines(pen: _Pen, shown: Estimate) -> Iterator[Values]:
    x, y, z, vx, vy, vz, yaw, length, _, _ = shown.means.T[..., None]
    centres, headings, span = x + 1j * y, np.exp(1j * yaw), np.array([0.0, 1.0])

    rows = shown.means[:, 3:6].any(axis=1)  # The line ends where the object will be in a second.
    ends = centres + (vx + 1j * vy) * span
    yield from pen.lines("velocities", ends[rows], (z + vz * span)[rows])

    rows = _is_stated(shown.variances[:, shown.fields.index("yaw")])
    ends = centres + headings * (length / 2 + _NOSE) * span
    yield from pen.lines("headings", ends[rows], z[rows])

    if len(shown.outlines):
        rows = shown.outlines.any(axis=1)
        corners = np.roll(shown.outlines.repeat(2, axis=1), -1, axis=1)
        yield from pen.lines("outlines", (centres + headings * corners)[rows], z[rows])


def _draw_withheld(provenance: Provenance, fused: Estimate) -> Iterator[Values]:
    """A cross on each withheld track that has a position, with its input, id and fate."""
    columns = dict(zip(provenance.fields, provenance.means.T, strict=True))
    unknown = np.full(len(provenance.outputs), np.nan)
    x, y, z = (columns.get(name, unknown) for name in "xyz")
    z = np.nan_to_num(z)
    rows = _heaviest((provenance.outputs < 0) & np.isfinite(x + y), provenance.weights)
    pen = _Pen(header_values(fused.stamp, fused.frame), "withheld", _WITHHELD_COLOUR)
    yield from pen.lines("crosses", (x + 1j * y)[rows, None] + _CROSS, z[rows, None])
    for number, row in enumerate(rows.tolist()):
        name = provenance.input_names[provenance.inputs[row]]
        track, fate = int(provenance.track_ids[row]), provenance.fate_names[provenance.fates[row]]
        text = f"{name}:{_short(track)}\n{fate}"
        yield pen.text("reasons", number, float(x[row]), float(y[row]), float(z[row]), text)


def _short(number: int) -> str:
    """The id of a UUID has 20 digits, which would cover its neighbours."""
    return str(number) if number < 2**32 else f"..{number % 10_000:04}"


def _drawable(estimate: Estimate) -> Estimate:
    motion = estimate.over(("x", "y", "z", "vx", "vy", "vz", "yaw", *SIZE))
    is_placed = _is_stated(motion.variances[:, 0]) & _is_stated(motion.variances[:, 1])
    return motion.select(_heaviest(is_placed, motion.weights))


def _is_stated(variances: Floats) -> Mask:
    return (variances > 0) & (variances < UNKNOWN_VARIANCE)


def _heaviest(wanted: Mask, weights: Floats) -> Indices:
    rows = np.flatnonzero(wanted)
    return rows[np.argsort(-weights[rows], kind="stable")[:_MOST_DRAWN]]
