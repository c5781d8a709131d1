"""The vehicle's twist as its odometry states it."""

from __future__ import annotations

import bisect

from .._state._estimate import NANOSECONDS
from ._link import HISTORY, NotYetError
from ._rigid_motion import Twist


class EgoOdometry:
    """The recent twists of `frame`, interpolated like transforms."""

    def __init__(self) -> None:
        self.frame = ""
        self.is_blank = False
        """Whether the last message disowned its speed, or none has had a value or a variance."""
        self._was_ever_set = False
        self._stamps: list[int] = []
        self._twists: list[Twist] = []

    def add(self, stamp: int, frame: str, twist: Twist, now: int, *, disowned: bool) -> None:
        self._was_ever_set |= bool(twist.mean.any() or twist.covariance.any())
        self.is_blank = disowned or not self._was_ever_set
        if frame != self.frame:
            self.frame, self._stamps, self._twists = frame, [], []
        at = bisect.bisect_right(self._stamps, stamp)
        self._stamps.insert(at, stamp)
        self._twists.insert(at, twist)
        old = min(bisect.bisect_left(self._stamps, now - HISTORY), len(self._stamps) - 1)
        del self._stamps[:old], self._twists[:old]

    @property
    def span(self) -> int:
        """The nanoseconds for which it is known."""
        return self._stamps[-1] - self._stamps[0] if self._stamps else 0

    def twist(self, stamp: int) -> Twist:
        """Return the twist at `stamp`, or raise `LookupError` with the reason."""
        stamps = self._stamps
        if not stamps:
            raise NotYetError("nothing has come on ego_odometry")
        if not stamps[0] <= stamp <= stamps[-1]:
            raise (NotYetError if stamp > stamps[-1] else LookupError)(
                f"ego_odometry is known only from {stamps[0] / NANOSECONDS:.3f} "
                f"to {stamps[-1] / NANOSECONDS:.3f} s"
            )
        at = bisect.bisect_left(stamps, stamp)
        if stamps[at] == stamp:
            return self._twists[at]
        before, after = self._twists[at - 1 : at + 1]
        part = (stamp - stamps[at - 1]) / (stamps[at] - stamps[at - 1])
        return Twist(before.mean + part * (after.mean - before.mean), after.covariance)
