"""The `simulated_trackers` process: publishes the simulated scene in real time."""

from __future__ import annotations

import argparse
import sys
import time

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from gauss_bary_ros.fusion import NANOSECONDS
from gauss_bary_ros.messages import mixture_values
from gauss_bary_ros.msg import GaussianMixture
from gauss_bary_ros.replay._internal import TRACKERS, TRUTH, scene

from .._conversion import serialized
from .._main import on_stop_signals

TOPICS = {tracker.name: tracker.topic for tracker in TRACKERS} | {TRUTH: "/truth"}

_DISCOVERY_SECONDS = 60.0


def main() -> int:
    parser = argparse.ArgumentParser(description="Publish three simulated trackers and /truth.")
    parser.add_argument("--duration", type=float, default=3600.0, help="seconds (default 3600)")
    parser.add_argument(
        "--listeners", type=int, default=0, help="wait for this many subscribers to each tracker"
    )
    options = parser.parse_args(remove_ros_args()[1:])
    on_stop_signals(lambda *_: sys.exit(0))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = Node("simulated_trackers")
    try:
        return _publish(node, options.duration, options.listeners)
    finally:
        node.destroy_node()


def _publish(node: Node, duration: float, listeners: int) -> int:
    publishers = {name: node.create_publisher(GaussianMixture, TOPICS[name], 10) for name in TOPICS}
    deadline = time.monotonic() + _DISCOVERY_SECONDS
    while any(publishers[one.name].get_subscription_count() < listeners for one in TRACKERS):
        if time.monotonic() > deadline:
            print(f"simulated_trackers: {listeners} subscribers did not appear", file=sys.stderr)
            return 1
        time.sleep(0.02)
    tenth = NANOSECONDS // 10  # The truth then has the stamps of a 10 Hz node's cycles.
    for name, estimate in scene(duration, start=(time.time_ns() // tenth + 1) * tenth):
        time.sleep(max(estimate.stamp - time.time_ns(), 0) / NANOSECONDS)
        publishers[name].publish(serialized(GaussianMixture, mixture_values(estimate)))
    return 0
