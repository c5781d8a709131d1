"""The ROS 2 release that a verdict on a parameter file is for: the sourced one, or else all."""

from __future__ import annotations

import os


def is_humble() -> bool:
    return os.environ.get("ROS_DISTRO") == "humble"


def may_be_humble() -> bool:
    return is_humble() or not os.environ.get("ROS_DISTRO")
