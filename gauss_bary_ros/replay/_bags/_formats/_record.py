"""What every storage format holds."""

from __future__ import annotations

from typing import NamedTuple

from .._types import TRANSFORMS

ROS1_DEFINITION = "ros1msg"


class Record(NamedTuple):
    """One stored message. `time` is when it was recorded, in nanoseconds."""

    topic: str
    type: str
    time: int
    data: bytes


class Tally(NamedTuple):
    """How many messages a file has on a topic, and between which times."""

    topic: str
    type: str
    messages: int
    start: int
    end: int


class Definition(NamedTuple):
    """The text with which a bag describes a type, and the types that it uses."""

    encoding: str
    """`ros2msg`, `ros2idl` or `ros1msg`. With the last, messages are serialized as in ROS 1."""
    text: str


def ros2_topic(name: str) -> str:
    return "/" + name.lstrip("/")


def ros2_type(name: str) -> str:
    """A type's name in ROS 2, which has `msg` in the middle."""
    name = name.replace("/", "/msg/") if name.count("/") == 1 else name
    return TRANSFORMS if name == "tf/msg/tfMessage" else name
