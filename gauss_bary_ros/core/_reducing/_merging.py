"""Clusters of components, and what it costs to merge two of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats, Indices, Mask
from .._batch._gaussians import Gaussians
from .._batch._groups import Groups
from .._batch._segments import Segments, greatest
from .._measures import Measure
from .._solving._options import Budget, Options
from .._solving._solver import solve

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
    budget: Budget
    """Pricing raises `OutOfTimeError` once its time is up."""
    periods: Floats | None = None
    """The period of each dimension that is an angle, and 0 for the others."""
    solver: Options | None = None
    """If given, a pair's barycenter is iterated; otherwise a closed form stands for it."""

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
        labels = np.maximum(clusters.labels[firsts], clusters.labels[seconds])
        return Clusters(weights, self._centres(_as_groups(p, q, shares)), labels)

    def absorb(
        self, clusters: Clusters, hubs: Indices, leaves: Indices
    ) -> tuple[Clusters, Indices]:
        """Merge each leaf into its hub; return the clusters left, and each old one's new row."""
        count = len(clusters)
        targets = np.arange(count)
        targets[leaves] = hubs
        kept = targets == np.arange(count)
        moves = (kept.cumsum() - 1)[targets]
        sizes, weights = np.bincount(moves), np.bincount(moves, clusters.weights)
        grown = (sizes > 1).nonzero()[0]
        rows = (sizes[moves] > 1).nonzero()[0]
        rows = rows[moves[rows].argsort(kind="stable")]
        gaussians = clusters.gaussians
        members = self.beside(gaussians[rows], gaussians.means[targets[rows]])
        shares = clusters.weights[rows] / weights[moves[rows]]
        merged = self._centres(Groups.of(shares, members, Segments(sizes[grown])))
        means, covariances = gaussians.means[kept], gaussians.covariances[kept]
        means[grown], covariances[grown] = merged.means, merged.covariances
        labels = greatest(clusters.labels, moves, len(sizes))
        return Clusters(weights, Gaussians(means, covariances), labels), moves

    def embedded(self, gaussians: Gaussians) -> Gaussians:
        """Return stand-ins without angles, near each other in KL where merging is cheap."""
        if self.periods is not None:
            gaussians = _on_circles(gaussians, self.periods)
        if self.measure.is_affine_invariant:
            return gaussians
        # The Wasserstein distance is about the Euclidean one of means and standard deviations.
        variances = gaussians.covariances.diagonal(axis1=1, axis2=2)
        points = np.hstack([gaussians.means, np.sqrt(variances)])
        unit = np.median(variances.sum(axis=1)) * la.identity(points.shape[1])
        return Gaussians(points, np.broadcast_to(unit, (len(points), *unit.shape)))

    def _centres(self, groups: Groups) -> Gaussians:
        if self.solver is None and not self.measure.has_local_minima:
            return self.measure.start(groups)
        budget = Budget(0) if self.solver is None else self.budget
        solved = solve(groups, self.measure, self.solver or Options(), budget)
        return Gaussians(solved.means, solved.covariances)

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
        self.budget.check_time()
        weights, p, q, shares = self._pairs(clusters, firsts, seconds)
        costs = self.measure.merge_costs(p, q, shares)
        if costs is None and self.solver is not None:
            costs = solve(_as_groups(p, q, shares), self.measure, self.solver, self.budget).costs
        elif costs is None:
            divergence = self.measure.divergence
            centres = _moment_matches(p, q, shares)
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
    """Return a row for each of `count` pairs, evaluated in batches of bounded memory."""
    size = max(_BATCH_ENTRIES // dimension**2, 256)
    batches = [evaluate(slice(first, first + size)) for first in range(0, count, size)]
    return np.concatenate(batches) if batches else np.empty(0)


def _moment_matches(p: Gaussians, q: Gaussians, shares: Floats) -> Gaussians:
    others, offsets = 1 - shares, q.means - p.means
    covariances = la.outer(np.sqrt(shares * others)[:, None] * offsets)
    covariances += la.scaled(shares, p.covariances)
    covariances += la.scaled(others, q.covariances)
    return Gaussians(p.means + others[:, None] * offsets, covariances)


def _on_circles(gaussians: Gaussians, periods: Floats) -> Gaussians:
    """Replace each angle by two uncorrelated coordinates on a circle as long as its period."""
    angles, size = periods.nonzero()[0], len(periods)
    axes = np.concatenate([np.arange(size), angles])
    radii = periods[angles] / (2 * np.pi)
    means, phases = gaussians.means[:, axes], gaussians.means[:, angles] / radii
    means[:, angles], means[:, size:] = radii * np.cos(phases), radii * np.sin(phases)
    straight = periods[axes] == 0
    kept = np.maximum(np.outer(straight, straight), la.identity(len(axes)))
    return Gaussians(means, gaussians.covariances[:, axes[:, None], axes] * kept)


def _as_groups(p: Gaussians, q: Gaussians, shares: Floats) -> Groups:
    count, size = p.means.shape
    members = Gaussians(
        np.stack([p.means, q.means], axis=1).reshape(-1, size),
        np.stack([p.covariances, q.covariances], axis=1).reshape(-1, size, size),
    )
    weights = np.stack([shares, 1 - shares], axis=1).ravel()
    return Groups.of(weights, members, Segments(np.full(count, 2)))
