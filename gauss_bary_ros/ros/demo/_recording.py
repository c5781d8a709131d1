"""Runs the node and the trackers, and keeps what they publish."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import rclpy
from ament_index_python import get_package_prefix, get_package_share_directory
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from .._conversion import message_class
from .._local import stay_on_this_machine
from ._trackers import TOPICS

FUSED, REPORT = "/gauss_bary/fused", "/gauss_bary/report"
TYPES = dict.fromkeys([*TOPICS.values(), FUSED], "gauss_bary_ros/msg/GaussianMixture") | {
    REPORT: "gauss_bary_ros/msg/FusionReport"
}


class DemoError(Exception):
    """A process of the demo failed, and has said why."""


class Heard(NamedTuple):
    topic: str
    time: int
    data: bytes

    @property
    def message(self) -> Any:
        return deserialize_message(self.data, message_class(TYPES[self.topic]))


def record(duration: float, measure: str) -> list[Heard]:
    """Return every message of `duration` seconds, in the order of arrival."""
    stay_on_this_machine()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    recorder, executor = Node("demo_recorder"), SingleThreadedExecutor()
    executor.add_node(recorder)
    heard: list[Heard] = []

    def listen(topic: str) -> None:
        def keep(data: bytes) -> None:
            heard.append(Heard(topic, recorder.get_clock().now().nanoseconds, data))

        recorder.create_subscription(message_class(TYPES[topic]), topic, keep, 100, raw=True)

    listen(FUSED)
    listen(REPORT)
    config = Path(get_package_share_directory("gauss_bary_ros"), "config", "multi_sensor.yaml")
    settings = ["--params-file", str(config), "-p", f"measure:={measure}"]
    quiet = ["--log-level", "fatal"]  # Or it reports silent inputs while DDS is still discovering.
    with (
        _process("simulated_trackers", f"--duration={duration}", "--listeners=2") as trackers,
        _process("fusion_node", "--ros-args", *settings, *quiet) as node,
    ):
        unheard = list(TOPICS.values())
        while trackers.poll() is None and node.poll() is None:
            executor.spin_once(timeout_sec=0.1)
            while heard and unheard:  # The trackers wait for us, so none starts before the node.
                listen(unheard.pop())
        if trackers.returncode or node.returncode is not None:
            raise DemoError("a process ended early, for the reason above")
    return heard


@contextmanager
def _process(executable: str, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    path = Path(get_package_prefix("gauss_bary_ros"), "lib", "gauss_bary_ros", executable)
    with subprocess.Popen([path, *arguments]) as process:
        try:
            yield process
        finally:
            process.terminate()
