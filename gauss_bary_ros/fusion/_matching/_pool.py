"""The components of all active inputs in one stack, over one list of fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, Indices, Mask

from .._config._input_settings import InputSettings
from .._state._estimate import Estimate, Points
from .._state._fields import columns
from .._state._input_status import InputStatus
from ._model import MOVING

NO_TRACK = np.iinfo(np.uint64).max
"""Stands in `Pool.estimate.ids` for a component that came without an id."""


@dataclass(frozen=True)
class Planar:
    """Positions, or velocities, seen from above. Those not known along both axes are 0."""

    values: Points
    variances: Floats
    """The traces of their covariances."""
    known: Mask

    @classmethod
    def of(cls, estimate: Estimate, first: str, second: str) -> Planar:
        """Return the two fields of these names."""
        at, count = columns(estimate.fields, (first, second)), len(estimate)
        if len(at) < 2:
            return cls(np.zeros(count, complex), np.zeros(count), np.zeros(count, bool))
        (x, y), means, variances = at, estimate.means, estimate.variances
        known = (variances[:, x] > 0) & (variances[:, y] > 0)
        values = means[:, x] + 1j * means[:, y]
        return cls(values * known, (variances[:, x] + variances[:, y]) * known, known)


@dataclass(frozen=True)
class Pool:
    """An estimate with an id and a label for every component, and what their inputs add."""

    estimate: Estimate
    sources: Sequence[InputSettings]
    inputs: Indices
    """The input of each component, as an index into `sources`."""
    input_weights: Floats
    ages: Floats
    """The seconds over which each component has been predicted."""

    @classmethod
    def gather(
        cls,
        statuses: Sequence[InputStatus],
        sources: Sequence[InputSettings],
        now: int = 0,
        *,
        boxes_first: bool = False,
    ) -> Pool:
        """Stack the inputs' aligned estimates.

        Inputs that start tracks come first, then those with boxes if that is asked for. Then they
        go by name: not by how they were listed.
        """
        parts = {at: status.aligned for at, status in enumerate(statuses) if status.aligned}

        def rank(at: int) -> tuple[bool, bool, str]:
            widths = columns(parts[at].fields, ["width"] * boxes_first)
            has_boxes = bool(widths and parts[at].known[:, widths].any())
            return not sources[at].starts_tracks, not has_boxes, sources[at].name

        order = sorted(parts, key=rank)
        estimate = Estimate.join(
            [_with_ids(parts[at]) for at in order] or [Estimate.empty(now, "")]
        )
        inputs = np.repeat(order, [len(parts[at]) for at in order]).astype(np.intp)
        if (flipping := np.array([source.heading_flips for source in sources])).any():
            estimate = replace(estimate, heading_flips=estimate.flips | flipping[inputs])
        ages = np.concatenate([[], *(_ages(statuses[at], len(parts[at])) for at in order)])
        return cls(
            estimate, sources, inputs, np.array([one.weight for one in sources])[inputs], ages
        )

    def __len__(self) -> int:
        return len(self.inputs)

    @cached_property
    def spans(self) -> list[tuple[int, int]]:
        """Where the rows of each input begin and end."""
        starts = [0, *(1 + (self.inputs[1:] != self.inputs[:-1]).nonzero()[0]).tolist()]
        return list(zip(starts, [*starts[1:], len(self)], strict=True))

    @property
    def heading_flips(self) -> Mask:
        return self.estimate.flips

    @cached_property
    def starts_tracks(self) -> Mask:
        return np.array([source.starts_tracks for source in self.sources])[self.inputs]

    @cached_property
    def splits_objects(self) -> Mask:
        return np.array([source.splits_objects for source in self.sources])[self.inputs]

    @cached_property
    def relays(self) -> Mask:
        return np.array([source.relays for source in self.sources])[self.inputs]

    @cached_property
    def are_listed(self) -> Mask:
        """Which come from an object list."""
        return np.array([source.is_object_list for source in self.sources])[self.inputs]

    def input_bits(self, keys: Indices, counted: Mask | bool = True) -> Ids:
        """Return, for each group in `keys`, a bit for each input with a `counted` component."""
        bits = np.zeros(keys.max(initial=-1) + 1, np.uint64)
        np.bitwise_or.at(bits, keys, (np.uint64(1) << self.inputs.astype(np.uint64)) * counted)
        return bits

    @cached_property
    def moving(self) -> Mask:
        """Which are clearly not at rest."""
        return np.asarray(abs(self.motions.values) ** 2 > MOVING**2 * self.motions.variances)

    @cached_property
    def positions(self) -> Planar:
        return Planar.of(self.estimate, "x", "y")

    @cached_property
    def velocities(self) -> Planar:
        return Planar.of(self.estimate, "vx", "vy")

    @cached_property
    def motions(self) -> Planar:
        """The velocities: stated ones, or else those seen in successive messages."""
        stated, rates = self.velocities, self.estimate.apparent_rates
        if not len(rates):
            return stated
        variances = stated.variances + rates[:, 1, :2].sum(axis=1)
        return Planar(
            stated.values + rates[:, 0, 0] + 1j * rates[:, 0, 1], variances, variances > 0
        )

    @cached_property
    def position_covariances(self) -> Floats:
        """The covariances of x and y, (n, 2, 2)."""
        return self.estimate.over(("x", "y")).covariances

    def separations(self, firsts: Indices, seconds: Indices) -> Points:
        """Return first less second position.

        One that states no velocity is moved at the other's, or else at its own apparent one.
        """
        positions, stated, motions = self.positions.values, self.velocities, self.motions.values
        separations = positions[firsts] - positions[seconds]
        if not stated.known.all():
            stood_still = self.ages * ~stated.known
            for sign, ones, others in ((1, firsts, seconds), (-1, seconds, firsts)):
                lenders = np.where(stated.known[others] | ~self.motions.known[ones], others, ones)
                separations += sign * stood_still[ones] * motions[lenders]
        return separations

    def select(self, rows: Indices | Mask) -> Pool:
        """Return some of the components."""
        estimate = self.estimate.select(rows)
        return Pool(
            estimate, self.sources, self.inputs[rows], self.input_weights[rows], self.ages[rows]
        )


def _ages(status: InputStatus, count: int) -> Floats:
    return np.full(count, status.age) if status.ages is None else status.ages


def _with_ids(estimate: Estimate) -> Estimate:
    if len(estimate.ids):
        return estimate
    return replace(estimate, ids=np.full(len(estimate), NO_TRACK, np.uint64))
