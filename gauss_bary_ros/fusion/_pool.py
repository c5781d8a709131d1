"""The components of all active inputs in one stack, over one list of fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gauss_bary_ros.core._arrays import Floats, Indices, Mask

from ._cycle import InputStatus
from ._estimate import Estimate
from ._settings import InputSettings

NO_TRACK = np.iinfo(np.uint64).max
"""Stands in `Pool.estimate.ids` for a component that came without an id."""


@dataclass(frozen=True)
class Pool:
    """An estimate with an id and a label for every component, and what their inputs add."""

    estimate: Estimate
    inputs: Indices
    """The input of each component, as an index into the settings."""
    trusts: Floats
    starts_tracks: Mask
    heading_flips: Mask
    ages: Floats
    """The seconds over which each component has been predicted."""

    @classmethod
    def gather(cls, statuses: Sequence[InputStatus], sources: Sequence[InputSettings]) -> Pool:
        """Stack the inputs' aligned estimates, of which at least one has components.

        Inputs that start tracks come first, then they go by name: not by how they were listed.
        """
        parts = {at: status.aligned for at, status in enumerate(statuses) if status.aligned}
        order = sorted(parts, key=lambda at: (not sources[at].starts_tracks, sources[at].name))
        estimate = Estimate.join([_with_ids(parts[at]) for at in order])
        inputs = np.repeat(order, [len(parts[at]) for at in order])
        return cls(
            estimate,
            inputs,
            np.array([source.weight for source in sources])[inputs],
            np.array([source.starts_tracks for source in sources])[inputs],
            np.array([source.heading_flips for source in sources])[inputs],
            np.array([status.age for status in statuses])[inputs],
        )

    def __len__(self) -> int:
        return len(self.inputs)

    def select(self, rows: Indices | Mask) -> Pool:
        """Return some of the components."""
        return Pool(
            self.estimate.select(rows),
            self.inputs[rows],
            self.trusts[rows],
            self.starts_tracks[rows],
            self.heading_flips[rows],
            self.ages[rows],
        )


def _with_ids(estimate: Estimate) -> Estimate:
    if len(estimate.ids):
        return estimate
    return replace(estimate, ids=np.full(len(estimate), NO_TRACK, np.uint64))
