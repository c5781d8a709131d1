"""Runs cycles on the multiples of 1/rate of a node's clock."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node

from gauss_bary_ros.fusion import Schedule


class Pacer:
    """Calls `run(time, missed)` for the latest cycle that is due. Earlier ones are skipped."""

    def __init__(self, node: Node, rate: float, run: Callable[[int, int], None]) -> None:
        self._clock = node.get_clock()
        self._schedule = Schedule(rate)
        self._run = run
        self._now = 0  # the clock when last read; it is 0 until simulated time begins
        self._done = 0  # the number of the last cycle that was run or given up
        self._given_up = 0
        self.timer = node.create_timer(1 / rate, self._on_timer)
        self._arm()

    def before(self, now: int) -> None:
        """Run the cycle that a message received at `now` came too late for, if it has not run."""
        self._catch_up(now, now - 1)

    def _on_timer(self) -> None:
        now = self._clock.now().nanoseconds
        self._catch_up(now, now)
        self._arm()

    def _catch_up(self, now: int, until: int) -> None:
        afresh = self._now == 0 or now < self._now
        self._now = now
        if afresh:
            self._done, self._given_up = self._schedule.index(now - 1), 0
            self._arm()
        index = self._schedule.index(until)
        if now == 0 or index <= self._done:
            return
        due = self._schedule.time(index)
        self._run(due, index - self._done - 1 + self._given_up)
        # A cycle that takes longer than a period gives up those it covered, so that the inputs
        # are read again before the next one.
        taken = max(self._clock.now().nanoseconds - now, 0)
        self._done = self._schedule.index(due + taken)
        self._given_up = self._done - index

    def _arm(self) -> None:
        """ROS timers have a period but no phase, so aim at each cycle anew."""
        now = self._clock.now().nanoseconds
        due = self._schedule.time(self._done + 1) if self._now else now + 1
        self.timer.timer_period_ns = max(due - now, 1)
        self.timer.reset()
