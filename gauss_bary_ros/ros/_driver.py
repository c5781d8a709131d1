"""Connects an engine to topics and to the clock."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from gauss_bary_ros.fusion import Engine, Settings
from gauss_bary_ros.messages import INPUT_TYPES, feed, feed_transforms, output_types, outputs

from ._conversion import fill, message_class
from ._health import Finding, Health, idle
from ._markers import Markers
from ._pacer import Pacer
from ._topics import describe_link, input_qos

_OUTPUT_DEPTH = 10
_TRANSFORM_DEPTH = 100  # as tf2's own listener


class Driver:
    """Owns every topic and timer of a configured node. It runs cycles from `start` to `stop`."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._node = node
        self._engine = Engine(settings)
        self._health: Health | None = None  # while running
        self._pacer: Pacer | None = None
        with ExitStack() as self._entities:  # A failure half-way leaves nothing behind.
            self._connect(settings)
            self._entities = self._entities.pop_all()

    def start(self) -> None:
        self._health = Health(time.monotonic())
        if self._engine.settings.rate:
            run = partial(self._guarded, self._cycle)
            self._pacer = Pacer(self._node, self._engine.settings.rate, run)

    def stop(self) -> None:
        if self._pacer:
            self._node.destroy_timer(self._pacer.timer)
        self._pacer = self._health = None
        self._engine.reset()
        self._markers.clear()

    def close(self) -> None:
        self.stop()
        self._entities.close()

    def reconfigure(self, settings: Settings) -> None:
        self._engine.reconfigure(settings)

    def findings(self) -> list[Finding]:
        """Return how things have gone since the previous call."""
        if not self._health:
            return [idle("inactive")]
        settings = self._engine.settings
        links = [describe_link(self._node, source) for source in settings.inputs]
        return self._health.findings(settings, links, self._now(), time.monotonic())

    def _connect(self, settings: Settings) -> None:
        self._publishers = {
            name: self._advertise(message_class(ros_type), f"~/{name}")
            for name, ros_type in output_types(settings).items()
        }
        self._markers = Markers(self._advertise(MarkerArray, "~/markers"))
        for source in settings.inputs:
            kind = message_class(INPUT_TYPES[source.type].ros_type)
            self._subscribe(
                kind, source.topic, partial(self._on_input, source.name), input_qos(source)
            )
        latched = QoSProfile(depth=_TRANSFORM_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._subscribe(TFMessage, "/tf", partial(self._on_transforms, False), _TRANSFORM_DEPTH)
        self._subscribe(TFMessage, "/tf_static", partial(self._on_transforms, True), latched)

    def _advertise(self, kind: type, topic: str) -> Any:
        publisher = self._node.create_publisher(kind, topic, _OUTPUT_DEPTH)
        self._entities.callback(self._node.destroy_publisher, publisher)
        return publisher

    def _subscribe(
        self, kind: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile | int
    ) -> None:
        subscription = self._node.create_subscription(
            kind, topic, lambda message: self._guarded(callback, message), qos
        )
        self._entities.callback(self._node.destroy_subscription, subscription)

    def _on_input(self, name: str, message: Any) -> None:
        if not self._health:
            return
        now = self._arrival()
        self._health.count_message(name)
        feed(self._engine, name, message, now)
        if not self._pacer:
            self._cycle(now)

    def _on_transforms(self, static: bool, message: Any) -> None:
        # Also while inactive, because a latched transform comes only once.
        now = self._arrival()
        if feed_transforms(self._engine, message, now, static=static) and not self._pacer:
            self._cycle(now)

    def _arrival(self) -> int:
        now = self._now()
        if self._pacer:
            self._pacer.before(now)
        return now

    def _cycle(self, now: int, missed: int = 0) -> None:
        if not self._health:
            return
        started = time.perf_counter()
        cycle = self._engine.cycle(now)
        for name, values in outputs(cycle, self._engine.settings).items():
            publisher = self._publishers[name]
            publisher.publish(fill(publisher.msg_type(), values))
        self._health.count_cycle(cycle, time.perf_counter() - started, missed, time.monotonic())
        self._markers.show(cycle)

    def _guarded(self, action: Callable[..., None], *arguments: object) -> None:
        """The last line of defence: a fault of ours costs the tracks' history, not the node."""
        try:
            action(*arguments)
        except Exception:
            self._engine.reset()
            if self._health:
                self._health.count_fault(traceback.format_exc(), time.monotonic())

    def _now(self) -> int:
        return int(self._node.get_clock().now().nanoseconds)
