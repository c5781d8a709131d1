"""`gauss-bary compare`: whether two outputs hold the same tracks, and where they first differ."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from gauss_bary_ros.fusion import NANOSECONDS, Estimate, InputError
from gauss_bary_ros.messages import read_mixture

from ._bag import Bag, StrPath, open_bag
from ._defaults import TOLERANCE
from ._difference import Renumbering, Tolerances, first_difference
from ._errors import ReplayError
from ._table import stamp_text
from ._types import MIXTURE
from ._wiring import absolute, fused_topics


@dataclass(frozen=True)
class Comparison:
    """`cycles` agreed before `difference`, which is None if the outputs are the same."""

    cycles: int
    difference: str | None
    stamp: int | None
    warnings: list[str]


def assert_same_tracks(
    expected: StrPath,
    actual: StrPath,
    *,
    mean_tolerance: float = TOLERANCE,
    covariance_tolerance: float = TOLERANCE,
    weight_tolerance: float = TOLERANCE,
    ignore_ids: bool = False,
    overlap: bool = False,
    topic: str | None = None,
) -> None:
    """Raise `AssertionError`, naming the first time and object, if two output bags differ.

    The order of components and the numbering of ids do not matter. The keyword arguments are the
    options of `gauss-bary compare`. Raises `ReplayError` if a bag cannot be used.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    tolerances = Tolerances(mean_tolerance, covariance_tolerance, weight_tolerance)
    result = compare(
        expected, actual, tolerances, ignore_ids=ignore_ids, overlap=overlap, topic=topic
    )
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    if result.difference:
        raise AssertionError(f"A = {expected} and B = {actual} differ {result.difference}")


def compare(
    a: StrPath,
    b: StrPath,
    tolerances: Tolerances,
    *,
    ignore_ids: bool = False,
    overlap: bool = False,
    topic: str | None = None,
) -> Comparison:
    with open_bag(a) as bag_a, open_bag(b) as bag_b:
        pairs = _pairs(_estimates(bag_a, topic), _estimates(bag_b, topic), overlap)
        ids = None if ignore_ids else Renumbering()
        cycles, difference, stamp, first = 0, None, None, None
        for now, one, other in pairs:
            first = now if first is None else first
            if one is None or other is None:
                problem: str | None = f"only {'B' if one is None else 'A'} has a message"
            else:
                problem = first_difference(one, other, tolerances, ids)
            if problem:
                since = (now - first) / NANOSECONDS
                stamp, difference = now, f"at {stamp_text(now)} (+{since:.3f} s): {problem}"
                break
            cycles += 1
        if first is None:
            raise ReplayError(f"{a} and {b} have no stretch of time in common")
        damage = [f"{bag.path}: {text}" for bag in (bag_a, bag_b) for text in bag.warnings]
        return Comparison(cycles, difference, stamp, damage)


def _estimates(bag: Bag, topic: str | None) -> Iterator[Estimate]:
    topics = [absolute(topic)] if topic else fused_topics(bag) or bag.topics_of(MIXTURE)
    if len(topics) != 1:
        raise bag.error("cannot tell which topic is the fused output; name it with --topic")
    bag.require(topics[0], MIXTURE)
    if not bag.counts[topics[0]]:
        raise bag.error(f"{topics[0]} has no messages")
    for record in bag.records(topics):
        if (message := bag.decode(record)) is None:
            raise ReplayError(f"{bag.path}: {topics[0]} has a damaged message")
        try:
            yield read_mixture(message)
        except InputError as error:
            raise ReplayError(
                f"{bag.path}: a message on {topics[0]} is unusable: {error}"
            ) from None


def _pairs(
    ones: Iterator[Estimate], others: Iterator[Estimate], overlap: bool
) -> Iterator[tuple[int, Estimate | None, Estimate | None]]:
    """The two streams by stamp. With `overlap`, not the start and end that only one has."""
    one, other = next(ones, None), next(others, None)
    met = False
    while stamps := [estimate.stamp for estimate in (one, other) if estimate is not None]:
        now = min(stamps)
        left = one if one is not None and one.stamp == now else None
        right = other if other is not None and other.stamp == now else None
        met = met or (left is not None and right is not None)
        if not overlap or (met and len(stamps) == 2):
            yield now, left, right
        one = one if left is None else next(ones, None)
        other = other if right is None else next(others, None)
