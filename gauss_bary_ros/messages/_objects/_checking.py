"""Checks an input's map against its message type, so that a wrong path stops the start-up."""

from __future__ import annotations

import re

from gauss_bary_ros.fusion import InputSettings, SettingsError, suggestion

from .._common._paths import BEST, Path, Selection, split_at_best
from .._common._tables import FieldsOf
from ._columns import WIDTHS
from ._mapping import mapping_of

_OF_AN_ID = re.compile(r"u?int\d+|string|(uint8|octet|byte|char)\[\d*\]|.*/UUID")
_OF_A_CLASS = re.compile(r"u?int\d+|string|char")


def check_input(source: InputSettings, fields_of: FieldsOf) -> None:
    """Raise a `SettingsError`, with the fields that exist, unless an object list can be read."""
    if not source.is_object_list:
        return
    mapping, walker = mapping_of(source), _Walker(fields_of)
    if not fields_of(source.type).get("header", "").endswith("/Header"):
        raise SettingsError(
            f"{mapping.prefix}.type cannot be {source.type}, which has no header with a stamp "
            f"and a frame; {walker.contents(source.type)}"
        )
    owner = source.type
    for key in dict.fromkeys(["list", "position", *mapping.selections]):
        try:
            if key not in mapping.selections:
                raise ValueError(f"it must be set; {walker.contents(owner)}")
            _check_best(key, mapping.selections)
            if key == "list":
                owner = walker.entries(mapping.selections[key], owner)
            else:
                walker.check(key, mapping.selections[key], owner)
        except ValueError as error:
            raise SettingsError(f"{mapping.prefix}.map.{key}: {error}") from None


def _check_best(key: str, selections: dict[str, Selection]) -> None:
    """`[best]` is one entry for all settings, so all must choose from the array of the score."""
    score = selections.get("classification_score")
    scored = [path for path in (score.paths[:1] if score else []) if BEST in path]
    if key == "classification_score" and not scored:
        raise ValueError("it must lead through an array, as in 'classes[best].probability'")
    for path in selections[key].paths:
        if BEST in path and (
            key == "list"
            or path.count(BEST) > 1
            or [split_at_best(path)[0]] != [split_at_best(other)[0] for other in scored]
        ):
            raise ValueError("[best] needs classification_score to lead through the same array")


class _Walker:
    """Follows paths through types. Its `ValueError`s say what there is instead."""

    def __init__(self, fields_of: FieldsOf) -> None:
        self._fields_of = fields_of

    def contents(self, kind: str) -> str:
        if _is_array(kind):
            return f"{kind} is an array, so choose an entry, as with [0]"
        if "/" not in kind:
            return f"{kind} has no fields"
        fields = (f"{name} ({_short(own)})" for name, own in self._fields_of(kind).items())
        return f"{kind} has {', '.join(fields)}"

    def entries(self, selection: Selection, owner: str) -> str:
        """Return the type of the objects in the list."""
        kind = self._single(selection, owner)
        if not (_is_array(kind) and "/" in kind) or selection.condition:
            raise ValueError(f"it must lead to an array of messages; {self.contents(owner)}")
        return kind.partition("[")[0]

    def check(self, key: str, selection: Selection, owner: str) -> None:
        if selection.condition:
            kind = self._follow(selection.condition, owner)
            if not _is_number(kind):
                raise ValueError(f"its condition must be a flag or a number, not {kind}")
        if key in ("id", "classification"):
            kind = self._single(selection, owner)
            if not (_OF_AN_ID if key == "id" else _OF_A_CLASS).fullmatch(kind):
                raise ValueError(f"it must lead to an integer or a text, but {self.contents(kind)}")
            return
        counts = [
            self._count(self._follow(part, owner)) if isinstance(part, tuple) else 1
            for part in selection.parts
        ]
        widths = WIDTHS.get(key, (1,))
        if all(counts) and sum(counts) not in widths:
            raise ValueError(
                f"it leads to {sum(counts)} numbers, not {' or '.join(map(str, widths))}"
            )

    def _single(self, selection: Selection, owner: str) -> str:
        path, *others = selection.parts
        if others or not isinstance(path, tuple) or selection.scale != 1:
            raise ValueError("it must be one path, with no factor")
        return self._follow(path, owner)

    def _follow(self, path: Path, kind: str) -> str:
        for step in path:
            if isinstance(step, int) or step == BEST:
                entry, _, length = kind.removesuffix("]").partition("[")
                if not _is_array(kind):
                    raise ValueError(f"only an array has entries; {self.contents(kind)}")
                if length and isinstance(step, int) and not -int(length) <= step < int(length):
                    raise ValueError(f"{kind} has no entry {step}")
                kind = entry
            else:
                fields = self._fields(kind)
                if step not in fields:
                    raise ValueError(
                        f"there is no field {step!r}; {self.contents(kind)}"
                        + suggestion(step, fields)
                    )
                kind = fields[step]
        return kind

    def _fields(self, kind: str) -> dict[str, str]:
        return self._fields_of(kind) if "/" in kind and not _is_array(kind) else {}

    def _count(self, kind: str) -> int:
        """Return how many numbers a value of this type gives, or 0 if only a message can tell."""
        entry, bracket, length = kind.removesuffix("]").partition("[")
        if _is_number(entry):
            return int(length or 0) if bracket else 1
        fields = self._fields(kind)
        if {"type", "dimensions"} <= fields.keys() and kind.endswith(("/Shape", "/SolidPrimitive")):
            return 3
        axes = [fields[axis] for axis in "xyzw" if axis in fields]
        if {"x", "y"} <= fields.keys() and all(map(_is_number, axes)):
            return len(axes)
        raise ValueError(f"it must lead to numbers, but {self.contents(kind)}")


def _is_array(kind: str) -> bool:
    return kind.endswith("]")


def _is_number(kind: str) -> bool:
    return bool(re.fullmatch(r"(u?int|float)\d+|bool", kind))


def _short(kind: str) -> str:
    return kind.rpartition("/")[2]
