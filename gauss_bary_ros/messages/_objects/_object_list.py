"""A message of an object-list input, before its objects are read."""

from __future__ import annotations

from typing import Any

from gauss_bary_ros.fusion import NANOSECONDS, InputSettings

from .._common._paths import follow
from .._common._tables import AttributeTable, Table
from ._mapping import mapping_of


class ObjectList:
    """Takes the message as an object of `rosbags` or `rclpy`, or as a table with one row."""

    def __init__(self, message: Any, source: InputSettings) -> None:
        self.source, self.mapping = source, mapping_of(source)
        table = message if isinstance(message, Table) else AttributeTable([message])
        lists, rows = follow(self.mapping.selections["list"].paths[0], table)
        self.objects = lists.entries()[0] if rows is None or rows[0] >= 0 else AttributeTable([])
        self.stamp, self.frame = _first_header(table)
        # Some publishers fill in only the objects' own headers.
        if not (self.stamp and self.frame) and len(self.objects) and _has_header(self.objects):
            stamp, frame = _first_header(self.objects)
            self.stamp, self.frame = self.stamp or stamp, self.frame or frame

    @property
    def is_skipped(self) -> bool:
        """Whether the input passes over this message."""
        return self.source.map.skip_empty and not len(self.objects)


def _has_header(messages: Table) -> bool:
    return messages.has("header") and messages.field("header").has("frame_id")


def _first_header(messages: Table) -> tuple[int, str]:
    header = messages.field("header")
    seconds, nanoseconds = (header.field("stamp").field(k).values()[0] for k in ("sec", "nanosec"))
    frame = header.field("frame_id").values()[0]
    return int(seconds) * NANOSECONDS + int(nanoseconds), frame.lstrip("/")
