"""Judges how the node is doing, from its cycles. `wall` is always seconds on a steady clock."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

from gauss_bary_ros.fusion import NANOSECONDS, Cycle, InputSettings, InputStatus, Settings

_HOLD = 5.0  # seconds that a problem stays on show, so that a slow input's does not flicker
_GRACE = 1.5  # seconds after activation in which silence is only discovery at work
_FAULT = "fault"


class Level(IntEnum):
    """As in `diagnostic_msgs/DiagnosticStatus`."""

    OK = 0
    WARN = 1
    ERROR = 2


class Problem(NamedTuple):
    kind: str
    """Stays the same while the text's numbers change, so logs are throttled by it."""
    level: Level
    text: str


class Finding(NamedTuple):
    """The state of one input, or of the cycle."""

    subject: str
    problems: list[Problem]
    values: dict[str, object]


class Link(NamedTuple):
    """An input's topic as the ROS graph shows it."""

    topic: str
    publishers: int
    mismatch: str


def idle(state: str) -> Finding:
    """Return the finding of a node that runs no cycles."""
    text = f"the node is {state}, so it publishes nothing; activate it, or set autostart"
    return Finding("cycle", [Problem(state, Level.WARN, text)], {})


@dataclass
class _Window:
    """Totals since the previous findings."""

    start: float
    messages: Counter[str] = field(default_factory=Counter)
    cycles: int = 0
    missed: int = 0
    starved: int = 0
    seconds: float = 0.0
    longest: float = 0.0
    spent: int = 0
    allowed: int = 0
    components: int = 0
    converged: int = 0


class Health:
    """Takes note of messages and cycles, and sums them up on request."""

    def __init__(self, wall: float) -> None:
        self._started = wall
        self._window = _Window(wall)
        self._cycle: Cycle | None = None
        self._missed = 0
        self._clock = -1
        self._notices: dict[tuple[str, str], tuple[float, str]] = {}  # by input and cause

    def count_message(self, name: str) -> None:
        self._window.messages[name] += 1

    def count_cycle(self, cycle: Cycle, seconds: float, missed: int, wall: float) -> None:
        self._cycle = cycle
        self._missed += missed
        for notice in cycle.notices:
            self._notices[notice.input, notice.cause.value] = wall, notice.text
        window, converged = self._window, int(cycle.converged.sum())
        exhausted = cycle.out_of_time or 0 < cycle.iteration_budget <= cycle.iterations_spent
        window.cycles += 1
        window.missed += missed
        window.starved += exhausted and converged < len(cycle.fused)
        window.seconds += seconds
        window.longest = max(window.longest, seconds)
        window.spent += cycle.iterations_spent
        window.allowed += cycle.iteration_budget
        window.components += len(cycle.fused)
        window.converged += converged

    def count_fault(self, trace: str, wall: float) -> None:
        self._notices["", _FAULT] = wall, f"started afresh after a fault; please report it: {trace}"

    def findings(
        self, settings: Settings, links: Sequence[Link], now: int, wall: float
    ) -> list[Finding]:
        """Return a finding for the cycle and one for each input, and begin a new window."""
        statuses = [self._status(at, source, now) for at, source in enumerate(settings.inputs)]
        blind = all(status.state != "active" for status in statuses)
        findings = [self._judge_cycles(now, wall)] + [
            self._judge_input(status, link, blind, wall)
            for status, link in zip(statuses, links, strict=True)
        ]
        self._window, self._clock = _Window(wall), now
        return findings

    def _status(self, index: int, source: InputSettings, now: int) -> InputStatus:
        """With rate 0 silence brings no cycle, so the last one's status has to be aged."""
        if not self._cycle:
            return InputStatus(source.name, "silent", math.inf, 0, {}, "", None)
        status = self._cycle.inputs[index]
        waited = (now - self._cycle.stamp) / NANOSECONDS
        if status.state == "active" and not self._window.cycles and waited > source.timeout:
            return replace(status, state="timed_out", age=status.age + waited)
        return status

    def _judge_input(self, status: InputStatus, link: Link, blind: bool, wall: float) -> Finding:
        lost = status.state in ("silent", "timed_out")
        level = Level.ERROR if lost else Level.WARN
        problems = self._recent(status.name, level, wall)
        if link.mismatch:
            problems.append(Problem("mismatch", level, link.mismatch))
        messages = self._window.messages[status.name]
        if lost and wall - self._started < _GRACE:
            problems.append(Problem("starting", Level.OK, "waiting for the first message"))
        elif lost and not problems:
            level = Level.ERROR if blind else Level.WARN
            problems.append(Problem("silent", level, _explain_silence(status, link, messages)))
        values = {
            "topic": link.topic,
            "publishers": link.publishers,
            "state": status.state,
            "rate (Hz)": _ratio(messages, wall - self._window.start),
            "age (s)": status.age,
            "received": status.received,
            **{f"dropped: {cause}": count for cause, count in sorted(status.drops.items())},
        }
        return Finding(f"input {status.name}", problems, values)

    def _judge_cycles(self, now: int, wall: float) -> Finding:
        window = self._window
        problems = self._recent("", Level.WARN, wall)
        if now == 0:
            text = "use_sim_time is true but nothing is on /clock; play the bag with --clock"
            problems.append(Problem("no_clock", Level.ERROR, text))
        elif now == self._clock:
            problems.append(Problem("paused", Level.WARN, "the clock is paused"))
        if window.missed:
            level = Level.ERROR if window.missed >= window.cycles else Level.WARN
            text = (
                f"overrun: missed {window.missed} of {window.missed + window.cycles} cycles, and "
                f"the longest took {1e3 * window.longest:.1f} ms; lower rate or iteration_budget"
            )
            problems.append(Problem("overrun", level, text))
        if window.cycles and window.starved == window.cycles:
            text = (
                "the budget ran out in every cycle before all had converged; "
                "raise iteration_budget, time_budget or tolerance"
            )
            problems.append(Problem("budget", Level.WARN, text))
        values: dict[str, object] = {
            "rate (Hz)": _ratio(window.cycles, wall - window.start),
            "mean time (ms)": _ratio(1e3 * window.seconds, window.cycles),
            "longest time (ms)": 1e3 * window.longest,
            "budget used (%)": _ratio(100 * window.spent, window.allowed),
            "converged (%)": _ratio(100 * window.converged, window.components),
            "components": _ratio(window.components, window.cycles),
            "missed cycles": self._missed,
        }
        return Finding("cycle", problems, values)

    def _recent(self, name: str, level: Level, wall: float) -> list[Problem]:
        return [
            Problem(cause, Level.ERROR if cause == _FAULT else level, f"{cause}: {text}")
            for (source, cause), (when, text) in self._notices.items()
            if source == name and wall - when < _HOLD
        ]


def _explain_silence(status: InputStatus, link: Link, messages: int) -> str:
    if not link.publishers:
        return f"silent: nobody publishes on {link.topic}; check input.{status.name}.topic"
    if messages:
        return f"messages come on {link.topic}, but none is in use; check the clock and the timeout"
    if status.state == "timed_out":
        return f"silent: the last usable message on {link.topic} is {status.age:.1f} s old"
    return f"silent: {link.topic} has a publisher, but no usable message has come"


def _ratio(total: float, count: float) -> float:
    return total / count if count else math.nan
