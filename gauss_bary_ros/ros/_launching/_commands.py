"""The names and command lines that the launch files work out."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

_CLOCK_RATE = 200  # Hz of wall time: two ticks a cycle for a node at 50 Hz and double speed
_OUTPUTS = (
    *("fused", "report", "provenance", "markers"),
    *("objects", "odometry", "pose", "transition_event"),
)


class LaunchError(Exception):
    """The launch cannot go on. The message says what to do."""


def full_name(pushed: str, namespace: str, name: str) -> str:
    """Return a node's name under the namespace that a parent pushed. An absolute one wins."""
    return str(PurePosixPath("/", pushed, namespace, name))


def play_command(bag: Path, message_counts: Mapping[str, int], speed: str, node: str) -> list[str]:
    """Return the command that plays a bag to the node of this full name, paused.

    What that node published when the bag was recorded moves under /recorded.
    """
    if not _is_positive(speed):
        raise LaunchError(f"speed must be a positive number such as 0.5, not {speed!r}")
    command = ["ros2", "bag", "play", str(bag.absolute()), "--start-paused", "--rate", speed]
    # A recorded clock is the one that the stamps are on. The player's is the recorder's.
    if not message_counts.get("/clock"):
        command += ["--clock", str(_CLOCK_RATE)]
    own = ["/diagnostics", *(f"{node}/{name}" for name in _OUTPUTS)]
    moved = [f"{topic}:=/recorded{topic}" for topic in own if topic in message_counts]
    return [*command, "--remap", *moved] if moved else command


def unreadable_bag(bag: Path, reason: str, readers: Collection[str]) -> LaunchError:
    """Return the error for a bag that rosbag2 cannot open with these storage plug-ins."""
    is_mcap = bag.suffix == ".mcap" or any(bag.glob("*.mcap*"))
    if is_mcap and "mcap" not in readers:
        reason = "it is MCAP: sudo apt install ros-$ROS_DISTRO-rosbag2-storage-mcap"
    return LaunchError(f"cannot play {bag}: {reason}")


def _is_positive(number: str) -> bool:
    try:
        return 0 < float(number) < math.inf
    except ValueError:
        return False
