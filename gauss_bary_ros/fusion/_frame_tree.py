"""A tree of frames in time, like tf2's. The engine has its own so that replay needs no ROS."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from transforms3d.axangles import axangle2mat
from transforms3d.quaternions import qconjugate, qmult, quat2mat

from gauss_bary_ros.core._arrays import Floats

from ._estimate import NANOSECONDS
from ._faults import Cause, InputError

_HISTORY = 10 * NANOSECONDS
_MOST_SAMPLES = 2000
_MOST_FRAMES = 1000


@dataclass(frozen=True)
class StampedTransform:
    """The pose of the frame `child` in the frame `parent`."""

    stamp: int
    parent: str
    child: str
    translation: Sequence[float]
    quaternion: Sequence[float]
    """w, x, y, z."""
    static: bool = False


@dataclass(frozen=True)
class Motion:
    """The pose of one frame in another, and how fast it changes, all in the other's axes."""

    rotation: Floats = field(default_factory=lambda: np.eye(3))
    translation: Floats = field(default_factory=lambda: np.zeros(3))
    velocity: Floats = field(default_factory=lambda: np.zeros(3))
    spin: Floats = field(default_factory=lambda: np.zeros(3))

    def __matmul__(self, inner: Motion) -> Motion:
        arm = self.rotation @ inner.translation
        return Motion(
            self.rotation @ inner.rotation,
            self.translation + arm,
            self.velocity + cross_matrix(self.spin) @ arm + self.rotation @ inner.velocity,
            self.spin + self.rotation @ inner.spin,
        )

    def inverse(self) -> Motion:
        back = self.rotation.T
        velocity = back @ (cross_matrix(self.spin) @ self.translation - self.velocity)
        return Motion(back, -back @ self.translation, velocity, -back @ self.spin)


def cross_matrix(vector: Floats) -> Floats:
    """Return the matrix that takes the cross product with `vector` from the left."""
    x, y, z = vector
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


class FrameTree:
    """Looks up transforms at a time: interpolated between samples, never extrapolated."""

    def __init__(self) -> None:
        self._samples: dict[str, list[StampedTransform]] = {}

    def add(self, transform: StampedTransform, now: int) -> None:
        """Record a transform, or raise `InputError` if it is not one."""
        parent, child = transform.parent, transform.child
        length = math.hypot(*transform.quaternion)
        if not (abs(length - 1) < 0.1 and math.hypot(*transform.translation) < 1e30):
            problem = "is not finite, or its quaternion is not of length 1"
        elif not parent or not child or parent == child:
            problem = "needs two different frame names"
        elif not transform.static and transform.stamp > now + _HISTORY:
            # Left from before a jump back, it would stand in for transforms yet to come.
            problem = "is stamped far ahead of the clock; set use_sim_time alike on all nodes"
        elif child not in self._samples and len(self._samples) >= _MOST_FRAMES:
            problem = f"is over the limit of {_MOST_FRAMES} frames"
        else:
            self._insert(transform)
            return
        raise InputError(Cause.BAD_TRANSFORM, f"the transform {parent!r} -> {child!r} {problem}")

    def forget_moving(self) -> None:
        """Keep only the static transforms, which are not published again."""
        self._samples = {name: kept for name, kept in self._samples.items() if kept[0].static}

    def prune(self, now: int) -> None:
        """Drop samples that no message could need any more."""
        for samples in self._samples.values():
            if not samples[0].static and samples[0].stamp < now - _HISTORY:
                old = bisect.bisect_left(samples, now - _HISTORY, key=_stamp)
                del samples[: old - 1]

    def lookup(self, target: str, source: str, stamp: int, *, with_rates: bool = False) -> Motion:
        """Return the motion of `source` in `target`, or raise `LookupError` with the reason."""
        from_source, from_target = self._ancestry(source), self._ancestry(target)
        common = next((name for name in from_source if name in from_target), None)
        if common is None:
            raise LookupError("/tf and /tf_static do not connect them")

        def down_to(ancestry: list[str]) -> Motion:
            motion = Motion()
            for name in ancestry[: ancestry.index(common)]:
                motion = _interpolated(self._samples[name], stamp, with_rates) @ motion
            return motion

        return down_to(from_target).inverse() @ down_to(from_source)

    def _insert(self, transform: StampedTransform) -> None:
        samples = self._samples.get(transform.child)
        if (
            not samples
            or transform.static
            or samples[0].static
            or samples[0].parent != transform.parent
        ):
            self._samples[transform.child] = [transform]
        else:
            at = bisect.bisect_left(samples, transform.stamp, key=_stamp)
            repeated = at < len(samples) and samples[at].stamp == transform.stamp
            samples[at : at + repeated] = [transform]
            del samples[:-_MOST_SAMPLES]

    def _ancestry(self, name: str) -> list[str]:
        names = [name]
        while names[-1] in self._samples and self._samples[names[-1]][0].parent not in names:
            names.append(self._samples[names[-1]][0].parent)
        return names


def _stamp(transform: StampedTransform) -> int:
    return transform.stamp


def _interpolated(samples: list[StampedTransform], stamp: int, with_rates: bool) -> Motion:
    first, last = samples[0], samples[-1]
    if first.static or (first.stamp == stamp == last.stamp and not with_rates):
        return Motion(quat2mat(first.quaternion), np.array(first.translation, np.float64))
    if not first.stamp <= stamp <= last.stamp or first is last:
        raise LookupError(
            f"{first.parent!r} -> {first.child!r} is known only from "
            f"{first.stamp / NANOSECONDS:.3f} to {last.stamp / NANOSECONDS:.3f} s"
        )
    at = max(bisect.bisect_left(samples, stamp, key=_stamp), 1)
    before, after = samples[at - 1], samples[at]
    seconds = (after.stamp - before.stamp) / NANOSECONDS
    part = (stamp - before.stamp) / (after.stamp - before.stamp)
    shift = np.subtract(after.translation, before.translation)
    turn = qmult(after.quaternion, qconjugate(before.quaternion))
    turn *= math.copysign(1.0, turn[0])  # The short way round.
    sine = math.hypot(*turn[1:])
    angle, axis = 2 * math.atan2(sine, turn[0]), turn[1:] / sine if sine else np.eye(3)[2]
    rotation = axangle2mat(axis, part * angle, is_normalized=True) @ quat2mat(before.quaternion)
    return Motion(
        rotation, before.translation + part * shift, shift / seconds, axis * angle / seconds
    )
