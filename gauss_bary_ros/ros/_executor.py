"""rclpy's single-threaded executor, less one of the two wait sets that it builds for a message."""

from __future__ import annotations

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node


class Executor(SingleThreadedExecutor):
    """After a callback rclpy wakes itself, for the sake of threads that this executor lacks.

    Its next wait then returns at once, and filling that wait set with all of a node's topics and
    services costs more than a small message itself. So that one wait is offered no node.
    """

    _has_woken_itself = False

    def spin_once(self, timeout_sec: float | None = None) -> None:
        super().spin_once(timeout_sec)
        self._has_woken_itself = timeout_sec is None  # A wait that may time out must see the node.

    def get_nodes(self) -> list[Node]:
        if not self._has_woken_itself:
            return list(super().get_nodes())
        self._has_woken_itself = False
        self.wake()  # So that the empty wait cannot block, whatever rclpy's release does.
        return []
