"""Reaching the count at once when the time is up: Borůvka's rounds on the means alone."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from .._batch._arrays import Floats, Indices
from .._batch._segments import greatest
from ._candidates import scaled_means
from ._merging import Clusters, Merging

# In more dimensions a k-d tree is no faster than comparing all pairs.
_MOST_AXES = 4
# In standard deviations: beyond anything real, and small enough to square.
_FARTHEST = 1e12


def merge_by_distance(
    components: Clusters, merging: Merging, homes: Indices, max_count: int
) -> Indices:
    """Join the clusters 0..g-1 of `homes` until `max_count` remain, or only different classes do.

    Each round links every cluster to its nearest, and contracts the links that are cheapest by
    Ward's criterion wᵢ wⱼ ‖δ‖² / (wᵢ + wⱼ). A round reaches the count or halves it.
    """
    points = scaled_means(merging.embedded(components.gaussians))
    points = np.clip(points - np.median(points, axis=1)[:, None], -_FARTHEST, _FARTHEST)
    points = np.nan_to_num(points[points.std(axis=1).argsort()[-_MOST_AXES:]])
    weights, labels = components.weights / components.weights.max(), components.labels
    while (count := homes.max() + 1) > max_count:
        masses = np.bincount(homes, weights)
        centres = np.column_stack([np.bincount(homes, weights * axis) / masses for axis in points])
        firsts, seconds, distances = _nearest(centres, greatest(labels, homes, count))
        if not len(firsts):
            break
        costs = distances**2 / (1 / masses[firsts] + 1 / masses[seconds])
        links = costs.argsort(kind="stable")[: count - max_count]
        graph = coo_matrix((np.ones(len(links)), (firsts[links], seconds[links])), (count, count))
        homes = connected_components(graph, directed=False)[1][homes]
    return homes


def _nearest(centres: Floats, labels: Indices) -> tuple[Indices, Indices, Floats]:
    """Return the ends and lengths of the links from each centre to the nearest of its class.

    One of no known class counts as of the class nearest to it, or it could bridge two classes.
    """
    rows, known = np.arange(len(centres)), labels > 0
    # Break ties: a k-d tree cannot split equal points, and equal gaps would link up in one chain.
    centres = centres + 1e-10 * (1 + abs(centres)) * np.random.default_rng(0).random(centres.shape)
    if known.any() and not known.all():
        labels[~known] = labels[known][cKDTree(centres[known]).query(centres[~known])[1]]
    classes = np.unique(labels, return_inverse=True)[1]
    points = np.column_stack([centres, 1e3 * _FARTHEST * classes])
    distances, nearest = cKDTree(points, balanced_tree=False).query(points, k=2)
    others = np.where(nearest[:, 1] == rows, nearest[:, 0], nearest[:, 1])
    wanted = (classes[others] == classes) & ((others[others] != rows) | (rows < others))
    return rows[wanted], others[wanted], distances[wanted, 1]
