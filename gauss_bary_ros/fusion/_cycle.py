"""What one cycle of the engine gives back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from gauss_bary_ros.core._internal import Floats, Ids, Indices, Mask

from ._accounting._fates import Fate
from ._accounting._provenance import Provenance
from ._frames._link import StampedTransform
from ._state._agreement import Agreement
from ._state._estimate import Estimate
from ._state._faults import Notice
from ._state._input_status import InputStatus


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
    agreements: Mapping[str, Agreement]
    """With a `reference`, how each other input agrees with it."""
    withheld: Mapping[tuple[str, Fate], int]
    """How many tracks nothing published stands for, by input and fate."""
    provenance: Provenance | None
    """What became of each track, if that was asked for."""
    lacking_fields: frozenset[str]
    """The outputs, such as `~/pose`, for which some component lacks a field that they need."""
    transform: StampedTransform | None
    """With `publish_tf`, the link to broadcast, if there is one."""

    @property
    def stamp(self) -> int:
        """The cycle time."""
        return self.fused.stamp
