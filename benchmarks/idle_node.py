"""The CPU that a node with silent inputs spends on /tf or /clock, beside a bare rclpy subscriber.

./dev run python benchmarks/idle_node.py [--duration SECONDS]
"""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import rclpy
from geometry_msgs.msg import TransformStamped
from node import running
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from gauss_bary_ros.ros._local import stay_on_this_machine
from gauss_bary_ros.ros._main import on_stop_signals

BARE = """
import rclpy
from tf2_msgs.msg import TFMessage
rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
node = rclpy.create_node("bare")
node.create_subscription(TFMessage, "/tf", lambda message: None, 100)
rclpy.spin(node)
"""


def odometry_transform(now: Time) -> TFMessage:
    moving = TransformStamped(child_frame_id="base_link")
    moving.header.stamp, moving.header.frame_id = now.to_msg(), "odom"
    return TFMessage(transforms=[moving])


def tick(now: Time) -> Clock:
    return Clock(clock=now.to_msg())


def cpu_seconds(pid: int) -> float:
    """User and system time of all the process's threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def compare(topic: str, rate: int, message_at: Callable[[Time], object], duration: float) -> None:
    """Print a row of the table. Both processes hear the same messages at the same time."""
    talker = rclpy.create_node("talker")
    publisher = talker.create_publisher(type(message_at(Time())), topic, 100)

    def publish(seconds: float) -> None:
        end = time.monotonic() + seconds
        while (now := time.monotonic()) < end:
            time.sleep(-now % (1 / rate))
            publisher.publish(message_at(Time(nanoseconds=time.time_ns())))

    options = ["--ros-args", "-p", f"use_sim_time:={topic == '/clock'}", "--log-level", "fatal"]
    commands = [[sys.executable, "-c", BARE], ["fusion_node", "--ros-args", "-p", "frame:=odom"]]
    with ExitStack() as stack:
        pids = [stack.enter_context(running(*command, *options)) for command in commands]
        deadline = time.monotonic() + 60
        while publisher.get_subscription_count() < len(pids):
            if time.monotonic() > deadline:
                sys.exit(f"not everyone subscribed to {topic}")
            time.sleep(0.1)
        publish(3.0)
        before = [cpu_seconds(pid) for pid in pids]
        publish(duration)
        bare, ours = (cpu_seconds(pid) - then for pid, then in zip(pids, before, strict=True))
    talker.destroy_node()
    print(
        f"| `{topic}` at {rate} Hz | {bare / duration:.1%} | {ours / duration:.1%} "
        f"| {ours / bare:.2f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=20.0, help="seconds for each row")
    duration = parser.parse_args().duration
    stay_on_this_machine()
    on_stop_signals(lambda number, _: sys.exit(128 + number))  # Unwinding stops the children.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    print("Share of one core.\n\n| traffic | bare rclpy | the node | ratio |\n|---|---|---|---|")
    compare("/tf", 200, odometry_transform, duration)
    compare("/clock", 800, tick, duration)


if __name__ == "__main__":
    main()
