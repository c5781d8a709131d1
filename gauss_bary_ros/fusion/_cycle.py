"""What one cycle of the engine gives back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from gauss_bary_ros.core._arrays import Floats, Ids, Indices, Mask

from ._estimate import Estimate
from ._faults import Notice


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


@dataclass(frozen=True)
class Cycle:
    """The fused estimate, and how it came about. Arrays have one entry for each component."""

    fused: Estimate
    iterations: Indices
    residuals: Floats
    converged: Mask
    costs: Floats
    contributors: Ids
    """Bit i is set if `inputs[i]` contributed."""
    iterations_spent: int
    iteration_budget: int
    out_of_time: bool
    inputs: tuple[InputStatus, ...]
    notices: tuple[Notice, ...]
    """The latest problem of each input and cause since the previous cycle."""

    @property
    def stamp(self) -> int:
        """The cycle time."""
        return self.fused.stamp
