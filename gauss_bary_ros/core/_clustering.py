"""Which components of a mixture end up together."""

from __future__ import annotations

import numpy as np

from ._arrays import Floats, Indices
from ._greedy import merge_greedily
from ._merging import Clusters, Merging

# Greedy merging keeps a table of all pairs; this many clusters make it 34 MB.
_LARGEST_TABLE = 2048
_NEIGHBOURHOOD = 256


def survivors(weights: Floats, prune_weight: float) -> tuple[Indices, Floats]:
    """Return the rows that pruning keeps, at least the heaviest, and weights of the old total."""
    rows = np.flatnonzero(weights >= min(prune_weight, weights.max()))
    kept = weights[rows]
    return rows, kept * (weights.sum() / kept.sum()) if len(rows) < len(weights) else kept


def cluster(
    components: Clusters, merging: Merging, max_count: int, max_cost: float | None
) -> Indices:
    """Return each component's cluster, numbered in the order of their first components."""
    assignment = np.arange(len(components))
    if len(components) <= max_count and max_cost is None:
        return assignment
    # A weightless component has no share of a pair; a negligible weight puts it with its nearest.
    least = 1e-30 * components.weights.max() or 1.0
    clusters = Clusters(
        np.maximum(components.weights, least), components.gaussians, components.labels
    )
    bound = -np.inf if max_cost is None else max_cost
    while len(clusters) > _LARGEST_TABLE:
        before = len(clusters)
        clusters, homes = _merge_locally(clusters, merging, max_count, bound)
        assignment = homes[assignment]
        if len(clusters) == before:
            return _renumbered(assignment)
    return _renumbered(merge_greedily(clusters, merging, max_count, bound)[1][assignment])


def _merge_locally(
    clusters: Clusters, merging: Merging, max_count: int, max_cost: float
) -> tuple[Clusters, Indices]:
    """Merge within neighbourhoods, which takes time in proportion to the count, not its square."""
    excess = min(max(len(clusters) - max_count, 0), len(clusters) // 2)
    parts: list[Clusters] = []
    homes = np.empty(len(clusters), np.intp)
    unseen = len(clusters)
    for rows in _neighbourhoods(clusters, np.arange(len(clusters))):
        share = -(-excess * len(rows) // unseen)
        part, local = merge_greedily(
            clusters[rows].detached(), merging, len(rows) - share, max_cost
        )
        homes[rows] = local + sum(map(len, parts))
        parts.append(part)
        excess, unseen = max(excess - len(rows) + len(part), 0), unseen - len(rows)
    return Clusters.join(parts), homes


def _neighbourhoods(clusters: Clusters, rows: Indices) -> list[Indices]:
    """Halve the rows, by class and then along their widest dimension, until few are left."""
    if len(rows) <= _NEIGHBOURHOOD:
        return [rows]
    means = clusters.gaussians.means[rows]
    variances = clusters.gaussians.covariances.diagonal(axis1=1, axis2=2)[rows]
    widest = (means.var(axis=0) / np.median(variances, axis=0)).argmax()
    halves = np.array_split(rows[np.lexsort((means[:, widest], clusters.labels[rows]))], 2)
    return [part for half in halves for part in _neighbourhoods(clusters, half)]


def _renumbered(assignment: Indices) -> Indices:
    _, firsts, inverse = np.unique(assignment, return_index=True, return_inverse=True)
    return firsts.argsort().argsort()[inverse]
