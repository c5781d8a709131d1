"""`rclpy` message classes by name, and their messages from and to bytes."""

from __future__ import annotations

import importlib
import os
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from ament_index_python import has_resource
from rclpy.serialization import deserialize_message

from gauss_bary_ros.fusion import Engine, InputError, SettingsError, suggestion
from gauss_bary_ros.messages import Values, decoder, encoder, feed, ros_type_of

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


def type_of(kind: type) -> str:
    """Return the type of a message class, such as `nav_msgs/msg/Odometry`."""
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def serialized(kind: type, values: Values) -> bytes:
    """Return a message as bytes, which a publisher takes and which cost far less to build."""
    return _encoder(kind)(values)


@cache
def _encoder(kind: type) -> Callable[[Values], bytes]:
    return encoder(type_of(kind), fields_of)


def _type_name(idl: str) -> str:
    """Turn rclpy's `sequence<pkg/Name, 3>` or `string<8>[2]` into `pkg/msg/Name[]`, `string[2]`."""
    entry, length = re.findall(r"^(?:sequence<)?([\w/ ]+)[^[]*(\[\d+\])?", idl)[0]
    suffix = "[]" if idl.startswith("sequence<") else length
    return f"{_IDL_NAMES.get(entry, entry).replace('/', '/msg/')}{suffix}"
