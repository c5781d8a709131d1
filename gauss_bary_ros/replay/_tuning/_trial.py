"""One bag under one choice of settings, scored against its truth."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.fusion import Cause, Cycle, Estimate, InputSettings, Schedule

from .._bags._bag import Bag, open_bag
from .._judging._metrics import CONFIRMED_WEIGHT, Score
from .._judging._review import read
from .._judging._scoreboard import FUSED, Pair, Scoreboard
from .._running._driver import Driver
from .._running._playback import Arrival, Playback
from .._running._wiring import Wiring

LAGS = np.arange(-30, 31) / 20
"""The seconds by which an input is tried as trailing the truth."""

_MISTIMED = (Cause.STALE, Cause.FUTURE_STAMP, Cause.EXPIRED)


@dataclass(frozen=True)
class Recording:
    """A bag, and how the node is connected to it."""

    path: Path
    wiring: Wiring
    clock: str
    cutoff: float

    @property
    def sensors(self) -> list[InputSettings]:
        """The inputs to fit. A muted one stays so."""
        return [source for source in self.wiring.settings.inputs if source.weight]


@dataclass(frozen=True)
class Trial:
    scores: dict[str, Score]
    """Of the output, under `FUSED`, and of each input too if the trial looked at them."""
    lag_errors: dict[str, Floats]
    """In a survey, the error of each input's tracks when they are advanced by each of `LAGS`."""
    mistimed: set[str]
    """The inputs whose stamps the engine objected to."""
    warnings: dict[object, str]
    """By their kind, which is the same from bag to bag."""


def run_trial(recording: Recording, changes: Mapping[str, object], with_inputs: bool) -> Trial:
    """Without `changes` it is a survey, which needs the inputs. So does the score of *hidden*."""
    given, cutoff = recording.wiring.settings, recording.cutoff
    wiring = replace(recording.wiring, settings=given.changed(changes))
    board = Scoreboard(cutoff, given.process_noise, wiring.truth)
    lag_errors = {source.name: np.zeros(len(LAGS)) for source in given.inputs if not changes}
    with open_bag(recording.path) as bag:
        playback = Playback(
            bag, wiring.input_topics, inputs=wiring.settings.inputs, clock=recording.clock
        )
        recorded = (
            one for one in playback.play([wiring.truth]) if one.record.topic == wiring.truth
        )
        stamps = [truth.stamp for one in recorded for truth in read(bag, wiring, one)]
        driver = _SparingDriver(wiring, stamps)
        for pair in _pairs(bag, wiring, playback, driver, board, with_inputs):
            for name, errors in lag_errors.items():
                errors += _lag_errors(pair.sources[alone(name)], pair.truth, cutoff)
        if FUSED not in board.scores:
            raise bag.error(f"{wiring.truth} has no readable message")
    mistimed = {name for name, cause in driver.problems if cause in _MISTIMED}
    warnings: dict[object, str] = {text: text for text in bag.warnings}
    return Trial(board.scores, lag_errors, mistimed, warnings | driver.problems)


def alone(name: str) -> str:
    """The key of an input's own score."""
    return f"{name} alone"


class _SparingDriver(Driver):
    """Repeats the last cycle in place of one with no new input and no truth to be scored by."""

    def __init__(self, wiring: Wiring, truth_stamps: list[int]) -> None:
        super().__init__(wiring)
        rate = wiring.settings.rate
        self._scored = set(map(Schedule(rate).latest, truth_stamps)) if rate else set()
        self._last: Cycle | None = None

    def deliver(self, arrival: Arrival) -> bool:
        if has_news := super().deliver(arrival):
            self._last = None
        return has_news

    def cycle(self, now: int) -> Cycle:
        if self._last is None or now in self._scored:
            self._last = super().cycle(now)
        return self._last


def _pairs(
    bag: Bag,
    wiring: Wiring,
    playback: Playback,
    driver: Driver,
    board: Scoreboard,
    with_inputs: bool,
) -> Iterator[Pair]:
    previous = None
    for event in driver.run(playback.play([*driver.topics, wiring.truth])):
        if not isinstance(event, Cycle):
            for estimate in read(bag, wiring, event) if event.record.topic == wiring.truth else ():
                board.add_truth(estimate)
        elif event is not previous:
            previous, inputs = event, driver.engine.inputs(event.stamp) if with_inputs else {}
            sources = {alone(name): estimate for name, estimate in inputs.items()}
            yield from board.add_cycle(event.stamp, {**sources, FUSED: event.fused.without_marks()})
    yield from board.finish()


def _lag_errors(tracks: Estimate | None, truth: Estimate, cutoff: float) -> Floats:
    """Sum each track's capped distance from the nearest true object, for each of `LAGS`."""
    found, actual = (
        one.select(one.weights >= CONFIRMED_WEIGHT).over(("x", "y", "vx", "vy")).means
        if one and {"x", "y"} <= set(one.fields)
        else np.zeros((0, 4))
        for one in (tracks, truth)
    )
    if not (len(found) and len(actual)):
        return np.zeros(len(LAGS))
    # As complex numbers. The truth's velocity is the better, if it has one.
    (places, velocities), (true_places, true_velocities) = (
        (means[:, ::2] + 1j * means[:, 1::2]).T for means in (found, actual)
    )
    rates = true_velocities if true_velocities.any() else velocities[:, None]
    gaps = abs(places[:, None] - true_places + LAGS[:, None, None] * rates)
    errors: Floats = np.fmin(np.fmin.reduce(gaps, axis=2), cutoff).sum(axis=1)
    return errors
