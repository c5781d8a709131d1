"""Connects an engine to topics and to the clock."""

from __future__ import annotations

import time
import traceback
from collections import deque
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.subscription import Subscription
from tf2_msgs.msg import TFMessage

from gauss_bary_ros.fusion import Engine, InputSettings, Settings
from gauss_bary_ros.messages import (
    EGO_ODOMETRY_TYPE,
    MARKERS_TYPE,
    check_input,
    feed_ego_odometry,
    feed_transforms,
    output_topic,
    output_types,
    outputs,
    ros_type_of,
)

from ._conversion import feed_received, fields_of, message_class, serialized
from ._markers import Markers
from ._monitoring._findings import Finding, idle
from ._monitoring._health import Health
from ._pacer import Pacer
from ._topics import TRANSFORM_DEPTH, Topics, input_qos, is_latched, queue_depth

_TRANSFORM_QOS = QoSProfile(depth=TRANSFORM_DEPTH)
_STATIC_TRANSFORM_QOS = QoSProfile(
    depth=TRANSFORM_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL
)


class Driver:
    """Owns every topic and timer of a configured node. It runs cycles from `start` to `stop`."""

    def __init__(self, node: Node, settings: Settings, qos_overrides: Collection[str]) -> None:
        self._node = node
        self._engine = Engine(settings)
        self._health: Health | None = None  # while running
        self._pacer: Pacer | None = None
        self._latched = _queues(settings)  # DDS gives these only once, whatever the node's state
        self._held = _queues(settings)  # until the clock begins
        self._release_timer = None
        self._topics = Topics(node, qos_overrides)
        try:
            self._connect(settings)
        except Exception:
            self._topics.close()
            raise

    def start(self) -> None:
        self._health = Health(self._now(), time.monotonic())
        for name, messages in self._latched.items():
            for message in messages:
                self._hold(name, message)
        if self._engine.settings.rate:
            run = partial(self._guarded, self._cycle)
            self._pacer = Pacer(self._node, self._engine.settings.rate, run)

    def stop(self) -> None:
        if self._pacer:
            self._node.destroy_timer(self._pacer.timer)
        self._pacer = self._health = None
        self._release()
        self._engine.reset()
        self._markers.clear()

    def close(self) -> None:
        self.stop()
        self._topics.close()

    def reconfigure(self, settings: Settings) -> None:
        self._engine.reconfigure(settings)

    def findings(self) -> list[Finding]:
        """Return how things have gone since the previous call."""
        inputs = {name: self._topics.link(entry, name) for name, entry in self._inputs.items()}
        if not self._health:
            return idle("inactive", inputs)
        motion = [self._topics.link(entry) for entry in self._motion]
        simulated = self._node.get_clock().ros_time_is_active
        return self._health.findings(
            self._engine.settings, inputs, motion, simulated, self._now(), time.monotonic()
        )

    def _connect(self, settings: Settings) -> None:
        self._publishers = {
            name: self._topics.advertise(message_class(ros_type), output_topic(name))
            for name, ros_type in output_types(settings).items()
        }
        self._markers = Markers(self._topics.advertise(message_class(MARKERS_TYPE), "~/markers"))
        self._inputs = {source.name: self._subscribe_to(source) for source in settings.inputs}
        self._motion = [
            self._subscribe(TFMessage, topic, partial(self._on_transforms, static), qos)
            for topic, static, qos in [
                ("/tf", False, _TRANSFORM_QOS),
                ("/tf_static", True, _STATIC_TRANSFORM_QOS),
            ]
        ]
        if topic := settings.ego_odometry:
            kind = message_class(EGO_ODOMETRY_TYPE)
            self._motion.append(
                self._subscribe(kind, topic, self._on_ego_odometry, qos_profile_sensor_data)
            )

    def _subscribe_to(self, source: InputSettings) -> Subscription:
        def on_message(message: Any) -> None:
            if is_latched(source):
                self._latched[source.name].append(message)
            self._on_input(source.name, message)

        check_input(source, fields_of)
        kind = message_class(ros_type_of(source))
        # rclpy takes several times as long to build a list of objects as we do to decode it.
        raw = source.is_object_list
        return self._subscribe(kind, source.topic, on_message, input_qos(source), raw)

    def _subscribe(
        self,
        kind: type,
        topic: str,
        take: Callable[[Any], None],
        qos: QoSProfile,
        raw: bool = False,
    ) -> Subscription:
        return self._topics.subscribe(
            kind, topic, lambda message: self._guarded(take, message), qos, raw
        )

    def _on_input(self, name: str, message: Any) -> None:
        if not self._health:
            return
        if self._now() == 0:  # Simulated time has not begun, so the stamp cannot be judged yet.
            self._hold(name, message)
            return
        if self._release_timer:  # Those came first.
            self._release()
        now = self._arrival()
        self._health.count_message(name)
        feed_received(self._engine, name, message, now)
        if not self._pacer:
            self._cycle(now)

    def _hold(self, name: str, message: Any) -> None:
        self._held[name].append(message)
        # The timer fires as soon as the clock moves at all.
        self._release_timer = self._release_timer or self._node.create_timer(1e-6, self._release)

    def _release(self) -> None:
        """Take the held messages as if they had just come. A node that has stopped drops them."""
        if self._release_timer:
            self._node.destroy_timer(self._release_timer)
        held, self._held, self._release_timer = self._held, _queues(self._engine.settings), None
        for name, messages in held.items():
            for message in messages:
                self._guarded(self._on_input, name, message)

    def _on_transforms(self, static: bool, message: Any) -> None:
        # Also while inactive, because a latched transform comes only once.
        now = self._arrival()
        if feed_transforms(self._engine, message, now, static=static) and not self._pacer:
            self._cycle(now)

    def _on_ego_odometry(self, message: Any) -> None:
        now = self._arrival()
        if feed_ego_odometry(self._engine, message, now) and not self._pacer:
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
        is_drawn = self._markers.are_due
        is_asked = is_drawn or self._publishers["provenance"].get_subscription_count() > 0
        cycle = self._engine.cycle(now, with_provenance=is_asked)
        for name, values in outputs(cycle, self._engine.settings).items():
            publisher = self._publishers[name]
            publisher.publish(serialized(publisher.msg_type, values))
        self._health.count_cycle(cycle, time.perf_counter() - started, missed, time.monotonic())
        if is_drawn:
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


def _queues(settings: Settings) -> dict[str, deque[Any]]:
    """Return room for as many messages of each input as its subscription keeps."""
    return {source.name: deque(maxlen=queue_depth(source)) for source in settings.inputs}
