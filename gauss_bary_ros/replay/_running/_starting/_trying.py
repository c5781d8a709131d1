"""Runs the engine with a draft's settings on the start of the bag."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

from gauss_bary_ros.fusion import NANOSECONDS, Cause, Cycle, Provenance

from ..._bags._bag import Bag
from .._driver import Driver
from .._playback import Arrival, Playback
from .._wiring import Wiring, wire
from ._draft import Draft

_TRIAL = 20 * NANOSECONDS
# Shares of tracks need a longer look than faults do, but not every cycle of it.
_SAMPLING_RATE = 2.0  # Hz
_SAMPLED_EVENTS = 6000  # messages and cycles


class Trial(NamedTuple):
    problems: list[str]
    """What the engine says."""
    without_covariance: list[str]
    """The inputs that are of no use for that reason."""
    copies: list[tuple[str, str]]
    """The pairs of inputs that mostly hold the very same values, while those change."""


def try_start(bag: Bag, draft: Draft, clock: str) -> Trial:
    wiring = wire(bag, overrides=draft.values)
    driver, first = Driver(wiring), None
    messages: dict[str, set[bytes]] = {source.name: set() for source in wiring.settings.inputs}
    for time, event in driver.timeline(_arrivals(bag, wiring, clock)):
        if isinstance(event, Cycle) and any(status.received for status in event.inputs):
            for status in event.inputs:
                if status.aligned and status.stated:
                    messages[status.name].add(status.stated.means.tobytes())
            first = first or time
            if time - first > _TRIAL:
                break
    lacking = [name for name, cause in driver.problems if cause == Cause.NO_COVARIANCE]
    unusable = [name for name in lacking if not messages[name]]
    copies = [
        (one, other)
        for (one, own), (other, others) in combinations(messages.items(), 2)
        if len(own & others) > max(2, min(len(own), len(others)) / 2)
    ]
    return Trial(list(driver.problems.values()), unusable, copies)


def provenances(bag: Bag, draft: Draft, clock: str) -> Iterator[Provenance]:
    """What becomes of each track, in the cycles in which several inputs are active."""
    wiring = wire(bag, overrides=draft.values | {"rate": _SAMPLING_RATE})
    driver = Driver(wiring)
    driver.with_provenance = True
    for event in islice(driver.run(_arrivals(bag, wiring, clock)), _SAMPLED_EVENTS):
        if isinstance(event, Cycle) and event.provenance and _count_active(event) > 1:
            yield event.provenance


def _count_active(cycle: Cycle) -> int:
    return sum(status.state == "active" for status in cycle.inputs)


def _arrivals(bag: Bag, wiring: Wiring, clock: str) -> Iterator[Arrival]:
    playback = Playback(bag, wiring.input_topics, inputs=wiring.settings.inputs, clock=clock)
    return playback.play(wiring.topics)
