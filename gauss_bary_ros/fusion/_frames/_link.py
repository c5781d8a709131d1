"""The history of one frame's pose in its parent."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from transforms3d.axangles import axangle2mat
from transforms3d.quaternions import quat2mat

from .._state._estimate import NANOSECONDS
from ._differentiation import LEAST_SAMPLES, rate_of_change
from ._rigid_motion import Pose, Twist, turn_between

HISTORY = 10 * NANOSECONDS

# A twist is fitted to the samples of this long, but to enough of them to tell a jump from motion
# unless those are too old to say anything about the present.
_WINDOW = 4 * NANOSECONDS // 10
_LONGEST_WINDOW = 3 * NANOSECONDS // 2


class StampedTransform(NamedTuple):
    """The pose of the frame `child` in the frame `parent`."""

    stamp: int
    parent: str
    child: str
    translation: Sequence[float]
    quaternion: Sequence[float]
    """w, x, y, z."""
    static: bool = False


class NotYetError(LookupError):
    """What is missing may still come, and is missing for every later time as well."""

    def __init__(self, reason: str, delay: int = 0) -> None:
        super().__init__(reason)
        self.delay = delay
        """How old the last message of the lacking link was when it came."""


class OwnLinkError(LookupError):
    """What is missing is the link that this node broadcasts, which it must not feed on."""


class Link:
    """As in tf2, each sample names its own parent, and holds until one names another."""

    def __init__(self, first: StampedTransform, now: int) -> None:
        self.static, self._delay = first.static, now - first.stamp
        self.has_moved = False
        self.ahead_since: int | None = None
        self._samples, self._stamps = [first], [first.stamp]

    @property
    def latest(self) -> StampedTransform:
        return self._samples[-1]

    def insert(self, transform: StampedTransform, now: int) -> None:
        """Add a sample, or replace that of the same stamp, and drop those that are too old."""
        stamps, self._delay = self._stamps, now - transform.stamp
        self.has_moved = self.has_moved or _place(transform) != _place(self.latest)
        at = bisect.bisect_left(stamps, transform.stamp)
        place = slice(at, at + (at < len(stamps) and stamps[at] == transform.stamp))
        self._samples[place], stamps[place] = [transform], [transform.stamp]
        old = max(bisect.bisect_right(stamps, now - HISTORY) - 1, 0)
        del self._samples[:old], stamps[:old]

    def parent(self, stamp: int) -> str:
        return self._samples[self._last_until(stamp)].parent

    def require(self, stamp: int, *, with_twist: bool = False) -> None:
        """Raise `LookupError` unless `pose`, and if asked for `twist`, is known at `stamp`."""
        first, last = self._stamps[0], self._stamps[-1]
        if self.static or (first <= stamp <= last and (not with_twist or self._window(stamp)[1:])):
            return
        reason = (
            f"{self.latest.parent!r} -> {self.latest.child!r} is known only from "
            f"{first / NANOSECONDS:.3f} to {last / NANOSECONDS:.3f} s"
        )
        raise NotYetError(reason, self._delay) if stamp >= last else LookupError(reason)

    def pose(self, stamp: int) -> Pose:
        """Return the pose, interpolated along the shortest arc."""
        self.require(stamp)
        at = self._last_until(stamp)
        before, after = self._samples[at], self._samples[min(at + 1, len(self._samples) - 1)]
        pose = Pose(quat2mat(before.quaternion), np.array(before.translation, np.float64))
        if before is after or before.stamp == stamp or before.parent != after.parent:
            return pose
        part = (stamp - before.stamp) / (after.stamp - before.stamp)
        axis, angle = turn_between(before.quaternion, after.quaternion)
        return Pose(
            axangle2mat(axis, part * angle, is_normalized=True) @ pose.rotation,
            pose.translation + part * (after.translation - pose.translation),
        )

    def twist(self, stamp: int) -> Twist:
        """Return how the child of a link that is not static moves in its parent."""
        self.require(stamp, with_twist=True)
        samples = self._window(stamp)
        times = np.array([sample.stamp - stamp for sample in samples]) / NANOSECONDS
        places = np.array([sample.translation for sample in samples], np.float64)
        attitudes = Rotation.from_quat(np.roll([sample.quaternion for sample in samples], -1, 1))
        turns = np.vstack([np.zeros(3), (attitudes[1:] * attitudes[:-1].inv()).as_rotvec()])
        rates, variances = np.hstack(
            [rate_of_change(times, places), rate_of_change(times, turns.cumsum(axis=0))]
        )
        return Twist(rates, np.diag(variances)).seen_from(Pose(self.pose(stamp).rotation.T))

    def _last_until(self, stamp: int) -> int:
        return max(bisect.bisect_right(self._stamps, stamp) - 1, 0)

    def _window(self, stamp: int) -> list[StampedTransform]:
        """Return the samples up to the first at `stamp`, so that later arrivals change nothing."""
        stamps, parent = self._stamps, self.parent(stamp)
        end = max(bisect.bisect_left(stamps, stamp), 1) + 1
        start = min(bisect.bisect_left(stamps, stamp - _WINDOW), end - LEAST_SAMPLES)
        start = min(max(start, bisect.bisect_left(stamps, stamp - _LONGEST_WINDOW)), end - 2)
        return [sample for sample in self._samples[start:end] if sample.parent == parent]


def _place(transform: StampedTransform) -> tuple[float, ...]:
    return (*transform.translation, *transform.quaternion)
