"""The `fusion_node` process: threads, signals and the exit code."""

from __future__ import annotations

import gc
import os
import signal
import sys

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.lifecycle import TransitionCallbackReturn


def main() -> int:
    """Run the node until a signal comes. Return 1 if it cannot start."""
    exit_quietly_on_signals()
    # The matrices are tiny, so BLAS threads would only spin on cores that the robot needs.
    # NumPy reads these when it is first imported, hence the late import.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    from ._node import FusionNode

    try:
        rclpy.init()
        node = FusionNode()
    except Exception as error:  # rclpy's errors for bad arguments share no other base class
        print(f"fusion_node: cannot start: {error}", file=sys.stderr)
        return 1
    try:
        if node.settings.autostart:
            for transition in (node.trigger_configure, node.trigger_activate):
                if transition() != TransitionCallbackReturn.SUCCESS:
                    return 1
        gc.freeze()  # A full collection of the imported modules would take longer than a cycle.
        rclpy.spin(node)
    except ExternalShutdownException:
        pass
    finally:
        node.destroy_node()
    return 0


def exit_quietly_on_signals() -> None:
    """Make SIGINT and SIGTERM unwind the stack once, with no traceback and exit code 0."""
    signals = (signal.SIGINT, signal.SIGTERM)

    def leave(*_: object) -> None:
        for number in signals:  # Ctrl-C under `ros2 launch` can arrive twice.
            signal.signal(number, lambda *_: None)
        sys.exit(0)

    for number in signals:
        signal.signal(number, leave)
