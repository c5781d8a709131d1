"""The `start_replay` process: it resumes a paused bag once the node hears the player."""

from __future__ import annotations

import argparse
import os
import signal
import time
from collections.abc import Callable
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from .._main import on_stop_signals
from ._commands import LaunchError

_RESUME = "/rosbag2_player/resume"
_ANSWER_TIME = 2.0  # seconds, after which a request or its answer is taken as lost
_REMINDER_PERIOD = 10.0


def main() -> int:
    """Return 1 if the node cannot be activated."""
    on_stop_signals(lambda *_: os._exit(0))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("node", help="the fusion node's full name")
    target = parser.parse_known_args()[0].node  # The rest are ROS's.
    from rosbag2_interfaces.srv import Resume

    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("start_replay")
    try:
        ReplayStarter(node, target, Resume).run()
    except LaunchError as error:
        node.get_logger().error(str(error))
        return 1
    finally:
        on_stop_signals(signal.SIG_IGN)  # A short bag may end before this process has.
        node.destroy_node()
        rclpy.shutdown()
    return 0


class ReplayStarter:
    """Manages the lifecycle of the fusion node `target`, so that it runs only with the bag."""

    def __init__(self, node: Node, target: str, resume_type: Any) -> None:
        self._node, self._target = node, target
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._get_state = node.create_client(GetState, f"{target}/get_state")
        self._change_state = node.create_client(ChangeState, f"{target}/change_state")
        self._resume = node.create_client(resume_type, _RESUME)
        self._connected_reports = 0
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def run(self) -> None:
        self._leave(State.PRIMARY_STATE_UNCONFIGURED, Transition.TRANSITION_CONFIGURE)
        self._until(self._resume.service_is_ready, "the player")
        # The player cannot be asked whether it has found the node in turn. Discovery is mutual,
        # so the time until the node's next report is ample for that.
        self._until(lambda: self._connected_reports >= 2, "the node to find the bag's topics")
        self._leave(State.PRIMARY_STATE_INACTIVE, Transition.TRANSITION_ACTIVATE)
        self._until(lambda: self._ask(self._resume), "the player to resume")

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        """Count the reports in a row in which the node knows all publishers of its inputs."""
        statuses = [status for status in message.status if status.hardware_id == self._target]
        figures = [{entry.key: entry.value for entry in status.values} for status in statuses]
        inputs = [entry for entry in figures if "topic" in entry]
        if not (inputs and self._resume.service_is_ready()):  # The player's topics come first.
            return
        connected = all(
            int(entry["publishers"]) >= self._node.count_publishers(entry["topic"])
            for entry in inputs
        )
        self._connected_reports = self._connected_reports + 1 if connected else 0

    def _leave(self, state: int, transition: int) -> None:
        while self._until(lambda: self._ask(self._get_state), "the node").current_state.id == state:
            answer = self._ask(self._change_state, transition=Transition(id=transition))
            if answer and not answer.success:
                raise LaunchError(f"{self._target} could not start; its log says why")

    def _ask(self, client: Client, **fields: object) -> Any:
        """Return the answer, or None: a server that has yet to discover the client loses it."""
        if not client.service_is_ready():
            return None
        future = client.call_async(client.srv_type.Request(**fields))
        self._executor.spin_until_future_complete(future, _ANSWER_TIME)
        return future.result() if future.done() else None

    def _until(self, attempt: Callable[[], Any], awaited: str) -> Any:
        """There is no time limit: a large bag takes minutes to unpack, and `launch` ends us."""
        reminder = time.monotonic() + _REMINDER_PERIOD
        while not (result := attempt()):
            self._executor.spin_once(timeout_sec=0.05)
            if time.monotonic() > reminder:
                self._node.get_logger().info(f"still waiting for {awaited}")
                reminder += _REMINDER_PERIOD
        return result
