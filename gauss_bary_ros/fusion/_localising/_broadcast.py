"""The link that `publish_tf` sends on /tf, and keeping it out of what the engine hears."""

from __future__ import annotations

from collections import deque

import numpy as np
from transforms3d.quaternions import mat2quat

from .._config._settings import Settings
from .._frames._frames import Frames
from .._frames._link import StampedTransform
from .._frames._rigid_motion import Pose
from .._state._estimate import Estimate
from .._state._faults import Cause, FaultLog
from .._state._fields import POSE
from .._state._orientation import angles_of, matrices_of

_REMEMBERED = 1000  # Broadcasts that may still come back: a second of the fastest node's.


class Broadcast:
    """By REP 105 a frame has one parent, so a localiser moves `odom`, and not the vehicle."""

    def __init__(self, frames: Frames, faults: FaultLog) -> None:
        self._frames, self._faults = frames, faults
        self._sent: deque[StampedTransform] = deque(maxlen=_REMEMBERED)
        self._told_at_start = ""

    def sends(self, parent: str, child: str) -> bool:
        frames = self._frames
        return child == frames.broadcast_child != "" and frames.output in ("", parent)

    def withholds(self, heard: StampedTransform) -> bool:
        """Return whether it is of the broadcast link, and warn of one that competes with ours."""
        frames = self._frames
        if not frames.broadcast_child or heard.child != frames.broadcast_child:
            return False
        is_same_link = self.sends(heard.parent, heard.child)
        if not is_same_link:
            text = (
                f"publish_tf gives {heard.child!r} the parent {frames.output!r}, but /tf already "
                f"has it under {heard.parent!r}, and a frame can have only one; set odom_frame to "
                "the topmost frame of the vehicle's own tree, which is usually odom"
            )
            self._faults.warn("", Cause.BAD_TRANSFORM, text)
        elif heard not in reversed(self._sent):
            text = (
                f"another publisher also sends {heard.parent!r} -> {heard.child!r}, so listeners "
                "jump between the two, and this node ignores it; turn that broadcast off (AMCL's "
                "tf_broadcast, robot_localization's publish_tf), or set publish_tf: false here"
            )
            self._faults.warn("", Cause.BAD_TRANSFORM, text)
        return is_same_link

    def link(self, fused: Estimate, settings: Settings) -> StampedTransform | None:
        """Return the link that puts the vehicle at the fused pose, unless its stamp was sent."""
        frames = self._frames
        if self._sent and self._sent[-1].stamp == fused.stamp:  # tf2 would complain of it.
            return None
        try:
            odometry = frames.present_pose(
                frames.broadcast_child, frames.vehicle, fused.stamp, settings
            )
        except LookupError as reason:
            text = (
                f"nothing goes out on /tf for want of a transform from {frames.broadcast_child!r} "
                f"to {frames.vehicle!r}: {reason}; publish it, or clear odom_frame"
            )
            self._faults.warn("", Cause.NO_TRANSFORM, text)
            self._told_at_start = "" if self._sent else text
            return None
        if self._told_at_start:  # The odometry was merely slower to start.
            self._faults.withdraw("", Cause.NO_TRANSFORM, self._told_at_start)
            self._told_at_start = ""
        link = _completed(fused.over(POSE), odometry) @ odometry.inverse()
        translation, quaternion = link.translation.tolist(), mat2quat(link.rotation).tolist()
        self._sent.append(
            StampedTransform(
                fused.stamp, fused.frame, frames.broadcast_child, translation, quaternion
            )
        )
        return self._sent[-1]


def _completed(pose: Estimate, odometry: Pose) -> Pose:
    """Where planar localisers leave height and tilt open, the odometry's keep the map level."""
    own = np.concatenate([odometry.translation, angles_of(odometry.rotation[None])[0]])
    values = np.where(pose.known | (pose.means != 0), pose.means, own)
    return Pose(matrices_of(values[:, 3:])[0], values[0, :3])
