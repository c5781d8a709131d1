"""Goes through a bag with a node's output, and sets the inputs and the truth beside it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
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
    driver: Driver

    @cached_property
    def inputs(self) -> dict[str, Estimate | None]:
        """Each input as the engine sees it: screened, in the output frame, and predicted."""
        return {status.name: status.aligned for status in self.driver.cycle(self.now).inputs}


class Review:
    """`scores` has the fused output under `FUSED` and each input under its topic."""

    def __init__(
        self, bag: Bag, wiring: Wiring, fused_topic: str, truth_topic: str | None, cutoff: float
    ) -> None:
        if not 0 < cutoff < float("inf"):
            raise ReplayError(f"--cutoff must be a distance above 0, not {cutoff:g}")
        self._bag, self.wiring, self.cutoff = bag, wiring, cutoff
        self.fused_topic, self.truth_topic = fused_topic, truth_topic
        self.scores: dict[str, Score] = {}

    def moments(self, progress: bool = False) -> Iterator[Moment]:
        # This engine only aligns the inputs, so it is given nothing to iterate with.
        driver = Driver(
            replace(self.wiring, settings=replace(self.wiring.settings, iteration_budget=0))
        )
        report_topic = self.fused_topic.removesuffix("fused") + "report"
        topics = [*driver.topics, self.fused_topic, *filter(None, [self.truth_topic])]
        if self._bag.types.get(report_topic) == REPORT:
            topics.append(report_topic)
        clock = (
            "auto" if replay_details(self._bag).get("clock", "recorded") == "recorded" else "stamps"
        )
        playback = Playback(self._bag, [*self.wiring.input_topics, self.fused_topic], clock=clock)

        fused: Estimate | None = None
        truth: Estimate | None = None
        arrivals = playback.play(topics, progress=progress)
        for time, together in itertools.groupby(arrivals, key=lambda arrival: arrival.record.time):
            earlier_truth, reports, cycles = truth, [], 0
            for arrival in together:
                driver.deliver(arrival)
                if arrival.record.topic == self.fused_topic:
                    fused, cycles = self._read(arrival, fused), cycles + 1
                elif arrival.record.topic == self.truth_topic:
                    truth = self._read(arrival, truth)
                elif arrival.record.topic == report_topic:
                    reports.append(arrival.message)
            is_new = truth is not earlier_truth
            yield Moment(time, arrival.now, fused, truth, is_new, reports, cycles, driver)

    def score(self, moment: Moment, inputs: bool = True) -> dict[str, tuple[float, float]]:
        """If truth has just arrived, score the sources, and return their GOSPA and NEES."""
        truth = moment.truth
        if truth is None or not moment.truth_is_new:
            return {}
        sources = {FUSED: None if moment.fused is None else unknowns_zeroed(moment.fused)}
        if inputs:
            sources |= {s.topic: moment.inputs[s.name] for s in self.wiring.settings.inputs}
        results = {}
        for name, estimate in sources.items():
            if estimate is not None and len(estimate):
                self._check_comparable(truth, estimate)
                estimate = predict(estimate, truth.stamp, self.wiring.settings.process_noise)
            results[name] = self.scores.setdefault(name, Score(self.cutoff)).add(truth, estimate)
        return results

    def _check_comparable(self, truth: Estimate, estimate: Estimate) -> None:
        if len(truth) and not {"x", "y"} <= set(truth.fields):
            raise ReplayError(
                f"{self.truth_topic} has no x and y fields, so it cannot be the truth"
            )
        if len(truth) and truth.frame != estimate.frame:
            raise ReplayError(
                f"{self.truth_topic} is in frame {truth.frame!r} but the output is in"
                f" {estimate.frame!r}; replay with -p frame:={truth.frame}"
            )

    def _read(self, arrival: Arrival, previous: Estimate | None) -> Estimate | None:
        try:
            return READERS[arrival.record.type](arrival.message)
        except InputError:
            self._bag.warn(f"skipped malformed messages on {arrival.record.topic}")
            return previous
