"""Goes through a bag with a node's output, and sets the inputs and the truth beside it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from gauss_bary_ros.fusion import Estimate, InputError, predict, unknowns_zeroed

from ._bag import Bag
from ._driver import Driver
from ._errors import ReplayError
from ._metrics import Score
from ._playback import Arrival, Playback
from ._types import REPORT
from ._wiring import READERS, Wiring, replay_details

FUSED = "fused"


@dataclass
class Moment:
    """What had been published by one time of the recording."""

    time: int
    now: int
    fused: Estimate | None
    truth: Estimate | None
    truth_is_new: bool
    reports: list[Any]
    """The `FusionReport` messages of this very time."""
    cycles: int
    """How many fused messages have this very time."""


class Review:
    """`scores` has the fused output under `FUSED` and each input under its topic."""

    def __init__(
        self, bag: Bag, wiring: Wiring, fused_topic: str, truth_topic: str, cutoff: float
    ) -> None:
        if not 0 < cutoff < float("inf"):
            raise ReplayError(f"--cutoff must be a distance above 0, not {cutoff:g}")
        if not bag.counts[fused_topic]:
            raise bag.error(f"{fused_topic} has no messages")
        self._bag, self.cutoff = bag, cutoff
        self.fused_topic, self.truth_topic = fused_topic, truth_topic
        self.input_topics = [t for t in dict.fromkeys(wiring.input_topics) if t in bag.types]
        self.frame = self._output_frame()
        self.scores: dict[str, Score] = {}
        # This engine only aligns the inputs, so it is given nothing to iterate with.
        self._settings = replace(wiring.settings, frame=self.frame, iteration_budget=0)
        self._driver = Driver(replace(wiring, settings=self._settings))

    def moments(self, progress: bool = False) -> Iterator[Moment]:
        report_topic = self.fused_topic.removesuffix("fused") + "report"
        topics = [*self._driver.topics, self.fused_topic, *filter(None, [self.truth_topic])]
        if self._bag.types.get(report_topic) == REPORT:
            topics.append(report_topic)
        clock = "auto" if replay_details(self._bag).get("clock") in (None, "recorded") else "stamps"
        playback = Playback(self._bag, [*self.input_topics, self.fused_topic], clock=clock)

        fused: Estimate | None = None
        truth: Estimate | None = None
        arrivals = playback.play(topics, progress=progress)
        for time, together in itertools.groupby(arrivals, key=lambda arrival: arrival.record.time):
            earlier_truth, reports, cycles = truth, [], 0
            for arrival in together:
                self._driver.deliver(arrival)
                if arrival.record.topic == self.fused_topic:
                    fused, cycles = self._read(arrival, fused), cycles + 1
                elif arrival.record.topic == self.truth_topic:
                    truth = self._read(arrival, truth)
                elif arrival.record.topic == report_topic:
                    reports.append(arrival.message)
            is_new = truth is not earlier_truth
            yield Moment(time, arrival.now, fused, truth, is_new, reports, cycles)

    def inputs(self, moment: Moment) -> dict[str, Estimate | None]:
        """Each input as the engine sees it: screened, in the output frame, and predicted."""
        statuses = zip(self._settings.inputs, self._driver.cycle(moment.now).inputs, strict=True)
        aligned = {source.topic: status.aligned for source, status in statuses}
        return {topic: aligned[topic] for topic in self.input_topics}

    def score(self, moment: Moment, inputs: bool = True) -> dict[str, tuple[float, float]]:
        """If truth has just arrived, score the sources, and return their GOSPA and NEES."""
        truth = moment.truth
        if truth is None or not moment.truth_is_new:
            return {}
        self._check_comparable(truth)
        sources = {FUSED: None if moment.fused is None else unknowns_zeroed(moment.fused)}
        if inputs:
            sources |= self.inputs(moment)
        results = {}
        for name, estimate in sources.items():
            if estimate is not None and len(estimate):
                estimate = predict(estimate, truth.stamp, self._settings.process_noise)
            results[name] = self.scores.setdefault(name, Score(self.cutoff)).add(truth, estimate)
        return results

    def _output_frame(self) -> str:
        """A node that was given no frame publishes none until its first input."""
        messages = map(self._bag.decode, self._bag.records([self.fused_topic]))
        frames = (str(message.header.frame_id).lstrip("/") for message in messages if message)
        return next(filter(None, frames), "")

    def _check_comparable(self, truth: Estimate) -> None:
        advice = "or leave the truth out with --truth ''"
        if len(truth) and not {"x", "y"} <= set(truth.fields):
            raise ReplayError(f"{self.truth_topic} has no x and y; name another topic, {advice}")
        if len(truth) and self.frame and truth.frame != self.frame:
            raise ReplayError(
                f"{self.truth_topic} is in frame {truth.frame!r} but the output is in"
                f" {self.frame!r}; replay with -p frame:={truth.frame}, {advice}"
            )

    def _read(self, arrival: Arrival, previous: Estimate | None) -> Estimate | None:
        try:
            return READERS[arrival.record.type](arrival.message)
        except InputError:
            self._bag.warn(f"skipped malformed messages on {arrival.record.topic}")
            return previous
