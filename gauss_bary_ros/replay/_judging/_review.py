"""Goes through a bag with a node's output, and sets the inputs and the truth beside it."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gauss_bary_ros.fusion import Agreement, Cause, Estimate, InputError, unknowns_zeroed

from .._bags._bag import Bag
from .._bags._types import PROVENANCE, REPORT
from .._running._driver import Driver
from .._running._playback import Arrival, Playback, has_clock_topic
from .._running._wiring import Wiring, replay_details
from ._output import topic_beside
from ._paths import PathScores
from ._scoreboard import FUSED, Pair, Scoreboard, Sources
from ._table import Row, score_columns

_LEARNED = (Cause.MISCALIBRATED, Cause.TIME_LAG)


@dataclass
class Moment:
    """What was recorded at one time."""

    time: int
    cycles: list[Sources] = field(default_factory=list)
    """For each fused message, that and the inputs as the engine then saw them."""
    vehicle: tuple[float, float, float] | None = None
    """With a cycle, the vehicle's x, y and yaw, if /tf has them."""
    reports: list[Any] = field(default_factory=list)
    provenances: list[Any] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)
    """The truths, of earlier times, that could be scored by now."""


class Review:
    """`scores` has the fused output under `FUSED` and each input under its topic."""

    def __init__(self, bag: Bag, wiring: Wiring, fused_topic: str, cutoff: float) -> None:
        self._board = Scoreboard(cutoff, wiring.settings.process_noise, wiring.truth)
        if not bag.counts[fused_topic]:
            raise bag.error(f"{fused_topic} has no messages")
        self._bag, self.cutoff, self.scores = bag, cutoff, self._board.scores
        self.fused_topic, self.truth_topic = fused_topic, wiring.truth
        # A muted input on the truth's topic is there only to say how that is read.
        shown = (s.topic for s in wiring.settings.inputs if s.weight or s.topic != wiring.truth)
        self.input_topics = [topic for topic in dict.fromkeys(shown) if topic in bag.types]
        self.frame = self._output_frame()
        self._report_topic = topic_beside(bag, fused_topic, "report", REPORT)
        reports = filter(None, map(bag.decode, bag.records([self._report_topic])))
        self.mode: str = next((report.mode for report in reports), wiring.settings.mode)
        self._paths = PathScores()
        self.reference = wiring.settings.reference
        self.agreements: Mapping[str, Agreement] = {}
        # This engine only aligns and matches the inputs, so it is given nothing to iterate with.
        settings = replace(wiring.settings, frame=self.frame, iteration_budget=0)
        self._wiring = replace(wiring, settings=settings)
        self._driver = Driver(self._wiring)
        self._holes = deque(map(tuple, replay_details(bag).get("holes", ())))

    def moments(self, progress: bool = False) -> Iterator[Moment]:
        for moment in self._moments(progress):
            if self.mode == "barycenter" and self.truth_topic:
                self._paths.add(moment.cycles, moment.pairs)
            yield moment

    def rows(self, *, split: bool = False) -> list[Row]:
        """The scores of each source, once `moments` is through."""
        paths = self._paths.columns()
        return [
            {"source": name, **score_columns(score, split=split), **paths.get(name, {})}
            for name, score in self.scores.items()
        ]

    def findings(self) -> list[str]:
        """What is wrong with the inputs, judged against the reference."""
        return [text for (_, cause), text in self._driver.problems.items() if cause in _LEARNED]

    def _moments(self, progress: bool) -> Iterator[Moment]:
        provenance_topic = topic_beside(self._bag, self.fused_topic, "provenance", PROVENANCE)
        own = self.fused_topic, self._report_topic, provenance_topic, self.truth_topic
        topics = [*filter(None, own), *self._driver.topics]
        arrivals = self._playback().play(topics, progress=progress)
        for time, together in itertools.groupby(arrivals, key=lambda arrival: arrival.record.time):
            moment, outputs = Moment(time, pairs=self._pass_holes(time)), []
            for arrival in together:
                topic = arrival.record.topic
                self._driver.deliver(arrival)
                if topic == self._report_topic:
                    moment.reports.append(arrival.message)
                elif topic == provenance_topic:
                    moment.provenances.append(arrival.message)
                elif topic == self.fused_topic:
                    outputs += read(self._bag, self._wiring, arrival)
                elif topic == self.truth_topic:
                    for truth in read(self._bag, self._wiring, arrival):
                        self._board.add_truth(truth)
            inputs = self._inputs(arrival.now) if outputs else {}
            for fused in outputs:
                moment.vehicle = self._driver.engine.vehicle_pose(fused.stamp)
                moment.pairs += self._pass_holes(time, fused.stamp)
                moment.cycles.append({FUSED: unknowns_zeroed(fused), **inputs})
                moment.pairs += self._board.add_cycle(fused.stamp, moment.cycles[-1])
            yield moment
        yield Moment(self._bag.end, pairs=[*self._pass_holes(math.inf), *self._board.finish()])

    def _playback(self) -> Playback:
        clock = replay_details(self._bag).get("clock")
        if clock in (None, "recorded"):
            clock = "auto"
        elif not has_clock_topic(self._bag):
            clock = "stamps"
        stamped, inputs = [*self.input_topics, self.fused_topic], self._wiring.settings.inputs
        return Playback(self._bag, stamped, inputs=inputs, output=self.fused_topic, clock=clock)

    def _pass_holes(self, time: float, stamp: int = 0) -> list[Pair]:
        """Tell the scoreboard of the cycles that the replay left out before this time and stamp."""
        pairs = []
        while self._holes and self._holes[0] < (time, stamp):
            pairs += self._board.add_cycle(self._holes.popleft()[1], None)
        return pairs

    def _inputs(self, now: int) -> Sources:
        if self.reference:
            self.agreements = self._driver.cycle(now).agreements
        aligned = self._driver.engine.inputs(now)
        by_topic = {source.topic: aligned[source.name] for source in self._wiring.settings.inputs}
        return {topic: by_topic[topic] for topic in self.input_topics}

    def _output_frame(self) -> str:
        """A node that was given no frame publishes none until its first input."""
        messages = map(self._bag.decode, self._bag.records([self.fused_topic]))
        frames = (str(message.header.frame_id).lstrip("/") for message in messages if message)
        return next(filter(None, frames), "")


def read(bag: Bag, wiring: Wiring, arrival: Arrival) -> list[Estimate]:
    """The estimate in a message of an output or the truth, or none if that is malformed."""
    try:
        estimate = wiring.read(arrival.record.topic, arrival.record.type, arrival.message)
    except InputError:
        bag.warn(f"skipped malformed messages on {arrival.record.topic}")
        return []
    return [estimate if estimate.stamp else replace(estimate, stamp=arrival.now)]
