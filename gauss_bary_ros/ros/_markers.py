"""Publishes the drawing of a cycle, when someone looks and there is time."""

from __future__ import annotations

import time

from rclpy.publisher import Publisher

from gauss_bary_ros.fusion import Cycle
from gauss_bary_ros.messages import marker_values

from ._conversion import serialized

_SHARE_OF_TIME = 0.1  # Drawing many objects can cost more than fusing them.


class Markers:
    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self._resume = 0.0

    @property
    def are_due(self) -> bool:
        return time.monotonic() >= self._resume and self._publisher.get_subscription_count() > 0

    def show(self, cycle: Cycle) -> None:
        started = time.monotonic()
        self._publish(cycle)
        self._resume = started + (time.monotonic() - started) / _SHARE_OF_TIME

    def clear(self) -> None:
        self._publish(None)

    def _publish(self, cycle: Cycle | None) -> None:
        self._publisher.publish(serialized(self._publisher.msg_type, marker_values(cycle)))
