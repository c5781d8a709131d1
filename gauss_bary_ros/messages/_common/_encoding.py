"""Field values into the bytes of a message, an array of messages a column at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import la

from ._layout import COUNT, LITTLE_ENDIAN, Array, FieldPath, Layout, Run
from ._tables import FieldsOf, Ragged

_Pieces = list[tuple[int, bytes]]
"""Bytes, each after its alignment. The padding is known only once all before them is."""


def encoder(ros_type: str, fields_of: FieldsOf) -> Callable[[Mapping[str, Any]], bytes]:
    """Return a function from `Values` to bytes. Fields that are left out are zero or empty."""
    layout = Layout(ros_type, fields_of)

    @la.quietly  # A number too large for a float32 becomes infinite.
    def encode(values: Mapping[str, Any]) -> bytes:
        body = bytearray()
        for alignment, data in _one(layout, values):
            if padding := -len(body) % alignment:
                body += bytes(padding)
            body += data
        return LITTLE_ENDIAN + body

    return encode


def _one(layout: Layout, values: Any) -> _Pieces:
    """Return the pieces of one value."""
    pieces = []
    for step in layout.steps:
        if isinstance(step, Run):
            pieces.append((step.alignment, _packed(step, values, 1)))
            continue
        entries = _at(step.path, values)
        if step.is_text:
            pieces.append(_text(entries))
        elif entries is None:
            pieces += _counted(step, step.length) + _one(step.entry, None) * step.length
        elif step.number is not None:
            numbers = np.asarray(entries, step.number)
            pieces += _counted(step, numbers.size)
            pieces += [(numbers.itemsize, numbers.tobytes())] if numbers.size else []
        elif step.holds_texts:
            pieces += [*_counted(step, len(entries)), *map(_text, entries)]
        elif isinstance(entries, dict):
            pieces += _arrays(step, entries, [_row_count(entries)])[0]
        else:
            pieces += _counted(step, len(entries))
            pieces += chain.from_iterable(_one(step.entry, entry) for entry in entries)
    return pieces


def _many(layout: Layout, columns: Any, count: int) -> list[_Pieces]:
    """Return the pieces of each row. A number or a text in place of a column holds for all."""
    steps: list[Iterable[_Pieces]] = []
    for step in layout.steps:
        if isinstance(step, Run):
            data, size = _packed(step, columns, count), step.size
            steps.append(
                [[(step.alignment, data[at : at + size])] for at in range(0, len(data), size)]
            )
            continue
        column = _at(step.path, columns)
        if step.is_text:
            is_common = column is None or isinstance(column, str)
            steps.append([[_text(column)]] * count if is_common else [[_text(t)] for t in column])
        elif isinstance(column, Ragged):
            steps.append(_arrays(step, column.entries, column.lengths.tolist()))
        else:
            steps.append(_arrays(step, column, [step.length if column is None else 1] * count))
    return [[*chain(*row)] for row in zip(*steps, strict=True)]


def _arrays(step: Array, entries: Any, lengths: list[int]) -> list[_Pieces]:
    """Return the pieces of arrays whose entries are given end to end."""
    bounds = pairwise(accumulate(lengths, initial=0))
    if run := step.entry.dense_run:
        data, size = _packed(run, entries, sum(lengths)), run.size
        return [
            [*_counted(step, end - start), (run.alignment, data[start * size : end * size])]
            if end > start
            else _counted(step, 0)
            for start, end in bounds
        ]
    rows = _many(step.entry, entries, sum(lengths))
    return [[*_counted(step, end - start), *chain(*rows[start:end])] for start, end in bounds]


def _packed(run: Run, columns: Any, count: int) -> bytes:
    data = bytearray(count * run.size)
    rows = np.frombuffer(data, run.dtype)
    for path, name, shape in run.numbers if count else ():
        if (column := _at(path, columns)) is not None:
            rows[name] = np.reshape(column, (-1, *shape)) if shape else column
    return bytes(data)


def _counted(step: Array, length: int) -> _Pieces:
    if step.length not in (0, length):
        raise ValueError(f"{'.'.join(step.path)} needs {step.length} entries, not {length}")
    return [] if step.length else [(COUNT.size, COUNT.pack(length))]


@lru_cache(maxsize=256)  # Most are names that every cycle repeats.
def _text(text: str | None) -> tuple[int, bytes]:
    data = (text or "").encode() + b"\0"
    return COUNT.size, COUNT.pack(len(data)) + data


def _at(path: FieldPath, values: Any) -> Any:
    for name in path:
        if values is None:
            break
        values = values.get(name)
    return values


def _row_count(columns: Any) -> int:
    """Return the length of the first column, or -1 if there is none."""
    if isinstance(columns, dict):
        return next((count for count in map(_row_count, columns.values()) if count >= 0), -1)
    if isinstance(columns, Ragged):
        return len(columns.lengths)
    return len(columns) if isinstance(columns, (list, np.ndarray)) else -1
