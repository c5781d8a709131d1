"""Goes through a recording once, and works out what to hand the engine before each cycle."""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from gauss_bary_ros.fusion import NANOSECONDS, InputSettings
from gauss_bary_ros.messages import frame_name, input_stamp

from ..._bags._bag import Bag
from ..._bags._types import REPORT
from .._playback import Arrival, Playback
from .._wiring import Wiring
from ._alignment import Alignment, Message
from ._deliveries import USUAL_DELAY, Deliveries, Delivery
from ._reports import RecordedCycle, read_report
from ._updates import Updates

_REPORTED_SETTINGS = ("mode", "measure", "alpha", "tolerance", "iteration_budget")


@dataclass
class Step:
    """A recorded cycle, with the messages that the node got since the one before."""

    cycle: RecordedCycle
    deliveries: list[Delivery] = field(default_factory=list)
    is_complete: bool = True
    """Whether the bag has every message that the cycle used."""


def find_reports(bag: Bag, node: str) -> str:
    """The topic with the reports of `node`, or else the bag's only topic of reports."""
    topics = [topic for topic in bag.topics_of(REPORT) if bag.counts[topic]]
    topics = [topic for topic in topics if topic == f"{node}/report"] or topics
    if not topics:
        raise bag.error(
            f"--as-recorded follows the node's reports; record {node}/report too, or leave it out"
        )
    if len(topics) > 1:
        raise bag.error("several nodes have reports; pick one with --node")
    return topics[0]


class Plan:
    def __init__(self, bag: Bag, wiring: Wiring, playback: Playback, report_topic: str) -> None:
        self._bag, self._settings, self._report_topic = bag, wiring.settings, report_topic
        self.steps: list[Step] = []
        self.frame = ""
        """That of the recorded output."""
        self._skew = 0  # how far the recorder's clock is ahead of the node's
        self._knows_time = playback.clock != "stamps"
        self.lacks_history = False
        """Whether the node fused messages in cycles that cannot be run, as before the recording."""
        self._recorded_values: defaultdict[str, set[object]] = defaultdict(set)
        self._frames: defaultdict[str, set[str]] = defaultdict(set)  # of each input's messages
        self._has_motion = any(
            bag.counts[topic] for topic in wiring.transforms if topic.endswith("/tf")
        )
        messages = self._read(playback)
        if not self.steps:
            raise bag.error(f"{report_topic} has no readable report in the time to replay")
        for source in self._settings.inputs:
            timed = [
                m._replace(now=self._node_time(m.now, m.recorded)) for m in messages[source.name]
            ]
            self._schedule(source, timed)
            self.lacks_history |= self._had_earlier(source.name, timed)
        self.lacks_history |= not all(step.is_complete for step in self.steps)

    def is_before(self, arrival: Arrival, cycle: RecordedCycle) -> bool:
        """Whether the recorder got a message before the node ran the cycle."""
        now, recorded = arrival.now, arrival.record.time
        return recorded <= cycle.recorded and self._node_time(now, recorded) <= cycle.stamp

    def changed_settings(self) -> Iterator[str]:
        """How the replay's settings differ from those that the reports show."""
        ours = self._settings.parameters()
        for name, values in self._recorded_values.items():
            if others := sorted(map(str, values - {ours[name]})):
                yield f"the recorded node ran with {name} {' and '.join(others)}, not {ours[name]}"

    def dropped_for_transforms(self) -> list[str]:
        """The inputs of which the node gave up a message during the recording."""
        cycles = [step.cycle for step in self.steps]
        return [
            name
            for name, first in cycles[0].inputs.items()
            if any(cycle.inputs[name].unplaced != first.unplaced for cycle in cycles)
        ]

    def missed_updates(self) -> Iterator[tuple[str, int]]:
        """Each input with `updates: by_id` of which the node missed messages, and how many."""
        for source in self._settings.inputs:
            given = (one for step in self.steps for one in step.deliveries)
            numbers = [one.number for one in given if one.source is source]
            missed = numbers[-1] + 1 - numbers[0] - len(numbers) if numbers else 0
            if source.updates == "by_id" and missed:
                yield source.name, missed

    def _had_earlier(self, name: str, messages: list[Message]) -> bool:
        """Whether the first report counts more messages than came in about one cycle."""
        first, last = self.steps[0].cycle, self.steps[-1].cycle
        reach = 2 * (last.recorded - first.recorded) / len(self.steps)
        fresh = sum(abs(message.recorded - first.recorded) <= reach for message in messages)
        return first.inputs[name].received > max(fresh, 1)

    def _node_time(self, now: int, recorded: int) -> int:
        """The node's time at a time of recording, for which the playback's clock said `now`."""
        if self._knows_time:
            return now - self._skew
        following = bisect.bisect_left(self.steps, recorded, key=lambda step: step.cycle.recorded)
        cycle = self.steps[min(following, len(self.steps) - 1)].cycle
        return cycle.stamp + recorded - cycle.recorded

    def _read(self, playback: Playback) -> dict[str, list[Message]]:
        sources, lags = self._settings.inputs, []
        messages: dict[str, list[Message]] = {source.name: [] for source in sources}
        topics = [self._report_topic, *(source.topic for source in sources)]
        for now, record, message in playback.play(topics):
            for source in (source for source in sources if source.topic == record.topic):
                if (stamp := input_stamp(source, message)) is not None:
                    messages[source.name].append(Message(stamp, record.time, now))
                    self._frames[source.name].add(frame_name(message.header.frame_id))
            if record.topic == self._report_topic and (cycle := read_report(message, record.time)):
                if unknown := sorted(messages.keys() - cycle.inputs.keys()):
                    raise self._bag.error(
                        f"the recorded node had the inputs [{', '.join(cycle.inputs)}], and no"
                        f" {unknown[0]}; give its parameter file with --params"
                    )
                own = {name: cycle.inputs[name] for name in messages}
                self.steps.append(Step(cycle._replace(inputs=own)))
                self.frame = self.frame or message.header.frame_id
                lags.append(now - cycle.stamp)
                for name in _REPORTED_SETTINGS:
                    self._recorded_values[name].add(getattr(message, name))
        # If no report is recorded promptly, the clocks differ.
        if playback.clock == "recorded" and not 0 <= min(lags, default=0) <= USUAL_DELAY:
            self._skew = min(lags)
        return messages

    def _schedule(self, source: InputSettings, messages: list[Message]) -> None:
        cycles = [step.cycle for step in self.steps]
        alignment = Alignment(source.name, messages, cycles)
        configured = round(source.time_offset * NANOSECONDS)
        offset = alignment.offset(configured)
        if offset != configured:
            self._recorded_values[f"input.{source.name}.time_offset"].add(offset / NANOSECONDS)
        if source.updates == "by_id":
            may_wait = self._has_motion and self._frames[source.name] != {self.frame}
            batches = Updates(source, messages, cycles, offset, may_wait).batches()
            for step, (batch, is_complete) in zip(self.steps, batches, strict=True):
                step.deliveries += batch
                step.is_complete &= is_complete
            return
        held = alignment.held(offset)
        deliveries = Deliveries(source, messages, cycles, self._settings.transform_timeout)
        for step, index, batch in zip(self.steps, held, deliveries.batches(held), strict=True):
            step.deliveries += batch
            step.is_complete &= index is not None or not step.cycle.inputs[source.name].is_active
