"""Incoming messages into the engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from gauss_bary_ros.fusion import (
    NATIVE_TYPES,
    Engine,
    Estimate,
    InputError,
    InputSettings,
    Reading,
    StampedTransform,
)

from ._header import frame_name, read_stamp
from ._mixture import read_mixture
from ._navsat import NoDatumError, fix_reading, read_fix
from ._objects._object_list import ObjectList
from ._objects._reading import object_reading
from ._objects._types import LIST_TYPES
from ._odometry import odometry_reading, read_odometry
from ._pose import pose_reading, read_pose, read_quaternion, read_vector


@dataclass(frozen=True)
class InputType:
    """A message type that an input can have with no other setting."""

    ros_type: str
    read: Callable[[Any], Estimate]
    """Gives a message's estimate unchecked, as for truth."""
    is_object_list: bool = False


def read_objects(source: InputSettings, message: Any) -> Estimate:
    """Return the objects in a message of an object-list input, unchecked."""
    return object_reading(ObjectList(message, source))[0].unscreened()


INPUT_TYPES = {
    "mixture": InputType(NATIVE_TYPES["mixture"], read_mixture),
    "odometry": InputType(NATIVE_TYPES["odometry"], read_odometry),
    "pose": InputType(NATIVE_TYPES["pose"], read_pose),
    "navsat_fix": InputType(NATIVE_TYPES["navsat_fix"], read_fix),
    **{
        name: InputType(name, partial(read_objects, InputSettings("NAME", type=name)), True)
        for name in LIST_TYPES
    },
}
_NATIVE_READERS: dict[str, Callable[[Any], Estimate | Reading]] = {
    "mixture": read_mixture,
    "odometry": odometry_reading,
    "pose": pose_reading,
}


def ros_type_of(source: InputSettings) -> str:
    """Return the ROS type of an input's messages."""
    return NATIVE_TYPES.get(source.type, source.type)


def feed(engine: Engine, name: str, message: Any, now: int) -> None:
    """Hand the engine a message of the input `name`. A bad one is counted and reported."""
    source = next(source for source in engine.settings.inputs if source.name == name)
    try:
        if source.is_object_list:
            _feed_objects(engine, name, ObjectList(message, source), now)
        elif source.type == "navsat_fix":
            engine.receive(name, fix_reading(message, engine.settings), now)
        else:
            engine.receive(name, _NATIVE_READERS[source.type](message), now)
    except NoDatumError as error:
        engine.refuse(name, error, as_first=True)
    except InputError as error:
        engine.refuse(name, error)


def input_stamp(source: InputSettings, message: Any) -> int | None:
    """Return the stamp that `feed` reads from a message, or None if it passes over the message."""
    if not source.is_object_list:
        return read_stamp(message.header)
    sent = ObjectList(message, source)
    return None if sent.is_skipped else sent.stamp


def _feed_objects(engine: Engine, name: str, sent: ObjectList, now: int) -> None:
    if not sent.is_skipped:
        reading, problems = object_reading(sent)
        for cause, text in problems:
            engine.warn(name, cause, text, once=True)
        engine.receive(name, reading, now)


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
