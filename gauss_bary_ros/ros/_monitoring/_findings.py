"""What the node can say of itself."""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

_TIME_TO_ACTIVATE = 10.0  # seconds that a lifecycle manager may take without a word in the log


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
    log_delay: float = 0.0
    """Seconds after its first appearance before it is worth a line in the log."""


class Finding(NamedTuple):
    """The state of one input, or of the cycle."""

    subject: str
    problems: list[Problem]
    values: dict[str, object]


class Link(NamedTuple):
    """A subscribed topic as the ROS graph shows it."""

    topic: str
    publishers: int
    mismatch: str

    def finding(self, name: str, level: Level = Level.WARN) -> Finding:
        """Return what the graph alone tells of the input `name`."""
        problems = [Problem("mismatch", level, self.mismatch)] if self.mismatch else []
        values: dict[str, object] = {"topic": self.topic, "publishers": self.publishers}
        return Finding(f"input {name}", problems, values)


def idle(state: str, inputs: Mapping[str, Link]) -> list[Finding]:
    """Return the findings of a node that runs no cycles."""
    text = f"the node is {state}, so it publishes nothing; activate it, or set autostart"
    cycle = Finding("cycle", [Problem(state, Level.WARN, text, _TIME_TO_ACTIVATE)], {})
    return [cycle, *(link.finding(name) for name, link in inputs.items())]


def ratio(total: float, count: float) -> float:
    """Return a figure for a finding's values: NaN if there was nothing to count."""
    return total / count if count else float("nan")
