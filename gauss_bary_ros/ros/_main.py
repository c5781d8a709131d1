"""The `fusion_node` process: threads, signals and the exit code."""

from __future__ import annotations

import ctypes
import gc
import os
import signal
import sys
from collections.abc import Callable

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt
_KEPT_BYTES = 16 << 20


def main() -> int:
    """Run the node until a signal comes. Return 1 if it cannot start."""
    on_stop_signals(lambda *_: os._exit(0))  # While importing, there is nothing to clean up.
    # The matrices are tiny, so BLAS threads would only spin on cores that the robot needs.
    # NumPy reads these when it is first imported, hence the late imports.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    _keep_freed_memory()
    import rclpy
    from rclpy.lifecycle import TransitionCallbackReturn

    from ._executor import Executor
    from ._node import FusionNode

    # From here rclpy shuts down on a signal, which makes whichever call comes next raise.
    signals: list[int] = []
    on_stop_signals(lambda number, _: signals.append(number))
    node = None
    try:
        rclpy.init()
        node = FusionNode()
        if node.settings.autostart:
            for transition in (node.trigger_configure, node.trigger_activate):
                if transition() != TransitionCallbackReturn.SUCCESS:
                    return 0 if signals else 1
        gc.freeze()  # A full collection of the imported modules would take longer than a cycle.
        if not signals:
            rclpy.spin(node, Executor())
    except Exception as error:  # rclpy's errors share no other base class
        if signals:
            return 0
        if node:
            raise
        print(f"fusion_node: cannot start: {error}", file=sys.stderr)
        return 1
    finally:
        on_stop_signals(signal.SIG_IGN)  # Ctrl-C under `ros2 launch` can arrive twice.
        if node:
            node.destroy_node()
    return 0


def _keep_freed_memory() -> None:
    """glibc would hand a cycle's arrays back to the kernel, and the next would fault them in."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES)


def on_stop_signals(handler: Callable[..., object] | signal.Handlers) -> None:
    """Handle SIGINT and SIGTERM alike."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
