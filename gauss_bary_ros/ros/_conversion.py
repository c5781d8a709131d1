"""`rclpy` message classes by name, and field values into their messages."""

from __future__ import annotations

import importlib
import os
import re
from array import array
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from ament_index_python import has_resource
from rclpy.serialization import deserialize_message

from gauss_bary_ros.fusion import Engine, InputError, SettingsError, suggestion
from gauss_bary_ros.messages import Values, decoder, feed, ros_type_of

_IDL_NAMES = {"float": "float32", "double": "float64", "boolean": "bool", "octet": "byte"}


@cache
def message_class(ros_type: str) -> Any:
    """Return the class of a type such as `nav_msgs/msg/Odometry`, or raise a `SettingsError`."""
    package, _, name = ros_type.split("/")
    # Asking the index first keeps a parameter from importing anything but a package of messages.
    if not has_resource("rosidl_interfaces", package):
        apt_name = f"ros-{os.environ.get('ROS_DISTRO', '$ROS_DISTRO')}-{package.replace('_', '-')}"
        raise SettingsError(
            f"{ros_type} needs the package {package}: sudo apt install {apt_name}, "
            "or source the workspace that has it"
        )
    try:
        names = vars(importlib.import_module(f"{package}.msg"))
    except ImportError as error:
        raise SettingsError(f"{ros_type} cannot be loaded: {error}") from None
    if name not in names:
        raise SettingsError(f"{package} has no message {name}" + suggestion(name, names))
    return names[name]


@cache
def fields_of(ros_type: str) -> dict[str, str]:
    """Return the type of each field, as in `float64[36]` or `std_msgs/msg/Header`."""
    fields = message_class(ros_type).get_fields_and_field_types()
    return {name: _type_name(idl) for name, idl in fields.items()}


def feed_received(engine: Engine, name: str, message: Any, now: int) -> None:
    """Hand the engine what an input's subscription gave: a message or, if it is raw, its bytes."""
    try:
        if isinstance(message, bytes):
            source = next(source for source in engine.settings.inputs if source.name == name)
            message = _decoder(ros_type_of(source))(message)
    except InputError as error:
        engine.refuse(name, error)
    else:
        feed(engine, name, message, now)


@cache
def _decoder(ros_type: str) -> Callable[[bytes], Any]:
    kind = message_class(ros_type)
    return decoder(ros_type, fields_of, lambda data: deserialize_message(data, kind))


def fill(message: Any, values: Values) -> Any:
    """Set the message's fields from nested values, and return it.

    Filling a message again reuses the entries of its arrays, which are slow to build.
    """
    for name, value in values.items():
        default = getattr(message, name)
        if isinstance(value, dict) and isinstance(default, list):
            _fill_columns(_entries([message], name, _row_count(value)), value)
        elif isinstance(value, dict):
            fill(default, value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for entry, own in zip(_entries([message], name, len(value)), value, strict=True):
                fill(entry, own)
        elif isinstance(default, array):  # One copy; a list would cost ten times as much.
            code = default.typecode
            setattr(message, name, array(code, np.asarray(value, code).tobytes()))
        elif isinstance(default, list) and isinstance(value, np.ndarray):
            setattr(message, name, value.tolist())
        else:
            setattr(message, name, value)
    return message


def _fill_columns(messages: list[Any], columns: Values) -> None:
    for name, column in columns.items() if messages else ():
        if not isinstance(column, dict):
            rows = column if column.ndim > 1 else column.tolist()
            for message, value in zip(messages, rows, strict=True):
                setattr(message, name, value)
        elif isinstance(getattr(messages[0], name), list):
            _fill_columns(_entries(messages, name, 1), column)
        else:
            _fill_columns([getattr(message, name) for message in messages], column)


def _entries(messages: list[Any], name: str, count: int) -> list[Any]:
    """Give each message's array `count` entries, and return all of them."""
    field_type = _type_name(messages[0].get_fields_and_field_types()[name])
    kind, entries = message_class(field_type.partition("[")[0]), []
    for message in messages:
        own = getattr(message, name)
        own[count:] = [kind() for _ in range(count - len(own))]
        entries += own
    return entries


def _row_count(columns: Any) -> int:
    return _row_count(next(iter(columns.values()))) if isinstance(columns, dict) else len(columns)


def _type_name(idl: str) -> str:
    """Turn rclpy's `sequence<pkg/Name, 3>` or `string<8>[2]` into `pkg/msg/Name[]`, `string[2]`."""
    entry, length = re.findall(r"^(?:sequence<)?([\w/ ]+)[^[]*(\[\d+\])?", idl)[0]
    suffix = "[]" if idl.startswith("sequence<") else length
    return f"{_IDL_NAMES.get(entry, entry).replace('/', '/msg/')}{suffix}"
