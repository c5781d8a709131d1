"""A screened reading into the fusion frame, and to the point of the vehicle that is wanted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from gauss_bary_ros.core._internal import Mask

from .._config._input_settings import InputSettings
from .._config._settings import Settings
from .._frames._boxing import boxed
from .._frames._conventions import from_body_axes, from_fixed_axes
from .._frames._frames import TIME_FOR_DISCOVERY, Frames
from .._frames._link import OwnLinkError
from .._frames._mounting import Mounting, mounted
from .._frames._rigid_motion import Pose
from .._frames._transforming import over_ground, transform
from .._state._estimate import Estimate
from .._state._faults import Cause, FaultLog, InputError
from .._state._fields import POSE, TWIST
from .._state._variance_markers import VAGUE_VARIANCE
from ._reading import Reading

_PLANAR_POSE = ("x", "y", "yaw")


@dataclass(frozen=True)
class Placed:
    """An estimate in the fusion frame. With a `mounting`, it is still of its sensor's place."""

    estimate: Estimate
    mounting: Mounting | None = None
    origin: complex | None = None
    """Where the frame that it came in was, as x + iy, if that is another."""
    lost: Mask | None = None
    """The components of the reading that have no place in the fusion frame, if there are any."""
    is_finished: bool = False
    """Whether a cycle has applied the mounting, and added the apparent motion."""


