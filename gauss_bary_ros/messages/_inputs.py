"""Incoming messages into the engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gauss_bary_ros.fusion import Engine, Estimate, InputError, StampedTransform

from ._header import frame_name, read_stamp
from ._mixture import read_mixture
from ._odometry import read_odometry
from ._pose import read_pose, read_quaternion, read_vector


@dataclass(frozen=True)
class InputType:
    """A message type that an input can have."""

    ros_type: str
    read: Callable[[Any], Estimate]


INPUT_TYPES = {
    "mixture": InputType("gauss_bary_ros/msg/GaussianMixture", read_mixture),
    "odometry": InputType("nav_msgs/msg/Odometry", read_odometry),
    "pose": InputType("geometry_msgs/msg/PoseWithCovarianceStamped", read_pose),
}


def feed(engine: Engine, name: str, message: Any, now: int) -> None:
    """Hand the engine a message of the input `name`. A bad one is counted and reported."""
    kind = next(source.type for source in engine.settings.inputs if source.name == name)
    try:
        estimate = INPUT_TYPES[kind].read(message)
    except InputError as error:
        engine.refuse(name, error)
    else:
        engine.receive(name, estimate, now)


def feed_transforms(engine: Engine, message: Any, now: int, *, static: bool) -> bool:
    """Hand the engine a `tf2_msgs/TFMessage`; return whether a waiting message became usable."""
    transforms = [
        StampedTransform(
            stamp=read_stamp(entry.header),
            parent=frame_name(entry.header.frame_id),
            child=frame_name(entry.child_frame_id),
            translation=read_vector(entry.transform.translation),
            quaternion=read_quaternion(entry.transform.rotation),
            static=static,
        )
        for entry in message.transforms
    ]
    return engine.add_transforms(transforms, now)
