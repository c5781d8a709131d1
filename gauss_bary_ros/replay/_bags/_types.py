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

from ._layouts import definitions

MIXTURE = "gauss_bary_ros/msg/GaussianMixture"
REPORT = "gauss_bary_ros/msg/FusionReport"
PROVENANCE = "gauss_bary_ros/msg/Provenance"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
CLOCK = "rosgraph_msgs/msg/Clock"


class _Row(dict[str, Any]):
    """One message out of columns. Where an array is due, it is the only entry."""


@cache
def typestore() -> Typestore:
    """The standard types, ours, and the object lists whose layouts are stated.

    These are the same in every ROS release, so they serve a bag without definitions, as Humble's.
    """
    store = get_typestore(Stores.ROS2_JAZZY)
    texts = {
        f"{package}/msg/{name}": text
        for package, messages in definitions().items()
        for name, text in messages.items()
    }
    for name in (MIXTURE, REPORT, PROVENANCE):
        definition = files("gauss_bary_ros._definitions") / f"{name.rpartition('/')[2]}.msg"
        texts[name] = definition.read_text(encoding="utf-8")
    types = {}
    for name, text in texts.items():
        types.update(get_types_from_msg(text, name))
    store.register(types)
    return store


def fields_of(ros_type: str, store: Typestore | None = None) -> dict[str, str]:
    """The type of each field, as in `float64[36]` or `std_msgs/msg/Header`."""
    _, fields = (store or typestore()).fielddefs[ros_type]
    return {name: _type_name(description) for name, description in fields}


def decode(data: bytes, ros_type: str, store: Typestore | None = None) -> Any:
    """The message in CDR bytes. Unlike rosbags' own entry point, this accepts spare bytes at the
    end, which ROS leaves when it serializes a message with an empty array."""
    store = store or typestore()
    definition = store.get_msgdef(ros_type)
    by_byte_order = {b"\0\0": definition.deserialize_cdr_be, b"\0\1": definition.deserialize_cdr_le}
    return by_byte_order[data[:2]](data[4:], 0, definition.cls, store)[0]


def encode(values: Mapping[str, Any], ros_type: str) -> bytes:
    """CDR bytes of the message with the nested field `values`; fields left out are zero.

    An array of messages is a list, or a mapping of NumPy columns with a row for each message.
    """
    return bytes(typestore().serialize_cdr(_build(values, (Nodetype.NAME, ros_type)), ros_type))


def _type_name(description: Any) -> str:
    kind, detail = description
    if kind == Nodetype.BASE:
        return str(detail[0])
    if kind == Nodetype.NAME:
        return str(detail)
    item, length = detail
    return f"{_type_name(item)}[{length if kind == Nodetype.ARRAY else ''}]"


def _build(value: Any, description: Any) -> Any:
    kind, detail = description
    if kind == Nodetype.BASE:
        return ("" if detail[0] == "string" else 0) if value is None else value
    if kind == Nodetype.NAME:
        store, given = typestore(), value or {}
        _, fields = store.fielddefs[detail]
        return store.types[detail](*[_build(given.get(name), item) for name, item in fields])
    item, length = detail
    if value is None:
        zero = None if item[0] == Nodetype.NAME else _build(None, item)
        value = [zero] * (length if kind == Nodetype.ARRAY else 0)
    if item[0] == Nodetype.BASE and item[1][0] != "string":
        return np.asarray(value, dtype=item[1][0]).ravel()
    if isinstance(value, Mapping):
        value = [value] if isinstance(value, _Row) else _rows(value)
    return [_build(entry, item) for entry in value]


def _rows(columns: Any) -> list[Any]:
    """Turn the columns of an array of messages into the fields of each."""
    if not isinstance(columns, Mapping):
        return list(columns if columns.ndim > 1 else columns.tolist())
    rows = zip(*map(_rows, columns.values()), strict=True)
    return [_Row(zip(columns, row, strict=True)) for row in rows]
