"""Keeps the demo, the tests and the benchmarks off the network and away from a running robot."""

from __future__ import annotations

import os
import random
import socket
from pathlib import Path

_DOMAINS = range(1, 102)  # The ports of higher ones are Linux's ephemeral ports.


def stay_on_this_machine() -> None:
    """Give this process and its children a DDS domain of their own, on the loopback interface."""
    shuffled = random.SystemRandom().sample(_DOMAINS, len(_DOMAINS))
    os.environ["ROS_DOMAIN_ID"] = str(next(filter(_is_unused, shuffled)))
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # In place of the user's profile, which may name peers on other machines.
    os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(Path(__file__).with_suffix(".xml"))
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(variable, None)


def _is_unused(domain: int) -> bool:
    """By the RTPS standard, the first participant of a domain on a machine takes this port."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", 7410 + 250 * domain))
        except OSError:
            return False
    return True
