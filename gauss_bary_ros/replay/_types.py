"""Message types without ROS: bytes to objects, and field values to bytes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

MIXTURE = "gauss_bary_ros/msg/GaussianMixture"
REPORT = "gauss_bary_ros/msg/FusionReport"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
CLOCK = "rosgraph_msgs/msg/Clock"


@cache
def typestore() -> Typestore:
    """The standard types and ours.

    The types that replay reads are the same in every ROS release, so it needs no definitions from
    the bag, and Humble records none.
    """
    store = get_typestore(Stores.ROS2_JAZZY)
    for name in (MIXTURE, REPORT):
        definition = files("gauss_bary_ros._definitions") / f"{name.rpartition('/')[2]}.msg"
        store.register(get_types_from_msg(definition.read_text(encoding="utf-8"), name))
    return store


def decode(data: bytes, ros_type: str) -> Any:
    """The message in CDR bytes. Unlike rosbags' own entry point, this accepts spare bytes at the
    end, which ROS leaves when it serializes a message with an empty array."""
    definition = typestore().get_msgdef(ros_type)
    by_byte_order = {b"\0\0": definition.deserialize_cdr_be, b"\0\1": definition.deserialize_cdr_le}
    return by_byte_order[data[:2]](data[4:], 0, definition.cls, typestore())[0]


def encode(values: Mapping[str, Any], ros_type: str) -> bytes:
    """CDR bytes of the message whose fields are in the nested mapping `values`."""
    return bytes(typestore().serialize_cdr(_build(values, (Nodetype.NAME, ros_type)), ros_type))


def _build(value: Any, description: Any) -> Any:
    kind, detail = description
    if kind == Nodetype.BASE:
        return value
    if kind == Nodetype.NAME:
        _, fields = typestore().fielddefs[detail]
        return typestore().types[detail](*(_build(value[name], item) for name, item in fields))
    item, _ = detail
    if item[0] == Nodetype.BASE and item[1][0] != "string":
        return np.asarray(value, dtype=item[1][0]).ravel()
    return [_build(element, item) for element in value]
