"""Tables over the bytes of a serialized message, which are read without building its objects.

`rclpy` takes 12 ms to build 100 tracked objects, so three such inputs would fill most of a cycle
at 20 Hz. The format is the OMG's plain CDR: fields in order, each number aligned to its size, and
a 32-bit count before a sequence or a string.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Indices
from gauss_bary_ros.fusion import Cause, InputError

from ._tables import FieldsOf, Table

_LITTLE_ENDIAN = b"\0\1"
_NUMBERS = {"bool": "?", "byte": "u1", "char": "u1", "float32": "<f4", "float64": "<f8"} | {
    f"{sign}int{8 * size}": f"<{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)
}
_COUNT = struct.Struct("<I").unpack_from


def decoder(
    ros_type: str, fields_of: FieldsOf, fallback: Callable[[bytes], Any]
) -> Callable[[bytes], Any]:
    """Return a function from bytes to what `feed` takes as their message; it raises `InputError`.

    Rare field types and encodings, such as wide strings and big-endian data, go to `fallback`.
    """
    try:
        layout = _Layout(ros_type, fields_of)
    except NotImplementedError:
        return fallback

    def decode(data: bytes) -> Any:
        if not data.startswith(_LITTLE_ENDIAN):
            return fallback(data)
        body = data[4:]
        try:
            is_whole = layout.end(body, 0) <= len(body)
        except struct.error:
            is_whole = False
        if not is_whole:
            raise InputError(
                Cause.MALFORMED,
                f"its bytes are not a {ros_type}; install the publisher's version of that package",
            )
        return _PackedTable(layout, body, np.zeros(1, np.intp))

    return decode


class _Layout:
    """How a value of one type lies in the bytes: a number, an array, a string or a message."""

    def __init__(self, kind: str, fields_of: FieldsOf) -> None:
        self.kind = kind
        self.number = np.dtype(_NUMBERS[kind]) if kind in _NUMBERS else None
        self.fields: dict[str, _Layout] = {}
        self.entry: _Layout | None = None
        entry, bracket, length = kind.removesuffix("]").partition("[")
        self.length = int(length or 0)
        """Of an array; 0 if a count precedes it."""
        if bracket or kind == "string":
            self.entry = _Layout(entry if bracket else "char", fields_of)
        elif "/" in kind:
            fields = fields_of(kind) or {"": "uint8"}  # ROS pads a message that has no fields.
            self.fields = {name: _Layout(own, fields_of) for name, own in fields.items()}
        elif self.number is None:
            raise NotImplementedError(kind)
        self.sizes: list[int] = []
        """If its size is fixed: that size with its padding, by its offset modulo 8."""
        parts = [self.entry] if self.entry else self.fields.values()
        if all(part.sizes for part in parts) and (self.length or not self.entry):
            self.sizes = [self.end(b"", at) - at for at in range(8)]

    def end(self, data: bytes, at: int) -> int:
        """Return the offset after a value that begins, or whose padding begins, at `at`."""
        if self.sizes:
            return at + self.sizes[at % 8]
        if self.number is not None:
            return at + -at % self.number.itemsize + self.number.itemsize
        if not self.entry:
            for field in self.fields.values():
                at = at + field.sizes[at % 8] if field.sizes else field.end(data, at)
            return at
        count = self.length
        if not count:
            at += -at % 4 + 4
            (count,) = _COUNT(data, at - 4)
            if count > len(data):
                return len(data) + 1
        if count and self.entry.number is not None:
            return self.entry.end(data, at) + (count - 1) * self.entry.number.itemsize
        for _ in range(count):
            at = self.entry.end(data, at)
        return at

    def ends(self, data: bytes, offsets: Indices) -> Indices:
        if self.sizes:
            return np.asarray(offsets + np.take(self.sizes, offsets % 8))
        return np.array([self.end(data, at) for at in offsets.tolist()], np.intp)


class _PackedTable(Table):
    def __init__(self, layout: _Layout, data: bytes, offsets: Indices) -> None:
        self._layout, self._data, self._offsets = layout, data, offsets
        self._fields: dict[str, Table] = {}

    def __len__(self) -> int:
        return len(self._offsets)

    def has(self, name: str) -> bool:
        return name in self._layout.fields

    def field(self, name: str) -> Table:
        if not self._fields:
            offsets, previous = self._offsets, None
            for key, layout in self._layout.fields.items():
                offsets = previous.ends(self._data, offsets) if previous else offsets
                self._fields[key], previous = _PackedTable(layout, self._data, offsets), layout
        return self._fields[name]

    @property
    def is_array(self) -> bool:
        return self._layout.kind.endswith("]")

    def entries(self) -> tuple[Table, Indices]:
        return self._entries

    def values(self) -> Any:
        if self._layout.number is not None:
            return self._numbers(self._layout.number)
        starts, lengths = self._extents()
        return [
            self._data[start:end].removesuffix(b"\0").decode(errors="replace")
            for start, end in zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
        ]

    @cached_property
    def _entries(self) -> tuple[Table, Indices]:
        entry, (starts, lengths) = self._layout.entry, self._extents()
        assert entry
        if entry.number is not None:
            size, firsts = entry.number.itemsize, lengths.cumsum() - lengths
            offsets = np.repeat(starts - size * firsts, lengths) + size * np.arange(lengths.sum())
            return _PackedTable(entry, self._data, offsets), lengths
        walked = []
        for at, length in zip(starts.tolist(), lengths.tolist(), strict=True):
            for _ in range(length):
                walked.append(at)
                at = entry.end(self._data, at)
        return _PackedTable(entry, self._data, np.array(walked, np.intp)), lengths

    def _extents(self) -> tuple[Indices, Indices]:
        """Return where the entries of each array or string begin, and how many there are."""
        if self._layout.length:
            return self._offsets, np.full(len(self), self._layout.length)
        counts = self._numbers(np.dtype("<u4")).astype(np.intp)
        return self._offsets + -self._offsets % 4 + 4, counts

    def _numbers(self, dtype: np.dtype[Any]) -> Any:
        """Each number is aligned to its size, so it is an entry of all the data seen as such."""
        size = dtype.itemsize
        return np.frombuffer(self._data, dtype, len(self._data) // size)[-(-self._offsets // size)]
