"""The QoS of an input, and what the ROS graph says about its topic."""

from __future__ import annotations

from rclpy.node import Node
from rclpy.qos import (
    DurabilityPolicy,
    QoSCompatibility,
    QoSProfile,
    ReliabilityPolicy,
    qos_check_compatible,
)

from gauss_bary_ros.fusion import InputSettings
from gauss_bary_ros.messages import INPUT_TYPES

from ._health import Link


def input_qos(source: InputSettings) -> QoSProfile:
    """Only the newest message is kept, so a slow cycle never leaves a backlog."""
    return QoSProfile(
        depth=1,
        reliability=ReliabilityPolicy[source.reliability.upper()],
        durability=DurabilityPolicy[source.durability.upper()],
    )


def describe_link(node: Node, source: InputSettings) -> Link:
    """Return who publishes on the input's topic, and what keeps one of them from being heard."""
    topic = node.resolve_topic_name(source.topic)
    publishers = node.get_publishers_info_by_topic(topic)
    expected, mismatch = INPUT_TYPES[source.type].ros_type, ""
    for publisher in publishers:
        compatibility, reason = qos_check_compatible(publisher.qos_profile, input_qos(source))
        if publisher.topic_type != expected:
            mismatch = (
                f"{topic} has type {publisher.topic_type}, not {expected}; "
                f"check input.{source.name}.topic and .type"
            )
        elif compatibility == QoSCompatibility.ERROR:
            mismatch = (
                f"incompatible QoS on {topic}: {reason.replace('ERROR: ', '')} "
                f"change input.{source.name}.reliability or .durability"
            )
    return Link(topic, len(publishers), mismatch)
