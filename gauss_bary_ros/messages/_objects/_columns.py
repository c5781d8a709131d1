"""One message's objects, as a column of values for each setting of a map."""

from __future__ import annotations

from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask
from gauss_bary_ros.fusion import NOT_A_CLASS, Cause, InputError, class_key

from .._common._paths import BEST, Path, Rows, follow, picked, split_at_best
from .._common._tables import Table
from ._mapping import RIVAL_POSITION, Mapping
from ._shapes import Corners, is_shape, read_shapes

_VECTORS = ("position", "velocity", "acceleration", "size")
WIDTHS = {
    **dict.fromkeys([*_VECTORS, RIVAL_POSITION], (2, 3)),
    **dict.fromkeys([f"{name}_covariance" for name in _VECTORS], (1, 2, 3, 4, 6, 9, 36)),
    "orientation": (1, 3, 4),
}
"""How many numbers a setting may lead to, where that is not just one."""


class Columns:
    """Follows a mapping's paths through every object of a message."""

    def __init__(self, objects: Table, mapping: Mapping) -> None:
        self._objects, self._mapping = objects, mapping
        self._best = self._likeliest()
        self.outlines: Corners = np.zeros((0, 0), complex)
        """As in `Estimate`, once a size has been read from polygons."""

    def values(self, key: str) -> list[Any]:
        """Return each object's integer, text or bytes for the setting `key`, or None."""
        if key not in self._mapping.selections:
            return [None] * len(self._objects)
        table, rows = self._follow(key, self._mapping.selections[key].paths[0])
        values = [*_as_values(table), None]
        return values[:-1] if rows is None else [values[row] for row in rows.tolist()]

    def numbers(self, key: str, missing: float = np.nan) -> Floats:
        """Return a row of numbers for each object, with `missing` where it has none."""
        widths, selection = WIDTHS.get(key, (1,)), self._mapping.selections.get(key)
        parts = [self._part(key, part, missing) for part in selection.parts] if selection else []
        if not selection or not any(numbers.size for numbers, _ in parts):
            return np.full((len(self._objects), widths[0]), missing)
        numbers, *others = [picked(*part, missing) for part in parts]
        if others or selection.scale != 1:
            numbers = selection.scale * np.hstack([numbers, *others])
        if numbers.shape[1] not in widths:  # Arrays of no fixed length show theirs only now.
            raise InputError(
                Cause.MALFORMED,
                f"{self._mapping.prefix}.map.{key} leads to {numbers.shape[1]} numbers, not "
                f"{' or '.join(map(str, widths))}; name the entries, as in 'a[0], a[1]'",
            )
        return numbers

    def _part(self, key: str, part: Path | float, missing: float) -> tuple[Floats, Rows]:
        """Return the numbers that a path or a constant gives, and each object's row among them."""
        if not isinstance(part, tuple):
            return np.full((len(self._objects), 1), part), self._follow(key, ())[1]
        table, rows = self._follow(key, part)
        if not is_shape(table):
            return _as_numbers(table, missing), rows
        sizes, outlines = read_shapes(table)
        if key == "size" and outlines.any() and (scale := self._mapping.selections[key].scale) > 0:
            self.outlines = np.asarray(scale * picked(outlines, rows, 0), complex)
        return sizes, rows

    def _follow(self, key: str, path: Path) -> tuple[Table, Rows]:
        table, rows = follow(path, self._objects, self._best)
        if condition := self._mapping.selections[key].condition:
            flags, flag_rows = follow(condition, self._objects, self._best)
            holds = picked(_as_numbers(flags, 0.0), flag_rows, 0.0)[:, 0]
            rows = np.where(holds, np.arange(len(holds)) if rows is None else rows, -1)
        return table, rows

    def _likeliest(self) -> Indices | None:
        """Return the index of each object's best scored entry that is a class, or -1."""
        selections = self._mapping.selections
        if "classification_score" not in selections:
            return None
        to_array, to_score = split_at_best(selections["classification_score"].paths[0])
        arrays, rows = follow(to_array, self._objects)
        entries, lengths = arrays.entries()
        are_classes = self._are_classes(entries)
        if lengths.max(initial=0) <= 1 and are_classes.all():  # There is nothing to choose from.
            return picked(lengths - 1, rows, -1)
        table, score_rows = follow(to_score, entries)
        scores = picked(_as_numbers(table, np.nan), score_rows, np.nan)[:, 0]
        owners, best = np.arange(len(lengths)).repeat(lengths), np.full(len(lengths), -1)
        starts = lengths.cumsum() - lengths
        firsts = np.lexsort((-scores, ~are_classes, owners))[starts[lengths > 0]]
        firsts = firsts[are_classes[firsts]]
        best[owners[firsts]] = firsts - starts[owners[firsts]]
        return picked(best, rows, -1)

    def _are_classes(self, entries: Table) -> Mask:
        selection, known = self._mapping.selections.get("classification"), self._mapping.classes
        if not selection or BEST not in selection.paths[0] or NOT_A_CLASS not in known.values():
            return np.ones(len(entries), bool)
        table, rows = follow(split_at_best(selection.paths[0])[1], entries)
        is_class = [known.get(class_key(value)) != NOT_A_CLASS for value in _as_values(table)]
        return picked(np.array(is_class, bool), rows, True)


def _as_values(table: Table) -> list[Any]:
    table = table.field("uuid") if table.has("uuid") else table
    if not table.is_array:
        values = table.values()
        return list(values.tolist() if isinstance(values, np.ndarray) else values)
    entries, lengths = table.entries()
    data, ends = np.asarray(entries.values()).tobytes(), lengths.cumsum().tolist()
    return [data[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def _as_numbers(table: Table, missing: float) -> Floats:
    """Return numbers, arrays, vectors or quaternions as rows."""
    if table.has("x"):
        return table.vectors()
    if not table.is_array:
        return np.array(table.values(), float)[:, None]
    if isinstance(of_one_length := table.values(), np.ndarray):
        return of_one_length.astype(float)
    # Its length says what an array holds, so a shorter one than the others' cannot be read.
    numbers = table.padded()
    numbers[table.entries()[1] < numbers.shape[1]] = missing
    return numbers
