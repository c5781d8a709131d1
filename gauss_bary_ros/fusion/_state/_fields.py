"""The field names that have a meaning in REP 103."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

POSITION = ("x", "y", "z")
VELOCITY = ("vx", "vy", "vz")
ACCELERATION = ("ax", "ay", "az")
ANGLES = ("roll", "pitch", "yaw")
ANGULAR_VELOCITY = ("vroll", "vpitch", "vyaw")
SIZE = ("length", "width", "height")

POSE = POSITION + ANGLES
TWIST = VELOCITY + ANGULAR_VELOCITY
RATES = (VELOCITY, ACCELERATION, ANGULAR_VELOCITY)
VECTORS = (POSITION, *RATES)
_STANDARD = POSITION + VELOCITY + ACCELERATION + ANGLES + ANGULAR_VELOCITY


def columns(fields: tuple[str, ...], names: Iterable[str]) -> list[int]:
    """Return where those of `names` that are among `fields` stand."""
    return [fields.index(name) for name in names if name in fields]


def completed(fields: tuple[str, ...], *triples: tuple[str, ...]) -> tuple[str, ...]:
    """Return `fields`, followed by the rest of each triple that it has a part of."""
    touched = [triple for triple in triples if columns(fields, triple)]
    return fields + tuple(name for triple in touched for name in triple if name not in fields)


def union(layouts: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    """Return the longest layout, then all other fields, whatever the order of `layouts`."""
    return _union(frozenset(layouts))


@lru_cache(maxsize=256)
def _union(layouts: frozenset[tuple[str, ...]]) -> tuple[str, ...]:
    ranked = sorted(layouts, key=lambda fields: (-len(fields), [*map(_rank, fields)]))
    longest = ranked[0] if ranked else ()
    others = {name for fields in ranked for name in fields if name not in longest}
    return longest + tuple(sorted(others, key=_rank))


def _rank(name: str) -> tuple[int, str]:
    return _STANDARD.index(name) if name in _STANDARD else len(_STANDARD), name
