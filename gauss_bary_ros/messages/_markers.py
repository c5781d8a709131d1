"""A cycle drawn as a `visualization_msgs/MarkerArray`: the output, each input, and the withheld."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Floats, Indices, Mask
from gauss_bary_ros.fusion import SIZE, UNKNOWN_VARIANCE, Cycle, Estimate, Provenance

from ._common._tables import Ragged
from ._header import Values, header_values

MARKERS_TYPE = "visualization_msgs/msg/MarkerArray"

_CUBE, _CYLINDER, _LINE_LIST, _TEXT_VIEW_FACING, _DELETE_ALL = 1, 3, 5, 9, 3  # as in Marker.msg
_SIGMAS = 2.0
_MOST_DRAWN = 200  # of each estimate, the heaviest
_FLAT = 0.1  # m: the height of a box that has none
_LETTER, _LINE_WIDTH = 1.5, 0.12  # m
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

_MARK = np.dtype(
    [
        *((name, object) for name in ("frame", "ns", "text")),
        *((name, np.int32) for name in ("id", "type", "action", "point_count")),
        *((name, np.float64, 3) for name in ("centre", "size")),
        ("yaw", np.float64),
        ("colour", np.float64, 4),
    ]
)


def marker_values(cycle: Cycle | None) -> Values:
    """Return an array that deletes the one before, and draws the cycle if there is one."""
    sheet = _Sheet()
    if cycle:
        _draw(_Pen(sheet, cycle.fused.frame, "fused", _FUSED_COLOUR), cycle.fused, thickness=0.2)
        for status, colour in zip(cycle.inputs, itertools.cycle(_INPUT_COLOURS)):
            if tracks := status.aligned:  # Where the output's frame moves, these are in another.
                _draw(_Pen(sheet, tracks.frame, f"input/{status.name}", colour), tracks, 0.05)
        if cycle.provenance:
            pen = _Pen(sheet, cycle.fused.frame, "withheld", _WITHHELD_COLOUR)
            _draw_withheld(pen, cycle.provenance)
    return {"markers": sheet.columns(cycle.stamp if cycle else 0)}


class _Sheet:
    """The markers drawn so far, as rows, and the points of those that are lines."""

    def __init__(self) -> None:
        self._marks: list[NDArray[np.void]] = []
        self.points = [np.zeros((0, 3))]
        self.add(1, frame="", ns="", action=_DELETE_ALL)

    def add(self, count: int, **columns: Any) -> None:
        marks = np.zeros(count, _MARK)
        for name, column in {"id": np.arange(count), "text": "", **columns}.items():
            marks[name] = column
        self._marks.append(marks)

    def columns(self, stamp: int) -> Values:
        marks = np.concatenate(self._marks)
        return {
            **{name: marks[name] for name in ("id", "type", "action", "ns", "text")},
            "header": header_values(stamp, "") | {"frame_id": marks["frame"]},
            "pose": {
                "position": _named("xyz", marks["centre"]),
                "orientation": {"z": np.sin(marks["yaw"] / 2), "w": np.cos(marks["yaw"] / 2)},
            },
            "scale": _named("xyz", marks["size"]),
            "color": _named("rgba", marks["colour"]),
            "points": Ragged(_named("xyz", np.concatenate(self.points)), marks["point_count"]),
        }


@dataclass(frozen=True)
class _Pen:
    """Draws in one frame and colour, in namespaces under `space`."""

    sheet: _Sheet
    frame: str
    space: str
    colour: tuple[float, ...]

    def shapes(self, name: str, kind: int, centres: Floats, **columns: Any) -> None:
        own = {"frame": self.frame, "ns": f"{self.space}/{name}", "colour": self.colour}
        self.sheet.add(len(centres), type=kind, centre=centres, **(own | columns))

    def texts(self, name: str, places: Floats, texts: list[str]) -> None:
        above = np.array([0.0, 0.0, _LETTER])
        self.shapes(name, _TEXT_VIEW_FACING, places + above, size=above, text=texts)

    def lines(self, name: str, centres: Floats, ends: Any, climbs: Any = 0.0) -> None:
        """Each two of `ends`, as x + iy about their row's centre, make a line."""
        if len(centres):  # RViz refuses a list with none.
            offsets = np.stack(np.broadcast_arrays(ends.real, ends.imag, climbs), axis=-1)
            points = (centres[:, None] + offsets).reshape(-1, 3)
            self.sheet.points.append(points)
            size = (_LINE_WIDTH, 0.0, 0.0)
            self.shapes(name, _LINE_LIST, np.zeros((1, 3)), size=size, point_count=len(points))


def _draw(pen: _Pen, estimate: Estimate, thickness: float) -> None:
    shown = _drawable(estimate)
    centres, velocities, yaws, sizes = np.hsplit(shown.means, [3, 6, 7])
    headings, span = np.exp(1j * yaws), np.array([0.0, 1.0])

    variances, axes = np.linalg.eigh(shown.covariances[:, :2, :2])
    discs = np.insert(2 * _SIGMAS * np.sqrt(np.abs(variances)), 2, thickness, axis=1)
    directions = np.arctan2(axes[:, 1, 0], axes[:, 0, 0])
    pen.shapes("ellipses", _CYLINDER, centres, size=discs, yaw=directions)

    rows = (sizes[:, :2] > 0).all(axis=1)
    boxes, faint = np.maximum(sizes[rows], [0, 0, _FLAT]), (*pen.colour[:3], 0.4 * pen.colour[3])
    pen.shapes("boxes", _CUBE, centres[rows], size=boxes, yaw=yaws[rows, 0], colour=faint)

    rows = velocities.any(axis=1)  # The line ends where the object will be in a second.
    vx, vy, vz = velocities[rows].T[..., None] * span
    pen.lines("velocities", centres[rows], vx + 1j * vy, vz)

    rows = _is_stated(shown.variances[:, shown.fields.index("yaw")])
    pen.lines("headings", centres[rows], (headings * (sizes[:, :1] / 2 + _NOSE) * span)[rows])

    if len(shown.outlines):
        rows = shown.outlines.any(axis=1)
        sides = np.roll(shown.outlines.repeat(2, axis=1), -1, axis=1)
        pen.lines("outlines", centres[rows], (headings * sides)[rows])
    if len(shown.ids):
        pen.texts("ids", centres, [_short(number) for number in shown.ids.tolist()])


def _draw_withheld(pen: _Pen, provenance: Provenance) -> None:
    """A cross on each withheld track that has a position, with its input, id and fate."""
    columns = dict(zip(provenance.fields, provenance.means.T, strict=True))
    unknown = np.full(len(provenance.outputs), np.nan)
    x, y, z = (columns.get(name, unknown) for name in "xyz")
    rows = _heaviest((provenance.outputs < 0) & np.isfinite(x + y), provenance.weights)
    places = np.column_stack([x, y, np.nan_to_num(z)])[rows]
    reasons = [
        f"{provenance.input_names[provenance.inputs[row]]}:{_short(int(provenance.track_ids[row]))}"
        f"\n{provenance.fate_names[provenance.fates[row]]}"
        for row in rows
    ]
    pen.lines("crosses", places, _CROSS)
    pen.texts("reasons", places, reasons)


def _named(names: str, table: Floats) -> Values:
    return dict(zip(names, table.T, strict=True))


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
