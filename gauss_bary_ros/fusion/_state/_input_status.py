"""One input as a cycle finds it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ._estimate import Estimate


@dataclass(frozen=True)
class InputStatus:
    """One input at the time of a cycle."""

    name: str
    state: str
    """`active`, `silent` (nothing usable yet), `timed_out`, or `muted` (weight 0)."""
    age: float
    """Seconds from the stamp of its newest usable message; inf if there is none."""
    received: int
    """Messages since the engine was made."""
    drops: Mapping[str, int]
    """Drops since the engine was made, by the value of their `Cause`."""
    latest_problem: str
    aligned: Estimate | None
    """While active, its estimate in the output frame at the cycle time; unknown variances are 0."""
    sensor_velocity: complex = 0j
    """How the frame of its messages moves in the fusion frame, as vx + i vy."""
