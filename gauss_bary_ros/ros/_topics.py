"""The node's publishers and subscriptions: their QoS, and what the ROS graph says about them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import ExitStack
from copy import copy
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import (
    DurabilityPolicy,
    QoSCompatibility,
    QoSPolicyKind,
    QoSProfile,
    ReliabilityPolicy,
    qos_check_compatible,
)
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from gauss_bary_ros.fusion import InputSettings
from gauss_bary_ros.messages import INPUT_TYPES

from ._conversion import type_of
from ._monitoring._findings import Link

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

TRANSFORM_DEPTH = 100
"""As in tf2's own listener and broadcaster."""
_OUTPUT_DEPTH = 10
_BURST = 1000  # messages of one object each


def is_latched(source: InputSettings) -> bool:
    """Whether the input asks for the last message from before it subscribed."""
    return source.durability == "transient_local"


def queue_depth(source: InputSettings) -> int:
    """Where a message replaces the one before, only the newest is kept, so no backlog grows."""
    if source.updates == "by_id":
        return _BURST
    return 2 if source.map.skip_empty else 1  # An empty list must not push out the full one.


def input_qos(source: InputSettings) -> QoSProfile:
    return QoSProfile(
        depth=queue_depth(source),
        reliability=ReliabilityPolicy[source.reliability.upper()],
        durability=DurabilityPolicy[source.durability.upper()],
    )


class Topics(ExitStack):
    """Makes endpoints with the user's `qos_overrides` applied, and destroys them on `close`.

    They have none of rclpy's default event handlers: the executor would go through those twice
    for every message on any topic, and `link` tells more.
    """

    def __init__(self, node: Node, qos_overrides: Collection[str]) -> None:
        super().__init__()
        self._node = node
        self._qos_overrides = qos_overrides

    def advertise(self, kind: type, topic: str) -> Publisher:
        publisher = self._node.create_publisher(
            kind,
            topic,
            TRANSFORM_DEPTH if topic == "/tf" else _OUTPUT_DEPTH,
            event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
            qos_overriding_options=self._overriding(topic, "publisher"),
        )
        self.callback(self._node.destroy_publisher, publisher)
        return publisher

    def subscribe(
        self, kind: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile, raw: bool
    ) -> Subscription:
        subscription = self._node.create_subscription(
            kind,
            topic,
            callback,
            copy(qos),  # rclpy writes the overrides into it
            raw=raw,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            qos_overriding_options=self._overriding(topic, "subscription"),
        )
        self.callback(self._node.destroy_subscription, subscription)
        return subscription

    def link(self, subscription: Subscription, name: str = "") -> Link:
        """Return who publishes to a subscription, and what keeps one of them from being heard.

        `name` is that of the input, if it is one.
        """
        topic, expected = subscription.topic_name, type_of(subscription.msg_type)
        publishers = self._node.get_publishers_info_by_topic(topic)
        mismatch = ""
        for publisher in publishers:
            offered = publisher.qos_profile
            compatibility, reason = qos_check_compatible(offered, subscription.qos_profile)
            if publisher.topic_type != expected:
                mismatch = f"{topic} has type {publisher.topic_type}, not {expected}"
                mismatch += _type_remedy(name, publisher.topic_type) if name else ""
            elif compatibility == QoSCompatibility.ERROR:
                mismatch = f"incompatible QoS on {topic}: {reason.replace('ERROR: ', '')} "
                mismatch += self._qos_remedy(subscription, name, offered)
        return Link(topic, len(publishers), mismatch)

    def _qos_remedy(self, subscription: Subscription, name: str, offered: QoSProfile) -> str:
        asked, relaxed = subscription.qos_profile, {}
        if (offered.reliability, asked.reliability) == (
            ReliabilityPolicy.BEST_EFFORT,
            ReliabilityPolicy.RELIABLE,
        ):
            relaxed["reliability"] = "best_effort"
        if (offered.durability, asked.durability) == (
            DurabilityPolicy.VOLATILE,
            DurabilityPolicy.TRANSIENT_LOCAL,
        ):
            relaxed["durability"] = "volatile"
        changes = []
        for policy, value in relaxed.items():
            override = _override_name(subscription.topic_name, "subscription", policy)
            is_own = name and override not in self._qos_overrides
            changes.append(f"{f'input.{name}.{policy}' if is_own else override} to {value}")
        return f"set {' and '.join(changes)}" if changes else "remove the topic's qos_overrides"

    def _overriding(self, topic: str, role: str) -> QoSOverridingOptions:
        """Each policy becomes a read-only parameter, so offer only those that were given."""
        if not self._qos_overrides:
            return QoSOverridingOptions([])
        resolved = self._node.resolve_topic_name(topic)
        return QoSOverridingOptions(
            [
                policy
                for policy in QoSPolicyKind.__members__.values()
                if _override_name(resolved, role, policy.name.lower()) in self._qos_overrides
            ]
        )


def _override_name(topic: str, role: str, policy: str) -> str:
    return f"qos_overrides.{topic}.{role}.{policy}"


def _type_remedy(name: str, ros_type: str) -> str:
    short_names = {entry.ros_type: short for short, entry in INPUT_TYPES.items()}
    value = short_names.get(ros_type, ros_type)
    return f"; set input.{name}.type to {value}, or correct input.{name}.topic"
