"""Tells findings on /diagnostics, and their problems in a throttled log."""

from __future__ import annotations

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.publisher import Publisher

from ._findings import Finding, Level

_PERIOD = 1.0
_LOG_PERIOD = 10.0  # seconds before the same kind of problem is logged again


class Diagnostics:
    """Reports once a second by the steady clock, so also while simulated time stands still."""

    def __init__(
        self, node: Node, publisher: Publisher, findings: Callable[[], list[Finding]]
    ) -> None:
        self._node = node
        self._findings = findings
        self._quiet_until: dict[tuple[str, str], float] = {}  # by subject and kind
        self._publisher = publisher
        node.create_timer(_PERIOD, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _report(self) -> None:
        findings = self._findings()
        message = DiagnosticArray(status=[self._status(finding) for finding in findings])
        message.header.stamp = self._node.get_clock().now().to_msg()
        for finding in findings:
            self._log(finding)
        self._publisher.publish(message)

    def _status(self, finding: Finding) -> DiagnosticStatus:
        name = self._node.get_fully_qualified_name()
        level = max((problem.level for problem in finding.problems), default=Level.OK)
        return DiagnosticStatus(
            name=f"{name.lstrip('/')}: {finding.subject}",
            hardware_id=name,
            level=bytes([level]),
            message=" | ".join(problem.text for problem in finding.problems) or "OK",
            values=[
                KeyValue(key=key, value=f"{value:.4g}" if isinstance(value, float) else str(value))
                for key, value in finding.values.items()
            ],
        )

    def _log(self, finding: Finding) -> None:
        # rclpy throttles by line of code, which would let one input's problem hide another's.
        now = time.monotonic()
        for kind, level, text, delay in finding.problems:
            if now < self._quiet_until.setdefault((finding.subject, kind), now + delay):
                continue
            self._quiet_until[finding.subject, kind] = now + _LOG_PERIOD
            if level == Level.ERROR:
                self._node.get_logger().error(f"{finding.subject}: {text}")
            elif level == Level.WARN:
                self._node.get_logger().warning(f"{finding.subject}: {text}")
