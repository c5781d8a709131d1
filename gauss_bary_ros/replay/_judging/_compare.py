"""`gauss-bary compare`: whether two outputs hold the same tracks, and where they first differ."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gauss_bary_ros.fusion import NANOSECONDS, Estimate, InputError
from gauss_bary_ros.messages import read_stamp

from .._bags._bag import Bag, StrPath, open_bag
from .._bags._types import MIXTURE
from .._defaults import TOLERANCE
from .._errors import ReplayError
from .._running._parameters._document import DEFAULT_NODE
from .._running._wiring import (
    OBJECT_LISTS,
    READERS,
    absolute,
    fused_topics,
    readable,
    replay_details,
)
from ._difference import Renumbering, Tolerances, first_difference
from ._explanation import likely_cause
from ._pairing import pairs
from ._table import stamp_text


@dataclass(frozen=True)
class Comparison:
    """`cycles` agreed before `difference`, which is None if the outputs are the same."""

    cycles: int
    difference: str | None
    stamp: int | None
    warnings: list[str]
    cause: str | None = None
    """What else than a change may explain the difference between a recording and its replay."""

    @property
    def explained(self) -> str:
        return "\n".join(filter(None, [self.difference, self.cause and f"note: {self.cause}"]))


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
        raise AssertionError(f"A = {expected} and B = {actual} differ {result.explained}")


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
        output_a, output_b = _Output(bag_a, topic), _Output(bag_b, topic)
        # Such a replay leaves cycles out on purpose, and a recorder may have lost a few.
        only_shared = any(replay_details(bag).get("as_recorded") for bag in (bag_a, bag_b))
        paired = pairs(output_a.stamps, output_b.stamps, overlap=overlap, only_shared=only_shared)
        ids = None if ignore_ids else Renumbering()
        stamps, problem = [], None
        for now, in_a, in_b in paired:
            stamps.append(now)
            if in_a is None or in_b is None:
                problem = f"only {'B' if in_a is None else 'A'} has a message"
            else:
                problem = first_difference(output_a.at(in_a), output_b.at(in_b), tolerances, ids)
            if problem:
                break
        cause = None
        if problem or not stamps:
            cause = likely_cause(bag_a, bag_b, (output_a.topic, output_b.topic), stamps)
        if not stamps:
            lack = f"{a} and {b} have no stretch of time in common"
            raise ReplayError(f"{lack}: {cause}" if cause else lack)
        damage = [f"{bag.path}: {text}" for bag in (bag_a, bag_b) for text in bag.warnings]
    if not problem:
        return Comparison(len(stamps), None, None, damage)
    difference = f"at {stamp_text(stamps[-1])} ({_since_the_start(stamps)}): {problem}"
    return Comparison(len(stamps) - 1, difference, stamps[-1], damage, cause)


def _since_the_start(stamps: list[int]) -> str:
    steps = [later - earlier for earlier, later in itertools.pairwise(stamps)]
    elapsed = f"{sum(step for step in steps if step > 0) / NANOSECONDS:+.3f} s"
    return f"{elapsed}, after the clock jumped back" if min(steps, default=0) < 0 else elapsed


class _Output:
    """The messages on one topic of a bag, which are asked for in their order."""

    def __init__(self, bag: Bag, topic: str | None) -> None:
        topics = [absolute(topic)] if topic else _likely_outputs(bag)
        if len(topics) != 1:
            raise bag.error("cannot tell which topic is the fused output; name it with --topic")
        self._bag, self.topic = bag, topics[0]
        if bag.types.get(self.topic) not in OBJECT_LISTS:
            bag.require(self.topic, MIXTURE, "; --topic takes mixtures and known object lists")
        readable(bag, self.topic)
        self.stamps = [read_stamp(message.header) for message in self._messages()]
        if not self.stamps:
            raise bag.error(f"{self.topic} has no messages")
        self._unread = enumerate(self._messages())

    def at(self, place: int) -> Estimate:
        message = next(message for number, message in self._unread if number == place)
        try:
            return READERS[self._bag.types[self.topic]](message)
        except InputError as error:
            raise ReplayError(
                f"{self._bag.path}: a message on {self.topic} is unusable: {error}"
            ) from None

    def _messages(self) -> Iterator[Any]:
        for message in map(self._bag.decode, self._bag.records([self.topic])):
            if message is None:
                raise ReplayError(f"{self._bag.path}: {self.topic} has a damaged message")
            yield message


def _likely_outputs(bag: Bag) -> list[str]:
    lists = [topic for topic, ros_type in bag.types.items() if ros_type in OBJECT_LISTS]
    own = [topic for topic in lists if topic == f"{DEFAULT_NODE}/objects"]
    return fused_topics(bag) or own or bag.topics_of(MIXTURE) or lists
