"""A stretch of a bag as the node would have received it: decoded, and on the node's clock."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from tqdm import tqdm

from gauss_bary_ros.fusion import NANOSECONDS, InputSettings
from gauss_bary_ros.messages import input_stamp, read_stamp

from .._bags._bag import END_OF_TIME, Bag
from .._bags._formats._record import Record
from .._bags._types import CLOCK
from .._defaults import CLOCKS
from .._errors import ReplayError
from ._clock import StampClock, TopicClock

CLOCK_TOPIC = "/clock"
_OTHER_CLOCK = 60 * NANOSECONDS  # a stamp this far from its time of recording is not just late
_SAMPLE = 50  # messages that decide which clock the stamps are on


class Arrival(NamedTuple):
    now: int
    """The node's time."""
    record: Record
    message: Any
    """None on a topic that was not to be decoded."""


def has_clock_topic(bag: Bag) -> bool:
    return bag.types.get(CLOCK_TOPIC) == CLOCK and bag.counts[CLOCK_TOPIC] > 0


class Playback:
    """`start` and `end` are seconds from the start of the bag. `stamped` are the topics whose
    stamps tell, with `clock="auto"`, whether the bag was recorded on the node's clock. Those of
    `inputs` are read as the node reads them, with their `time_offset`. `output` is the one that
    the node stamped itself."""

    def __init__(
        self,
        bag: Bag,
        stamped: Collection[str],
        *,
        inputs: Collection[InputSettings] = (),
        output: str = "",
        clock: str = "auto",
        start: float = 0.0,
        end: float | None = None,
    ) -> None:
        if clock not in ("auto", *CLOCKS):
            raise ReplayError(f"clock must be auto, {', '.join(CLOCKS)}, not {clock!r}")
        length = (bag.end - bag.start) / NANOSECONDS
        if not 0 <= start <= length or not start < (math.inf if end is None else end):
            raise ReplayError(f"--start must be before --end, and within the bag's {length:g} s")
        self._bag, self._stamped, self._output = bag, stamped, output
        self._inputs = {source.topic: source for source in inputs}
        self._start = bag.start + round(start * NANOSECONDS)
        self._end = (
            bag.end if end is None or end >= length else bag.start + round(end * NANOSECONDS)
        )
        self.clock = self._choose_clock() if clock == "auto" else clock
        if self.clock == "topic":
            bag.require(CLOCK_TOPIC, CLOCK, "; use --clock stamps")
            self._stamped = [CLOCK_TOPIC]

    def play(
        self,
        decoded: Collection[str],
        undecoded: Collection[str] = (),
        *,
        progress: bool = False,
        tables: bool = False,
    ) -> Iterator[Arrival]:
        """With `progress`, a terminal shows a bar. With `tables`, the inputs' object lists come
        as the node takes them: much faster, but without attributes."""
        lists = {topic for topic, one in self._inputs.items() if tables and one.is_object_list}
        clock: TopicClock | StampClock | None = None
        if self.clock != "recorded":
            first = next(self._stamps(), (self._start, self._start))
            clock = (TopicClock if self.clock == "topic" else StampClock)(*first)
        decoded = {*decoded, *self._stamped}
        with tqdm(
            total=self._end - self._start,
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
            leave=False,
            disable=None if progress else True,
        ) as bar:
            for record in self._records(decoded | {*undecoded}):
                bar.update(record.time - self._start - bar.n)
                message = None
                if record.topic in decoded:
                    message = self._bag.decode(record, as_table=record.topic in lists)
                    if message is None:
                        continue
                if clock and (stamp := self._stamp(record, message)):
                    if isinstance(clock, StampClock) and record.topic == self._output:
                        clock.observe_cycle(stamp, record.time)
                    else:
                        clock.observe(stamp, record.time)
                yield Arrival(clock.now if clock else record.time, record, message)

    def _records(self, topics: Collection[str]) -> Iterator[Record]:
        latest = self._start
        for record in self._bag.records(topics):
            if record.time > self._end:
                return
            if record.time >= self._start or record.topic.endswith("/tf_static"):
                latest = max(latest, record.time)
                yield record._replace(time=latest)

    def _stamps(self) -> Iterator[tuple[int, int]]:
        """Each stamp that was set, with its time of recording."""
        for record in self._records(self._stamped):
            message = self._bag.decode(record)
            if message is not None and (stamp := self._stamp(record, message)):
                yield stamp, record.time

    def _choose_clock(self) -> str:
        offsets = [abs(stamp - time) for stamp, time in itertools.islice(self._stamps(), _SAMPLE)]
        if min(offsets, default=0) < _OTHER_CLOCK:
            return "recorded"
        return "topic" if has_clock_topic(self._bag) else "stamps"

    def _stamp(self, record: Record, message: Any) -> int:
        """The time that a message tells; 0 if it tells none."""
        if record.topic not in self._stamped:
            return 0
        if record.type == CLOCK:
            stamp = int(message.clock.sec * NANOSECONDS + message.clock.nanosec)
        elif source := self._inputs.get(record.topic):
            stamp = input_stamp(source, message) or 0
            stamp += round(source.time_offset * NANOSECONDS) if stamp else 0
        else:
            stamp = read_stamp(message.header)
        return stamp if 0 < stamp < END_OF_TIME else 0
