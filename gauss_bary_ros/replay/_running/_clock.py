"""The time that the node would have seen, for bags whose stamps are not on the recorder's clock."""

from __future__ import annotations

from gauss_bary_ros.fusion import NANOSECONDS

_PLAUSIBLE_STEP = 5 * NANOSECONDS
_WITNESSES_OF_A_JUMP = 3


class TopicClock:
    """Follows /clock exactly, as a node on simulated time does."""

    def __init__(self, now: int, recorded: int) -> None:
        self.now = now

    def observe(self, stamp: int, recorded: int) -> None:
        self.now = stamp


class StampClock:
    """Follows the newest stamp. One wild stamp does not move it; several in a row are a jump."""

    def __init__(self, now: int, recorded: int) -> None:
        self.now = now
        self._recorded = recorded
        self._doubts = 0
        self._last_cycle = 0

    def observe_cycle(self, stamp: int, recorded: int) -> None:
        """Take note of a stamp of the node's own, which shows a jump back of any size."""
        if stamp < self._last_cycle:
            self.now = stamp
        self._last_cycle = stamp
        self.observe(stamp, recorded)

    def observe(self, stamp: int, recorded: int) -> None:
        """Take note of a stamp that the recorder received at the time `recorded`."""
        waited = recorded - self._recorded
        if -_PLAUSIBLE_STEP <= stamp - self.now <= _PLAUSIBLE_STEP + waited:
            self.now = max(self.now, stamp)
        elif self._doubts + 1 < _WITNESSES_OF_A_JUMP:
            self._doubts += 1
            return
        else:
            self.now = stamp
        self._recorded, self._doubts = recorded, 0
