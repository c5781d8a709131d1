"""A tree of frames in time, like tf2's. The engine has its own so that replay needs no ROS."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from .._state._estimate import NANOSECONDS
from .._state._faults import Cause, InputError
from ._link import HISTORY, Link, NotYetError, StampedTransform
from ._rigid_motion import Pose, Twist

_MOST_FRAMES = 1000
_LONGEST_LEAD = NANOSECONDS // 2
_LATEST = 2**63
# The world-fixed frames of REP 105 and their usual variants, under any prefix.
_WORLD_FIXED = re.compile(r"(.*[/_])?(odom|map|earth|world|utm)(_combined|_frame)?")
_VEHICLE = re.compile(r"(.*[/_])?(base_link|base_footprint)")


class FrameTree:
    """Looks up transforms at a time: interpolated between samples, never extrapolated.

    A look-up that cannot be answered raises `LookupError` with the reason.
    """

    def __init__(self, fixed_frame: str = "") -> None:
        self._links: dict[str, Link] = {}
        self._fixed_frame = fixed_frame

    def add(self, transform: StampedTransform, now: int) -> bool:
        """Record a transform, or raise `InputError`; return whether `rest_frame` may change."""
        parent, child = transform.parent, transform.child
        length, link = math.hypot(*transform.quaternion), self._links.get(child)
        if not (abs(length - 1) < 0.1 and math.hypot(*transform.translation) < 1e30):
            problem = "is not finite, or its quaternion is not of length 1"
        elif not parent or not child or parent == child:
            problem = "needs two different frame names"
        elif not transform.static and transform.stamp > now + HISTORY:
            # Left from before a jump back, it would stand in for transforms yet to come.
            problem = "is stamped far ahead of the clock; set use_sim_time alike on all nodes"
        elif link is None and len(self._links) >= _MOST_FRAMES:
            problem = f"is over the limit of {_MOST_FRAMES} frames"
        elif link is None or link.static or transform.static:
            self._links[child] = Link(transform, now)
            return True
        else:
            before = link.latest.parent, link.has_moved
            link.insert(transform, now)
            return before != (parent, link.has_moved)
        raise InputError(Cause.BAD_TRANSFORM, f"the transform {parent!r} -> {child!r} {problem}")

    def check_clock(self, transform: StampedTransform, now: int) -> None:
        """Raise `InputError` if a recorded transform of a vehicle's motion stays in the future.

        Corrections such as `map` to `odom`, and constant links, are dated ahead on purpose. A clock
        that has merely stalled catches up at once.
        """
        child, lead, link = transform.child, transform.stamp - now, self._links[transform.child]
        if lead <= _LONGEST_LEAD:
            link.ahead_since = None
        elif link.ahead_since is None:
            link.ahead_since = now
        elif now - link.ahead_since > _LONGEST_LEAD and link.has_moved and not self.is_fixed(child):
            raise InputError(
                Cause.BAD_TRANSFORM,
                f"the transform {transform.parent!r} -> {child!r} is stamped "
                f"{lead / NANOSECONDS:.3f} s ahead of the clock, so messages that are on time get "
                "an old pose; synchronise its publisher's clock",
            )

    def forget_moving(self) -> None:
        """Keep only the static transforms, which are not published again."""
        self._links = {name: link for name, link in self._links.items() if link.static}

    def require(self, target: str, source: str, stamp: int, *, with_twist: bool = False) -> None:
        """Raise what `pose`, and if asked for `twist`, would, at a fraction of their cost."""
        for branch in self._branches(target, source, stamp):
            for name in branch:
                self._links[name].require(stamp)
        for name, _ in self._moving(target, source, stamp) if with_twist else ():
            self._links[name].require(stamp, with_twist=True)

    def pose(self, target: str, source: str, stamp: int) -> Pose:
        """Return the pose of `source` in `target`."""
        poses = [Pose(), Pose()]
        for side, branch in enumerate(self._branches(target, source, stamp)):
            for name in branch:
                poses[side] = self._links[name].pose(stamp) @ poses[side]
        return poses[0].inverse() @ poses[1]

    def twist(self, target: str, source: str, stamp: int) -> Twist:
        """Return how `source` moves in `target`, along its own axes."""
        total = Twist()
        for name, carries_source in self._moving(target, source, stamp):
            twist = self._links[name].twist(stamp).seen_from(self.pose(source, name, stamp))
            total += twist if carries_source else -twist
        return total

    def newest_stamp(self, target: str, source: str) -> int:
        """Return the latest time at which every link between the two is known."""
        links = [self._links[name] for side in self._branches(target, source) for name in side]
        return min((link.latest.stamp for link in links if not link.static), default=_LATEST)

    def are_rigid(self, first: str, second: str) -> bool:
        """Return whether only static links join the two."""
        return self.newest_stamp(first, second) == _LATEST

    def are_connected(self, first: str, second: str) -> bool:
        return self._ancestry(first)[-1] in self._ancestry(second)

    def on_one_vehicle(self, first: str, second: str) -> bool:
        """Return whether the two are connected, and not by way of a frame at rest."""
        if not self.are_connected(first, second):
            return False
        links = [self._links[name] for branch in self._branches(first, second) for name in branch]
        return not any(self.is_fixed(link.latest.parent) for link in links if not link.static)

    def rest_frame(self, name: str) -> str:
        """Return the frame at rest above a moving frame; empty if `name` is not known to move."""
        found = ""
        for frame in self._ancestry(name)[:-1]:
            if self.is_fixed(frame):
                break
            # A survey's constant link may be on /tf too, but a parked vehicle is going to move.
            link = self._links[frame]
            if link.has_moved or (not link.static and _VEHICLE.fullmatch(frame)):
                found = link.latest.parent
        return found

    def is_fixed(self, name: str) -> bool:
        """Return whether the frame is at rest, by its name or by the user's word."""
        return name == self._fixed_frame or bool(_WORLD_FIXED.fullmatch(name))

    def _moving(self, target: str, source: str, stamp: int) -> Iterator[tuple[str, bool]]:
        """Yield each link between the two that is motion, and whether it is on the source's side.

        By REP 105 a link above a frame at rest, such as `map` to `odom`, holds a localiser's
        corrections. It is motion only on a vehicle that has no other moving link.
        """
        for side, branch in enumerate(self._branches(target, source, stamp)):
            has_moved = not side
            for name in branch:
                if has_moved and self.is_fixed(name):
                    break
                if not self._links[name].static:
                    has_moved = True
                    yield name, bool(side)

    def _branches(self, target: str, source: str, stamp: int = _LATEST) -> list[list[str]]:
        """Return the frames from each of the two up to, but without, their common ancestor."""
        ancestries = self._ancestry(target, stamp), self._ancestry(source, stamp)
        common = next((name for name in ancestries[1] if name in ancestries[0]), None)
        if common is None:
            raise NotYetError("/tf and /tf_static do not connect them")
        return [ancestry[: ancestry.index(common)] for ancestry in ancestries]

    def _ancestry(self, name: str, stamp: int = _LATEST) -> list[str]:
        names = [name]
        while (link := self._links.get(names[-1])) and (parent := link.parent(stamp)) not in names:
            names.append(parent)
        return names
