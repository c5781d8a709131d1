"""A batch of weighted sets of Gaussians: one barycenter problem a group."""

from __future__ import annotations

import numpy as np

from . import _linalg as la
from ._arrays import Floats, Indices
from ._gaussians import Gaussians, Stack
from ._segments import Segments


class Groups(Stack):
    """`members`, stored group after group, with positive `weights` that sum to 1 in each group."""

    def __init__(
        self,
        weights: Floats,
        members: Gaussians,
        segments: Segments,
        log_volumes: Floats | None = None,
        source: tuple[Stack, Indices] | None = None,
    ) -> None:
        super().__init__(source)
        self.weights = weights
        self.members = members
        self.segments = segments
        self.owners = segments.owners
        self.log_volumes = np.zeros(len(segments)) if log_volumes is None else log_volumes
        """The log of the caller's volume in a unit volume here. Densities depend on it."""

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
        return cls(weights, Gaussians(members.means[order], members.covariances[order]), segments)

    def __len__(self) -> int:
        return len(self.segments)

    def __getitem__(self, chosen: Indices) -> Groups:
        """Select groups, with repeats if wanted."""
        segments, rows = self.segments.select(chosen)
        return Groups(
            self.weights[rows],
            self.members[rows],
            segments,
            self.log_volumes[chosen],
            (self, chosen),
        )

    def average(self, values: Floats) -> Floats:
        """Return each group's weighted average of one value a member."""
        return self.segments.weighted_sum(self.weights, values)

    def in_units_of(self, units: Gaussians) -> Groups:
        """Return the groups in the coordinates in which each of `units` is the standard normal."""
        members = self.members.in_units_of(units[self.owners])
        return Groups(self.weights, members, self.segments, self.log_volumes + 0.5 * units.log_dets)

    @property
    def moment_match(self) -> Gaussians:
        """The Gaussians with the mean and covariance of each group's mixture."""
        return self.once(_moment_match)

    @property
    def kl_average(self) -> Gaussians:
        """The Gaussians with each group's average precision and information vector."""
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
    covariances = la.symmetrized(la.inverse(groups.average(members.precisions))[0])
    return Gaussians(origins + la.apply(covariances, groups.average(information)), covariances)
