"""One message's objects, as a column of values for each setting of a map."""

from __future__ import annotations

from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices
from gauss_bary_ros.fusion import NOT_A_CLASS, Cause, InputError, class_key

from .._common._tables import Table
from ._mapping import RIVAL_POSITION, Mapping
from ._paths import BEST, Path, follow, split_at_best

_VECTORS = ("position", "velocity", "acceleration", "size")
WIDTHS = {
    **dict.fromkeys([*_VECTORS, RIVAL_POSITION], (2, 3)),
    **dict.fromkeys([f"{name}_covariance" for name in _VECTORS], (1, 2, 3, 4, 6, 9, 36)),
    "orientation": (1, 3, 4),
}
"""How many numbers a setting may lead to, where that is not just one."""

_AUTOWARE_CYLINDER, _AUTOWARE_POLYGON = 1, 2
_SPHERE, _CYLINDER, _CONE = 2, 3, 4  # of shape_msgs/SolidPrimitive


class Columns:
    """Follows a mapping's paths through every object of a message."""

    def __init__(self, objects: Table, mapping: Mapping) -> None:
        self._objects, self._mapping = objects, mapping
        self._best = self._likeliest()

    def values(self, key: str) -> list[Any]:
        """Return each object's integer, text or bytes for the setting `key`, or None."""
        if key not in self._mapping.selections:
            return [None] * len(self._objects)
        table, rows = self._follow(key, self._mapping.selections[key].paths[0])
        values = [*_as_values(table), None]
        return [values[row] for row in rows.tolist()]

    def numbers(self, key: str, missing: float = np.nan) -> Floats:
        """Return a row of numbers for each object, with `missing` where it has none."""
        widths, count = WIDTHS.get(key, (1,)), len(self._objects)
        selection = self._mapping.selections.get(key)
        parts = [self._part(key, part, missing) for part in selection.parts] if selection else []
        if not selection or not any(numbers.size for numbers, _ in parts):
            return np.full((count, widths[0]), missing)
        numbers = selection.scale * np.hstack([_rows_of(*part, missing) for part in parts])
        if numbers.shape[1] not in widths:  # Arrays of no fixed length show theirs only now.
            raise InputError(
                Cause.MALFORMED,
                f"{self._mapping.prefix}.map.{key} leads to {numbers.shape[1]} numbers, not "
                f"{' or '.join(map(str, widths))}; name the entries, as in 'a[0], a[1]'",
            )
        return numbers

    def _part(self, key: str, part: Path | float, missing: float) -> tuple[Floats, Indices]:
        """Return the numbers that a path or a constant gives, and each object's row among them."""
        if isinstance(part, tuple):
            table, rows = self._follow(key, part)
            return _as_numbers(table, missing), rows
        return np.full((len(self._objects), 1), part), self._follow(key, ())[1]

    def _follow(self, key: str, path: Path) -> tuple[Table, Indices]:
        table, rows = follow(path, self._objects, self._best)
        if condition := self._mapping.selections[key].condition:
            flags, flag_rows = follow(condition, self._objects, self._best)
            rows = np.where(_rows_of(_as_numbers(flags, 0.0), flag_rows, 0.0)[:, 0], rows, -1)
        return table, rows

    def _likeliest(self) -> Indices | None:
        """Return the index of each object's best scored entry that is a class, or -1."""
        selections = self._mapping.selections
        if "classification_score" not in selections:
            return None
        to_array, to_score = split_at_best(selections["classification_score"].paths[0])
        arrays, rows = follow(to_array, self._objects)
        entries, lengths = arrays.entries()
        table, score_rows = follow(to_score, entries)
        scores = _rows_of(_as_numbers(table, np.nan), score_rows, np.nan)[:, 0]
        owners, best = np.repeat(np.arange(len(lengths)), lengths), np.full(len(lengths) + 1, -1)
        order = np.argsort(-scores, kind="stable")
        order = order[self._are_classes(entries)[order]]
        scored, firsts = np.unique(owners[order], return_index=True)
        best[scored] = order[firsts] - (lengths.cumsum() - lengths)[scored]
        return np.asarray(best[rows])

    def _are_classes(self, entries: Table) -> Any:
        selection, known = self._mapping.selections.get("classification"), self._mapping.classes
        if not selection or BEST not in selection.paths[0] or NOT_A_CLASS not in known.values():
            return np.ones(len(entries), bool)
        table, rows = follow(split_at_best(selection.paths[0])[1], entries)
        is_class = [known.get(class_key(value)) != NOT_A_CLASS for value in _as_values(table)]
        return np.array([*is_class, True])[rows]


def _rows_of(numbers: Floats, rows: Indices, missing: float) -> Floats:
    return np.asarray(np.vstack([numbers, np.full(numbers.shape[1], missing)])[rows])


def _as_values(table: Table) -> list[Any]:
    table = table.field("uuid") if table.has("uuid") else table
    if not table.is_array:
        values = table.values()
        return list(values.tolist() if isinstance(values, np.ndarray) else values)
    entries, lengths = table.entries()
    data, ends = np.asarray(entries.values()).tobytes(), lengths.cumsum().tolist()
    return [data[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def _as_numbers(table: Table, missing: float) -> Floats:
    """Return numbers, arrays, vectors, quaternions or shapes as rows."""
    if table.has("x"):
        return np.array([table.field(a).values() for a in "xyzw" if table.has(a)], float).T
    if table.has("dimensions"):
        return _extents_of_shapes(table) if table.has("footprint") else _extents_of_solids(table)
    if not table.is_array:
        return np.array(table.values(), float)[:, None]
    numbers = _padded(table)
    # Its length says what an array holds, so a shorter one than the others' cannot be read.
    numbers[table.entries()[1] < numbers.shape[1]] = missing
    return numbers


def _padded(arrays: Table, least_width: int = 0) -> Floats:
    entries, lengths = arrays.entries()
    filled = np.arange(lengths.max(initial=least_width)) < lengths[:, None]
    numbers = np.zeros(filled.shape)
    numbers[filled] = entries.values()
    return numbers


def _extents_of_shapes(shapes: Table) -> Floats:
    """Autoware's box, cylinder or polygon."""
    kinds, sizes = (
        np.array(shapes.field("type").values()),
        _as_numbers(shapes.field("dimensions"), 0),
    )
    sizes[:, 1] = np.where(kinds == _AUTOWARE_CYLINDER, sizes[:, 0], sizes[:, 1])
    points, counts = shapes.field("footprint").field("points").entries()
    if len(points):
        corners, starts = _as_numbers(points, 0)[:, :2], (counts.cumsum() - counts)[counts > 0]
        spans = 2 * np.maximum.reduceat(abs(corners), starts)  # The pose need not be its centre.
        is_polygon = kinds == _AUTOWARE_POLYGON
        sizes[is_polygon & (counts > 0), :2] = spans[is_polygon[counts > 0]]
    return sizes


def _extents_of_solids(solids: Table) -> Floats:
    kinds = np.array(solids.field("type").values())[:, None]
    box = _padded(solids.field("dimensions"), 3)[:, :3]
    sphere, cylinder = 2 * box[:, [0, 0, 0]], box[:, [1, 1, 0]] * [2, 2, 1]
    return np.select(
        [kinds == _SPHERE, np.isin(kinds, [_CYLINDER, _CONE])], [sphere, cylinder], box
    )
