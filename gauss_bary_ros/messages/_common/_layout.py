"""How a message type lies in its bytes.

The format is the OMG's plain CDR: fields in order, each number aligned to its size, and a 32-bit
count before a sequence or a string. Nesting leaves no trace in it, so a type is a flat series of
runs of numbers and of arrays, and one run of many messages is one structured NumPy array.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._tables import FieldsOf

LITTLE_ENDIAN = b"\0\1\0\0"
"""What the bytes begin with. The last two are options, which a reader ignores."""
COUNT = struct.Struct("<I")

FieldPath = tuple[str, ...]

_NUMBERS = {"bool": "?", "byte": "u1", "char": "u1", "float32": "<f4", "float64": "<f8"} | {
    f"{sign}int{8 * size}": f"<{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)
}


class Run:
    """Successive numbers, none wider than the first, so that their padding is always the same."""

    def __init__(self, numbers: dict[FieldPath, np.dtype[Any]]) -> None:
        formats, offsets = list(numbers.values()), []
        self.alignment, self.size = formats[0].base.itemsize, 0
        for number in formats:
            offsets.append(self.size + -self.size % number.base.itemsize)
            self.size = offsets[-1] + number.itemsize
        names = [f"f{at}" for at in range(len(formats))]
        self.dtype = np.dtype({"names": names, "formats": formats, "offsets": offsets})
        self.numbers = list(zip(numbers, names, [number.shape for number in formats], strict=True))
        """The path of each in the message, its name in `dtype`, and its shape."""


class Array:
    """A text, a sequence, or a fixed number of messages or texts."""

    def __init__(self, path: FieldPath, kind: str, fields_of: FieldsOf) -> None:
        entry, _, length = kind.removesuffix("]").partition("[")
        self.path, self.is_text = path, kind == "string"
        self.entry = Layout("char" if self.is_text else entry, fields_of)
        self.number, self.holds_texts = _dtype_of(entry), entry == "string" and not self.is_text
        self.length = int(length or 0)
        """0 if a count precedes the entries."""
        self.alignment = 1 if self.length else COUNT.size


class Layout:
    """The steps of one type. It raises `NotImplementedError` for a rare one, as a wide string."""

    def __init__(self, kind: str, fields_of: FieldsOf) -> None:
        self.steps: list[Run | Array] = []
        numbers: dict[FieldPath, np.dtype[Any]] = {}
        for path, leaf in _leaves((), kind, fields_of):
            number, first = _dtype_of(leaf), next(iter(numbers.values()), None)
            if first is not None and (number is None or number.base.itemsize > first.base.itemsize):
                self.steps.append(Run(numbers))
                numbers = {}
            if number is None:
                self.steps.append(Array(path, leaf, fields_of))
            else:
                numbers[path] = number
        self.steps += [Run(numbers)] if numbers else []
        run, *others = self.steps
        is_dense = isinstance(run, Run) and not others and not run.size % run.alignment
        self.dense_run = run if isinstance(run, Run) and is_dense else None
        """Its only step, if an array of this type has no padding between its entries."""


def _leaves(path: FieldPath, kind: str, fields_of: FieldsOf) -> Iterator[tuple[FieldPath, str]]:
    if kind.endswith("]") or kind == "string" or kind in _NUMBERS:
        yield path, kind
    elif "/" in kind:
        fields = fields_of(kind) or {"": "uint8"}  # ROS pads a message that has no fields.
        for name, own in fields.items():
            yield from _leaves((*path, name), own, fields_of)
    else:
        raise NotImplementedError(kind)


def _dtype_of(kind: str) -> np.dtype[Any] | None:
    """Return the type of a number or of a fixed array of numbers, and None for all else."""
    entry, bracket, length = kind.removesuffix("]").partition("[")
    if entry not in _NUMBERS or (bracket and not length):
        return None
    return np.dtype((_NUMBERS[entry], (int(length),) if length else ()))
