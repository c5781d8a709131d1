"""The bytes of a message into columns, without building its objects.

`rclpy` takes 12 ms to build 100 tracked objects, so three such inputs would fill most of a cycle
at 20 Hz.
"""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from gauss_bary_ros.fusion import Cause, InputError

from ._layout import COUNT, LITTLE_ENDIAN, Array, Layout, Run
from ._tables import ColumnTable, FieldsOf, Ragged

_Found = defaultdict[Run | Array, list[Any]]
"""The bytes of each run, and the length of each array, every time that it occurs."""


def decoder(
    ros_type: str, fields_of: FieldsOf, fallback: Callable[[bytes], Any]
) -> Callable[[bytes], Any]:
    """Return a function from bytes to what `feed` takes as their message; it raises `InputError`.

    Rare field types and encodings, such as wide strings and big-endian data, go to `fallback`.
    """
    try:
        layout = Layout(ros_type, fields_of)
    except (NotImplementedError, ValueError):  # The latter for an array too long for NumPy.
        return fallback

    def decode(data: bytes) -> Any:
        if not data.startswith(LITTLE_ENDIAN[:2]):
            return fallback(data)
        found: _Found = defaultdict(list)
        try:
            _walk(layout, 1, data[len(LITTLE_ENDIAN) :], 0, found)
        except (struct.error, EOFError):
            raise InputError(
                Cause.MALFORMED,
                f"its bytes are not a {ros_type}; install the publisher's version of that package",
            ) from None
        return ColumnTable(_columns(layout, found), 1)

    return decode


def _walk(layout: Layout, count: int, data: bytes, at: int, found: _Found) -> int:
    """Note the parts of `count` values that begin at `at`, and return the offset after them."""
    rows, together = (1, count) if layout.dense_run else (count, 1)
    for _ in range(rows):
        for step in layout.steps:
            at += -at % step.alignment
            if isinstance(step, Run):
                start, at = at, at + together * step.size
                found[step].append(data[start:at])
                continue
            if not (length := step.length):
                (length,), at = COUNT.unpack_from(data, at), at + COUNT.size
            found[step].append(length)
            if length:
                at = _walk(step.entry, length, data, at, found)
        if at > len(data):
            raise EOFError
    return at


def _columns(layout: Layout, found: _Found) -> Any:
    """Return the values of one type, nested as its fields are."""
    root: dict[str, Any] = {}
    for step in layout.steps:
        if isinstance(step, Run):
            rows = np.frombuffer(b"".join(found[step]), step.dtype)
            columns = [(path, rows[name]) for path, name, _ in step.numbers]
        else:
            columns = [(step.path, _arrays(step, found))]
        for path, column in columns:
            if not path:
                return column
            parent = root
            for name in path[:-1]:
                parent = parent.setdefault(name, {})
            parent[path[-1]] = column
    return root


def _arrays(step: Array, found: _Found) -> Any:
    entries, lengths = _columns(step.entry, found), found[step]
    if not step.is_text:
        return Ragged(entries, np.array(lengths, np.intp))
    data, bounds = entries.tobytes(), pairwise(accumulate(lengths, initial=0))
    return [data[start:end].removesuffix(b"\0").decode(errors="replace") for start, end in bounds]
