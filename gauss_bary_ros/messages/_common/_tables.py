"""Many values of one type, read a field at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices

FieldsOf = Callable[[str], dict[str, str]]
"""Gives a message type's fields, with types such as `float64[36]` or `std_msgs/msg/Header[]`."""


@dataclass(frozen=True)
class Ragged:
    """A column of arrays: the entries of all end to end, as columns, and the length of each."""

    entries: Any
    lengths: Indices


class Table(ABC):
    """Rows that are all messages, all arrays, all numbers or all texts."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def has(self, name: str) -> bool:
        """Whether the rows are messages with this field."""

    @abstractmethod
    def field(self, name: str) -> Table:
        """Return that field of each message."""

    @property
    @abstractmethod
    def is_array(self) -> bool:
        """Whether the rows are arrays."""

    @abstractmethod
    def entries(self) -> tuple[Table, Indices]:
        """Return the entries of all arrays end to end, and the length of each array."""

    @abstractmethod
    def values(self) -> Any:
        """Return the numbers or texts, as a NumPy array or a list."""

    def vectors(self) -> Floats:
        """Return points, vectors or quaternions as rows."""
        return np.array([self.field(axis).values() for axis in "xyzw" if self.has(axis)], float).T

    def padded(self, least_width: int = 0) -> Floats:
        """Return arrays of numbers as rows, the shorter ones with zeros at their end."""
        entries, lengths = self.entries()
        filled = np.arange(lengths.max(initial=least_width)) < lengths[:, None]
        numbers = np.zeros(filled.shape)
        numbers[filled] = entries.values()
        return numbers


class AttributeTable(Table):
    """Over the message objects of `rosbags` or `rclpy`."""

    def __init__(self, rows: Sequence[Any] | np.ndarray[Any, Any]) -> None:
        self._rows = rows
        self._sample = rows[0] if len(rows) else None

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, name: str) -> bool:
        return hasattr(self._sample, name)

    def field(self, name: str) -> Table:
        return AttributeTable(list(map(attrgetter(name), self._rows)))

    @property
    def is_array(self) -> bool:
        return isinstance(self._sample, (list, tuple, array, np.ndarray))

    def entries(self) -> tuple[Table, Indices]:
        is_numeric = isinstance(self._sample, (array, np.ndarray))
        entries = np.concatenate(self._rows) if is_numeric else list(chain(*self._rows))
        return AttributeTable(entries), np.array(list(map(len, self._rows)), np.intp)

    def values(self) -> Any:
        return self._rows


class ColumnTable(Table):
    """Over nested dictionaries of columns, as the bytes of a message are decoded to."""

    def __init__(self, columns: Any, count: int) -> None:
        self._columns, self._count = columns, count

    def __len__(self) -> int:
        return self._count

    def has(self, name: str) -> bool:
        return isinstance(self._columns, dict) and name in self._columns

    def field(self, name: str) -> Table:
        return ColumnTable(self._columns[name], self._count)

    @property
    def is_array(self) -> bool:
        return isinstance(self._columns, Ragged) or getattr(self._columns, "ndim", 1) > 1

    def entries(self) -> tuple[Table, Indices]:
        arrays = self._columns
        if not isinstance(arrays, Ragged):
            arrays = Ragged(arrays.ravel(), np.full(self._count, arrays.shape[1]))
        return ColumnTable(arrays.entries, int(arrays.lengths.sum())), arrays.lengths

    def values(self) -> Any:
        return self._columns
