"""A batch of weighted sets of Gaussians: one barycenter problem a group."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from . import _linalg as la
from ._arrays import Floats, Indices, Mask
from ._gaussians import Gaussians, Stack
from ._segments import Segments


@dataclass(eq=False)
class Groups(Stack):
    """`members`, stored group after group, with positive `weights` that sum to 1 in each group."""

    weights: Floats
    members: Gaussians
    segments: Segments
    log_volumes: Floats
    """The log of the caller's volume in a unit volume here. Densities depend on it."""
    spans: Mask
    """Each group's own dimensions. The others are padding: N(0, 1) in all its members."""

    def __post_init__(self) -> None:
        super().__init__()
        self.owners = self.segments.owners

    @classmethod
    def of(cls, weights: Floats, members: Gaussians, segments: Segments) -> Groups:
        """Return groups in the caller's units, without padding."""
        count = len(segments)
        return cls(
            weights, members, segments, np.zeros(count), np.ones((count, members.dimension), bool)
        )

    @classmethod
    def collect(cls, weights: Floats, members: Gaussians, keys: Indices) -> Groups:
        """Group by `keys`, which hold each of 0..g-1. Members of no weight are left out.

        In a group that has no weight at all, all members count the same.
        """
        segments, order = Segments.sorting(keys)
        weights = weights[order]
        peaks = segments.max(weights)[segments.owners]
        weights = np.divide(weights, peaks, out=np.ones(len(weights)), where=peaks > 0)
        weights /= segments.sum(weights)[segments.owners]
        if not weights.all():
            order, weights = order[weights > 0], weights[weights > 0]
            segments = Segments(np.bincount(keys[order]))
        return cls.of(
            weights, Gaussians(members.means[order], members.covariances[order]), segments
        )

    def __len__(self) -> int:
        return len(self.segments)

    def __getitem__(self, chosen: Indices) -> Groups:
        """Select groups, with repeats if wanted."""
        segments, rows = self.segments.select(chosen)
        selection = Groups(
            self.weights[rows],
            self.members[rows],
            segments,
            self.log_volumes[chosen],
            self.spans[chosen],
        )
        return selection._selected_from(self, chosen)

    def padded_outside(self, spans: Mask) -> Groups:
        """Return the groups with their other dimensions declared as padding."""
        # Each N(0, 1) multiplies every likeness by 1 / √(4π), which this volume undoes.
        log_volumes = -0.5 * math.log(4 * math.pi) * (~spans).sum(axis=1)
        return replace(self, log_volumes=log_volumes, spans=spans)

    def average(self, values: Floats) -> Floats:
        """Return each group's weighted average of one value a member."""
        return self.segments.weighted_sum(self.weights, values)

    def in_units_of(self, units: Gaussians) -> Groups:
        """Return the groups in the coordinates in which each of `units` is the standard normal."""
        members = self.members.in_units_of(units[self.owners])
        return replace(self, members=members, log_volumes=self.log_volumes + 0.5 * units.log_dets)

    @property
    def moment_match(self) -> Gaussians:
        """Each group's μ = Σ wᵢ μᵢ and Σ = Σ wᵢ (Σᵢ + (μᵢ − μ)(μᵢ − μ)')."""
        return self.once(_moment_match)

    @property
    def kl_average(self) -> Gaussians:
        """Each group's Kullback-Leibler average: Σ⁻¹ = Σ wᵢ Σᵢ⁻¹ and Σ⁻¹ μ = Σ wᵢ Σᵢ⁻¹ μᵢ."""
        return self.once(_kl_average)


def _moment_match(groups: Groups) -> Gaussians:
    # Averaging offsets keeps the digits that averaging UTM coordinates would lose.
    members = groups.members
    origins = members.means[groups.segments.starts]
    offsets = members.means - origins[groups.owners]
    centres = groups.average(offsets)
    spreads = la.outer(offsets - centres[groups.owners])
    return Gaussians(origins + centres, groups.average(members.covariances + spreads))


def _kl_average(groups: Groups) -> Gaussians:
    members = groups.members
    origins = members.means[groups.segments.starts]
    information = la.apply(members.precisions, members.means - origins[groups.owners])
    inverses, log_dets = la.inverse(groups.average(members.precisions))
    covariances = la.symmetrized(inverses)
    means = origins + la.apply(covariances, groups.average(information))
    return Gaussians(means, covariances, -log_dets)
