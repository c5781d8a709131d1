"""Integers, texts and UUIDs to 64-bit ids, and ids to UUIDs."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Ids

_IDS = 2**64


def read_ids(values: Sequence[Any], stamp: int) -> tuple[Ids, bool]:
    """Return a different id for each object, or none at all, and whether an id was repeated.

    An empty or repeated value identifies nothing. Beside objects that have an id, such an object
    gets one that holds for this message alone.
    """
    ids = [_number(value) for value in values]
    if len({*ids, None}) > len(ids):
        return np.array(ids, np.uint64), False
    counts = Counter(ids)
    counts.pop(None, None)
    repeated = any(count > 1 for count in counts.values())
    if 1 not in counts.values():
        return np.zeros(0, np.uint64), repeated
    first_spare = _hashed(str(stamp).encode())
    ids = [n if counts[n] == 1 else (first_spare + row) % _IDS for row, n in enumerate(ids)]
    return np.array(ids, np.uint64), repeated


def uuids_of(ids: Ids) -> np.ndarray[Any, np.dtype[np.uint8]]:
    """Return 16 bytes for each id, which `read_ids` reads as that id."""
    words = np.zeros((len(ids), 2), "<u8")
    words[:, 0] = ids
    return words.view(np.uint8)


def _number(value: Any) -> int | None:
    """Keep a number as it is, also one in text or in a UUID's first bytes; hash all else."""
    if value in (None, "", b""):
        return None
    if isinstance(value, int):
        return value % _IDS
    if isinstance(value, str):
        if re.fullmatch("0|[1-9][0-9]{0,18}", value):
            return int(value)
        return _hashed(value.encode(errors="replace"))
    number = int.from_bytes(value, "little")
    return number if number < _IDS else _hashed(value)


def _hashed(data: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest(), "little")
