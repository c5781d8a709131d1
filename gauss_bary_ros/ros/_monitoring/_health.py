"""Judges how the node is doing. `now` is the node's clock, and `wall` seconds on a steady one."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from gauss_bary_ros.fusion import NANOSECONDS, Cycle, Fate, InputSettings, InputStatus, Settings

from ._findings import Finding, Level, Link, Problem, ratio
from ._workload import Workload

_HOLD = 5.0  # seconds that a problem stays on show, so that a slow input's does not flicker
_GRACE = 1.5  # seconds after activation in which silence is only discovery at work
_FAULT = "fault"


class Health:
    """Takes note of messages and cycles, and sums them up on request."""

    def __init__(self, now: int, wall: float) -> None:
        self._activated = self._reported = self._cycled = wall
        self._clock = now  # at the previous report
        self._clock_run = 0.0  # seconds that the clock has advanced since activation
        self._cycle: Cycle | None = None
        self._missed = 0
        self._notices: dict[tuple[str, str], tuple[float, str]] = {}  # by input and cause
        # Since the previous report:
        self._messages: Counter[str] = Counter()
        self._workload = Workload()
        self._withheld: Counter[tuple[str, Fate]] = Counter()  # the most in one cycle

    def count_message(self, name: str) -> None:
        self._messages[name] += 1

    def count_cycle(self, cycle: Cycle, seconds: float, missed: int, wall: float) -> None:
        """Take note of a cycle that ended at `wall`, after `missed` others did not run."""
        self._workload.add(cycle, seconds, missed, since_previous=wall - self._cycled)
        self._cycle, self._cycled = cycle, wall - seconds
        self._missed += missed
        self._withheld |= Counter(cycle.withheld)
        for notice in cycle.notices:
            if notice.withdrawn:
                self._notices.pop((notice.input, notice.cause.value), None)
            else:
                self._notices[notice.input, notice.cause.value] = wall, notice.text

    def count_fault(self, trace: str, wall: float) -> None:
        self._notices["", _FAULT] = wall, f"started afresh after a fault; please report it: {trace}"

    def findings(
        self,
        settings: Settings,
        inputs: Mapping[str, Link],
        motion: Sequence[Link],
        simulated: bool,
        now: int,
        wall: float,
    ) -> list[Finding]:
        """Return a finding for the cycle and one for each input, and begin to count anew.

        `motion` holds the topics of transforms and of the vehicle's odometry.
        """
        if self._clock:
            self._clock_run += max(now - self._clock, 0) / NANOSECONDS
        elapsed = wall - self._reported
        problems = [
            *self._recent("", Level.WARN, wall),
            *self._clock_problems(now, wall),
            *self._workload.problems(settings.rate, simulated, elapsed),
            *(Problem(link.topic, Level.WARN, link.mismatch) for link in motion if link.mismatch),
        ]
        values = self._workload.values(elapsed) | {"missed cycles": self._missed}
        statuses = [self._status(at, source, now) for at, source in enumerate(settings.inputs)]
        blind = all(status.state != "active" for status in statuses)
        findings = [
            Finding("cycle", problems, values),
            *(self._judge_input(status, inputs[status.name], blind, wall) for status in statuses),
        ]
        self._messages, self._workload = Counter(), Workload()
        self._withheld = Counter(self._cycle.withheld if self._cycle else {})
        self._reported, self._clock = wall, now
        return findings

    def _clock_problems(self, now: int, wall: float) -> list[Problem]:
        if wall - self._activated < _GRACE:
            return [] if now else [Problem("starting", Level.OK, "waiting for /clock")]
        if now == 0:
            text = (
                "use_sim_time is true but nothing is on /clock; "
                "play the bag with --clock, or set use_sim_time to false"
            )
            return [Problem("no_clock", Level.ERROR, text)]
        return [Problem("paused", Level.WARN, "the clock is paused")] if now == self._clock else []

    def _status(self, index: int, source: InputSettings, now: int) -> InputStatus:
        """With rate 0 silence brings no cycle, so the last one's status has to be aged."""
        if not self._cycle:
            return InputStatus(source.name, "silent", math.inf, 0, {}, "", None)
        status = self._cycle.inputs[index]
        waited = (now - self._cycle.stamp) / NANOSECONDS
        if status.state == "active" and not self._workload.cycles and waited > source.timeout:
            return replace(status, state="timed_out", age=status.age + waited)
        return status

    def _judge_input(self, status: InputStatus, link: Link, blind: bool, wall: float) -> Finding:
        lost = status.state in ("silent", "timed_out")
        level = Level.ERROR if lost else Level.WARN
        subject, problems, values = link.finding(status.name, level)
        problems += self._recent(status.name, level, wall)
        messages = self._messages[status.name]
        # A publisher has had no chance while the clock stands still, as a paused bag's does.
        waited = min(wall - self._activated, self._clock_run if link.publishers else math.inf)
        if status.state == "silent" and waited < _GRACE:
            problems.append(Problem("starting", Level.OK, "waiting for the first message"))
        elif lost and not problems:
            level = Level.ERROR if blind else Level.WARN
            problems.append(Problem("silent", level, _explain_silence(status, link, messages)))
        values |= {
            "state": status.state,
            "rate (Hz)": ratio(messages, wall - self._reported),
            "age (s)": status.age,
            "received": status.received,
            **{f"dropped: {cause}": count for cause, count in sorted(status.drops.items())},
            **self._withheld_from(status.name),
            **self._agreement(status.name),
        }
        return Finding(subject, problems, values)

    def _withheld_from(self, name: str) -> dict[str, int]:
        """Return how many of the input's tracks nothing stood for, by reason and its setting."""
        return {
            f"withheld: {fate.word} ({fate.setting_of(name) or 'fix the publisher'})": count
            for (source, fate), count in sorted(self._withheld.items())
            if source == name
        }

    def _agreement(self, name: str) -> dict[str, float]:
        """Return how the input agrees with the reference, as far as that is known."""
        agreement = self._cycle.agreements.get(name) if self._cycle else None
        if not agreement:
            return {}
        figures = {
            "share matched": agreement.share_matched,
            "offset x (m)": agreement.offset_x,
            "offset y (m)": agreement.offset_y,
            "time lag (s)": agreement.time_lag,
            "covariance scale": agreement.covariance_scale,
        }
        return {key: figure for key, figure in figures.items() if figure is not None}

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
        return f"messages come on {link.topic}, but none is in use yet"
    if status.state == "timed_out":
        return f"silent: the last usable message on {link.topic} is {status.age:.1f} s old"
    return f"silent: {link.topic} has a publisher, but no usable message has come"
