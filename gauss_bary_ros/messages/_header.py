"""`std_msgs/Header` to and from nanoseconds and a frame name."""

from __future__ import annotations

from typing import Any

from gauss_bary_ros.fusion import NANOSECONDS

Values = dict[str, Any]
"""A message's fields by name: nested messages are dictionaries, numeric arrays are flat NumPy.

An array of messages is a list of those, or one dictionary of NumPy columns with a row for each
message. There a number or a text may stand for a column that is the same in all rows, and an array
has one entry in each row unless it is `Ragged`. A field that is left out is zero.
"""


def read_stamp(header: Any) -> int:
    """Return the stamp in nanoseconds."""
    return int(header.stamp.sec) * NANOSECONDS + int(header.stamp.nanosec)


def frame_name(frame_id: str) -> str:
    """Return a frame's name without the leading slash that ROS 1 allowed."""
    return frame_id.lstrip("/")


def header_values(stamp: int, frame: str) -> Values:
    """Return the fields of a header."""
    seconds, nanoseconds = divmod(stamp, NANOSECONDS)
    return {"stamp": {"sec": seconds, "nanosec": nanoseconds}, "frame_id": frame}