class Placer:
    """Places the readings of one input. It depends on no setting that can change."""

    def __init__(
        self, settings: Settings, own: InputSettings, frames: Frames, faults: FaultLog
    ) -> None:
        self._name, self._frames, self._faults = own.name, frames, faults
        self._relative, self._is_list = own.velocity == "relative", own.is_object_list
        self._first_unmoved = 0
        is_localiser = settings.mode == "barycenter" and not own.is_object_list
        self._child_frame = settings.child_frame.lstrip("/") * is_localiser

    def frame_of(self, reading: Reading) -> str:
        return reading.estimate.frame or self._frames.output

    def require(self, reading: Reading) -> None:
        """Raise `LookupError` unless every transform that `place` needs is there."""
        frames, frame, stamp = self._frames, self.frame_of(reading), reading.estimate.stamp
        if len(reading.estimate) and not self._gives_rates_alone(reading):
            if self._hangs_on_broadcast(frame):
                raise OwnLinkError("only this node's own broadcast joins them")
            frames.require(frame, stamp, with_twist=self._relative)
        if self._is_mounted(reading):
            frames.tree.require(reading.child_frame, self._child_frame, stamp)

    def place(self, reading: Reading) -> Placed:
        frames, frame = self._frames, self.frame_of(reading)
        estimate, fixed_axes = reading.estimate, reading.fixed_axis_covariance
        if not len(estimate):
            return Placed(replace(estimate, frame=frames.fusion))
        if self._gives_rates_alone(reading):
            estimate, frame = self._without_pose(estimate), frames.fusion
        if reading.twist_in_body_axes:
            estimate = from_body_axes(estimate)
        mounting = origin = None
        if self._child_frame and (reading.twist_in_body_axes or reading.child_frame):
            estimate, mounting = self._mounted(reading, estimate)
        if self._relative:
            self._watch_ego_motion(frame, estimate.stamp)
        if frame != frames.fusion:
            if self._relative:
                estimate = over_ground(estimate, frames.twist(frame, estimate.stamp))
            pose = frames.tree.pose(frames.fusion, frame, estimate.stamp)
            estimate = transform(estimate, pose, frames.fusion, fixed_axes=fixed_axes)
            origin = complex(*pose.translation[:2])
        estimate = boxed(estimate)
        if fixed_axes:
            estimate = from_fixed_axes(estimate)
        if estimate.frame != frames.fusion:
            estimate = replace(estimate, frame=frames.fusion)
        lost = self._lost(estimate)
        return Placed(estimate if lost is None else estimate.select(~lost), mounting, origin, lost)

    def _hangs_on_broadcast(self, frame: str) -> bool:
        tree, child = self._frames.tree, self._frames.broadcast_child
        return bool(child) and (
            tree.are_connected(frame, child) and not tree.are_connected(frame, self._frames.fusion)
        )

    def _gives_rates_alone(self, reading: Reading) -> bool:
        """Whether it is an odometry whose own frame does not matter, as only its twist counts."""
        tree, fusion, frame = self._frames.tree, self._frames.fusion, self.frame_of(reading)
        is_odometry = self._child_frame and reading.twist_in_body_axes
        if not is_odometry or frame in (fusion, reading.child_frame):
            return False
        stated = _stated_fields(reading.estimate)
        if stated.isdisjoint(TWIST):
            return False
        if tree.are_connected(fusion, frame):
            return stated.isdisjoint(POSE) and not tree.are_rigid(fusion, frame)
        return stated.isdisjoint(_PLANAR_POSE) or self._hangs_on_broadcast(frame)

    def _without_pose(self, estimate: Estimate) -> Estimate:
        if not _stated_fields(estimate).isdisjoint(_PLANAR_POSE):
            text = (
                f"only its twist is used, since only this node's own broadcast places "
                f"{estimate.frame!r}; to confirm that, set input.{self._name}.variance_override to "
                "'x=-1 y=-1 yaw=-1'"
            )
            self._faults.warn(self._name, Cause.NO_TRANSFORM, text, once=True)
        return replace(estimate.over(TWIST).over(estimate.fields), frame=self._frames.fusion)

    def _watch_ego_motion(self, frame: str, stamp: int) -> None:
        frames = self._frames
        if not (frames.lacks_ego_motion and frames.tree.are_rigid(frames.fusion, frame)):
            return
        self._first_unmoved = self._first_unmoved or stamp
        if stamp - self._first_unmoved > TIME_FOR_DISCOVERY:
            text = (
                f"its velocities are relative, but /tf does not say how {frames.fusion!r} moves, "
                "so they cannot be set beside those over ground; publish the transform from odom "
                f"or, if it is at rest, set fixed_frame to {frames.fusion}"
            )
            self._faults.warn(self._name, Cause.NO_TRANSFORM, text)

    def _is_mounted(self, reading: Reading) -> bool:
        wanted, stated = self._child_frame, reading.child_frame
        return bool(wanted and stated) and self._frames.tree.on_one_vehicle(stated, wanted)

    def _mounted(self, reading: Reading, estimate: Estimate) -> tuple[Estimate, Mounting | None]:
        mount = Pose()
        if reading.child_frame not in ("", self._child_frame, estimate.frame):
            if self._is_mounted(reading):
                mount = self._frames.tree.pose(
                    reading.child_frame, self._child_frame, estimate.stamp
                )
            else:
                text = (
                    f"it describes {reading.child_frame!r}, which is taken to be "
                    f"{self._child_frame!r} as no transform on the vehicle joins them; publish one "
                    "on /tf_static, or correct child_frame"
                )
                self._faults.warn(self._name, Cause.NO_TRANSFORM, text)
        return mounted(estimate, mount, reading.child_frame)

    def _lost(self, estimate: Estimate) -> Mask | None:
        if self._is_list:
            usable = np.asarray(estimate.over(("x", "y")).known.all(axis=1))
            remedy = f"add z to input.{self._name}.variance_override"
        elif estimate.fields and estimate.complete:
            return None
        else:
            usable, remedy = np.asarray(estimate.known.any(axis=1)), "publish x with y"
        if usable.all():
            return None
        text = f"the axes that it has variances for give no place in {estimate.frame!r}; {remedy}"
        lost = int(np.count_nonzero(~usable))
        self._faults.drop(self._name, InputError(Cause.NO_COVARIANCE, text, lost))
        return ~usable


def _stated_fields(estimate: Estimate) -> set[str]:
    return set(
        compress(estimate.fields, (estimate.known & (estimate.variances < VAGUE_VARIANCE))[0])
    )
