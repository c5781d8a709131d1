"""Field values into `rclpy` messages."""

from __future__ import annotations

import importlib
from array import array
from typing import Any

import numpy as np

from gauss_bary_ros.messages import Values


def message_class(ros_type: str) -> Any:
    """Return the class of a type such as `nav_msgs/msg/Odometry`."""
    module, _, name = ros_type.rpartition("/")
    return getattr(importlib.import_module(module.replace("/", ".")), name)


def fill(message: Any, values: Values) -> Any:
    """Set the message's fields from nested values, and return it."""
    for name, value in values.items():
        default = getattr(message, name)
        if isinstance(value, dict):
            fill(default, value)
        elif isinstance(default, array):  # One copy; a list would cost ten times as much.
            code = default.typecode
            setattr(message, name, array(code, np.asarray(value, code).tobytes()))
        elif isinstance(default, list) and isinstance(value, np.ndarray):
            setattr(message, name, value.tolist())
        else:
            setattr(message, name, value)
    return message
