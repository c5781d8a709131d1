"""Clusters of components, and what it costs to merge two of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._arrays import Floats, Indices, Mask
from ._gaussians import Gaussians
from ._groups import Groups
from ._measures import Measure
from ._options import Budget, Options
from ._segments import Segments
from ._solver import solve

# Matrix entries in one batch of pairs: enough to hide NumPy's overhead, few enough for the cache.
_BATCH_ENTRIES = 60_000


@dataclass
class Clusters:
    """Each cluster's weight, the Gaussian that stands for it, and its class (0 is unknown)."""

    weights: Floats
    gaussians: Gaussians
    labels: Indices

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: Indices) -> Clusters:
        return Clusters(self.weights[rows], self.gaussians[rows], self.labels[rows])

    def detached(self) -> Clusters:
        """Return a selection that no longer keeps its source alive."""
        gaussians = Gaussians(self.gaussians.means, self.gaussians.covariances)
        return Clusters(self.weights, gaussians, self.labels)

    @classmethod
    def join(cls, parts: list[Clusters]) -> Clusters:
        """Return the clusters end to end."""
        return cls(
            np.concatenate([part.weights for part in parts]),
            Gaussians.join([part.gaussians for part in parts]),
            np.concatenate([part.labels for part in parts]),
        )


@dataclass(frozen=True)
class Merging:
    """How clusters merge under one measure."""

    measure: Measure
    periods: Floats | None = None
    """The period of each dimension that is an angle, and 0 for the others."""
    solver: tuple[Options, Budget] | None = None
    """If given, a pair's barycenter is iterated; otherwise the best closed form stands for it."""

    def costs(self, clusters: Clusters, firsts: Indices, seconds: Indices) -> Floats:
        """Return wᵢ D(νᵢ‖ν) + wⱼ D(νⱼ‖ν) at each pair's barycenter ν; inf if classes differ."""
        costs = in_batches(
            lambda rows: self._costs(clusters, firsts[rows], seconds[rows]),
            len(firsts),
            clusters.gaussians.dimension,
        )
        if clusters.labels.any():
            costs[classes_differ(clusters.labels[firsts], clusters.labels[seconds])] = np.inf
        return costs

    def merge(self, clusters: Clusters, firsts: Indices, seconds: Indices) -> Clusters:
        """Return one cluster for each pair."""
        weights, p, q, shares = self._pairs(clusters, firsts, seconds)
        groups = _as_groups(p, q, shares)
        if self.solver is None and not self.measure.has_local_minima:
            merged = self.measure.start(groups)
        else:
            solved = solve(groups, self.measure, *(self.solver or (Options(), Budget(0))))
            merged = Gaussians(solved.means, solved.covariances)
        return Clusters(
            weights, merged, np.maximum(clusters.labels[firsts], clusters.labels[seconds])
        )

    def beside(self, gaussians: Gaussians, targets: Floats) -> Gaussians:
        """Return `gaussians` with their angles turned by whole periods to lie nearest `targets`."""
        if self.periods is None:
            return gaussians
        turns = np.round((targets - gaussians.means) / np.where(self.periods, self.periods, np.inf))
        return gaussians.moved_to(gaussians.means + turns * self.periods)

    def _pairs(
        self, clusters: Clusters, firsts: Indices, seconds: Indices
    ) -> tuple[Floats, Gaussians, Gaussians, Floats]:
        weights = clusters.weights[firsts] + clusters.weights[seconds]
        p = clusters.gaussians[firsts]
        q = self.beside(clusters.gaussians[seconds], p.means)
        return weights, p, q, clusters.weights[firsts] / weights

    def _costs(self, clusters: Clusters, firsts: Indices, seconds: Indices) -> Floats:
        weights, p, q, shares = self._pairs(clusters, firsts, seconds)
        costs = self.measure.merge_costs(p, q, shares)
        if costs is None and self.solver is not None:
            costs = solve(_as_groups(p, q, shares), self.measure, *self.solver).costs
        elif costs is None:
            divergence = self.measure.divergence
            centres = self.measure.start(_as_groups(p, q, shares))
            costs = shares * divergence(p, centres) + (1 - shares) * divergence(q, centres)
            if self.measure.has_local_minima:  # Keeping one of a distant pair can cost less.
                costs = np.minimum(costs, shares * divergence(p, q))
                costs = np.minimum(costs, (1 - shares) * divergence(q, p))
        # Finite, so that a pair whose cost overflowed is still merged if nothing else is left.
        return np.fmin(weights * costs, np.finfo(np.float64).max)


def classes_differ(first: Indices, second: Indices) -> Mask:
    """Return where two labels are both known and not the same."""
    return (first != second) & (first > 0) & (second > 0)


def in_batches(evaluate: Callable[[slice], Floats], count: int, dimension: int) -> Floats:
    """Return one value for each of `count` pairs, evaluated in batches of bounded memory."""
    size = max(_BATCH_ENTRIES // dimension**2, 256)
    values = np.empty(count)
    for first in range(0, count, size):
        values[first : first + size] = evaluate(slice(first, first + size))
    return values


def _as_groups(p: Gaussians, q: Gaussians, shares: Floats) -> Groups:
    count, size = p.means.shape
    members = Gaussians(
        np.stack([p.means, q.means], axis=1).reshape(-1, size),
        np.stack([p.covariances, q.covariances], axis=1).reshape(-1, size, size),
    )
    weights = np.stack([shares, 1 - shares], axis=1).ravel()
    return Groups.of(weights, members, Segments(np.full(count, 2)))
