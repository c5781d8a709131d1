"""Which message of one output goes with which of another, where clocks may jump back."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

Moment = tuple[int, int]
"""How often the clock has jumped back, and a stamp. Unlike stamps, moments never go back."""


class Pair(NamedTuple):
    """The messages of one cycle, by their place in each output."""

    stamp: int
    a: int | None
    b: int | None


def pairs(
    a: Sequence[int], b: Sequence[int], *, overlap: bool, only_shared: bool
) -> Iterator[Pair]:
    """Pair two outputs' stamps in order.

    With `overlap`, the start and end that only one has are left out, and with `only_shared` too,
    every stamp that the two do not have equally often.
    """
    in_a, in_b = _by_moment(a), _by_moment(b)
    if overlap:
        shift = _jumps_missed(in_a, in_b)
        in_b = {(jumps + shift, stamp): places for (jumps, stamp), places in in_b.items()}
    moments = sorted(in_a.keys() | in_b.keys())
    if overlap:
        shared = [m for m in moments if len(in_a.get(m, ())) == len(in_b.get(m, ()))]
        last = min(max(in_a), max(in_b))
        inner = [moment for moment in moments if shared and shared[0] <= moment <= last]
        if inner and last in in_a and last in in_b and last != shared[-1]:
            inner.pop()  # One ends between two cycles of the same stamp.
        moments = shared if only_shared else inner
    for moment in moments:
        for places in itertools.zip_longest(in_a.get(moment, ()), in_b.get(moment, ())):
            yield Pair(moment[1], *places)


def _by_moment(stamps: Sequence[int]) -> dict[Moment, list[int]]:
    places: dict[Moment, list[int]] = {}
    jumps = 0
    for place, stamp in enumerate(stamps):
        jumps += place > 0 and stamp < stamps[place - 1]
        places.setdefault((jumps, stamp), []).append(place)
    return places


def _jumps_missed(a: Iterable[Moment], b: Iterable[Moment]) -> int:
    """How many jumps of the clock B began later than A: the number that pairs the most stamps."""
    jumps_at = defaultdict(list)
    for jumps, stamp in a:
        jumps_at[stamp].append(jumps)
    votes = Counter(other - jumps for jumps, stamp in b for other in jumps_at[stamp])
    return max(votes, key=lambda shift: (votes[shift], -abs(shift)), default=0)
