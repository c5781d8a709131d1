"""Message types without ROS: bytes to objects, and field values to bytes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from statistics import median_low
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from gauss_bary_ros.messages import encoder

from ._layouts import definitions

MIXTURE = "gauss_bary_ros/msg/GaussianMixture"
REPORT = "gauss_bary_ros/msg/FusionReport"
PROVENANCE = "gauss_bary_ros/msg/Provenance"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
CLOCK = "rosgraph_msgs/msg/Clock"

# Those whose standard types differ: up to Galactic, a SolidPrimitive has no polygon.
_RELEASES = (Stores.ROS2_JAZZY, Stores.ROS2_HUMBLE, Stores.ROS2_FOXY)
_PADDING = 4  # A message is filled up to a multiple of so many bytes.


def typestore() -> Typestore:
    """The standard types, ours, and the object lists whose layouts are stated."""
    return _types_of(_RELEASES[0])


@cache
def _types_of(release: Stores) -> Typestore:
    store = get_typestore(release)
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


def known_layout(ros_type: str, samples: Sequence[bytes]) -> Typestore | None:
    """The types of the release that serialized these messages; None if most fit no release."""
    misfits = {}
    for release in _RELEASES:
        if ros_type in _types_of(release).fielddefs:
            spares = [_spare_bytes(data, ros_type, _types_of(release)) for data in samples]
            if all(spare < _PADDING for spare in spares):
                return _types_of(release)
            misfits[release] = median_low(spares)
    best = min(misfits, key=misfits.__getitem__)
    # ROS may leave a word over for each empty array, of which an object has few.
    allowed = 2 * _PADDING + 0.02 * median_low(map(len, samples))
    return _types_of(best) if misfits[best] <= allowed else None


def fields_of(ros_type: str, store: Typestore | None = None) -> dict[str, str]:
    """The type of each field, as in `float64[36]` or `std_msgs/msg/Header`."""
    _, fields = (store or typestore()).fielddefs[ros_type]
    return {name: _type_name(description) for name, description in fields}


def decode(data: bytes, ros_type: str, store: Typestore | None = None) -> Any:
    """The message in CDR bytes. Unlike rosbags' own entry point, this accepts spare bytes at the
    end, which ROS leaves when it serializes a message with an empty array."""
    return _deserialize(data, ros_type, store or typestore())[0]


def encode(values: Mapping[str, Any], ros_type: str) -> bytes:
    """CDR bytes of the message with the nested field `values`; fields left out are zero."""
    return _encoder(ros_type)(values)


@cache
def _encoder(ros_type: str) -> Callable[[Mapping[str, Any]], bytes]:
    return encoder(ros_type, fields_of)


def _deserialize(data: bytes, ros_type: str, store: Typestore) -> tuple[Any, int]:
    """The message, and how many bytes follow it."""
    definition = store.get_msgdef(ros_type)
    by_byte_order = {b"\0\0": definition.deserialize_cdr_be, b"\0\1": definition.deserialize_cdr_le}
    message, end = by_byte_order[data[:2]](data[4:], 0, definition.cls, store)
    return message, len(data) - 4 - end


def _spare_bytes(data: bytes, ros_type: str, store: Typestore) -> float:
    try:
        spare = _deserialize(data, ros_type, store)[1]
    except Exception:  # rosbags' generated code fails in many ways on arbitrary bytes
        return math.inf
    return spare if spare >= 0 else math.inf


def _type_name(description: Any) -> str:
    kind, detail = description
    if kind == Nodetype.BASE:
        return str(detail[0])
    if kind == Nodetype.NAME:
        return str(detail)
    item, length = detail
    return f"{_type_name(item)}[{length if kind == Nodetype.ARRAY else ''}]"
