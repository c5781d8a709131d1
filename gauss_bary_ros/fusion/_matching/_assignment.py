"""Optimal assignment on a sparse list of pairs."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from gauss_bary_ros.core._internal import Floats, Indices

# The most rows solved as one dense table. Only a cluster of more objects than this is cut apart.
_LARGEST_TABLE = 500


def assign(firsts: Indices, seconds: Indices, gains: Floats) -> Indices:
    """Return the places of the pairs of greatest total gain that use no first or second twice.

    Pairs are listed once, and those without a positive gain are never chosen.
    """
    useful = (gains > 0).nonzero()[0]
    firsts, seconds, gains = firsts[useful], seconds[useful], gains[useful]
    claims = np.bincount(seconds)
    chosen = np.bincount(firsts)[firsts] + claims[seconds] == 2
    taken = np.zeros(len(claims), bool)
    for batch in _independent_batches(firsts, seconds, (~chosen).nonzero()[0]):
        pairs = batch[~taken[seconds[batch]]]
        (rows, height), (columns, width) = _compact(firsts[pairs]), _compact(seconds[pairs])
        table, partners = np.zeros((height, width)), np.full(height, -1)
        table[rows, columns] = gains[pairs]
        matched_rows, matched_columns = linear_sum_assignment(table, maximize=True)
        partners[matched_rows] = matched_columns
        pairs = pairs[partners[rows] == columns]
        chosen[pairs] = taken[seconds[pairs]] = True
    return np.asarray(useful[chosen])


def _independent_batches(firsts: Indices, seconds: Indices, contested: Indices) -> list[Indices]:
    """Split the contested pairs into batches that, size permitting, share no first or second."""
    if len(contested) <= _LARGEST_TABLE:
        return [contested] if len(contested) else []
    (rows, count), (columns, width) = _compact(firsts[contested]), _compact(seconds[contested])
    size = count + width
    graph = coo_matrix((np.ones(len(rows)), (rows, count + columns)), shape=(size, size))
    clusters = connected_components(graph, directed=False)[1][:count]
    sizes = np.bincount(clusters)
    places = clusters.argsort(kind="stable").argsort()
    starts = (sizes.cumsum() - sizes)[clusters]
    batches = (np.where(sizes[clusters] > _LARGEST_TABLE, places, starts) // _LARGEST_TABLE)[rows]
    return [contested[batches == batch] for batch in np.unique(batches)]


def _compact(numbers: Indices) -> tuple[Indices, int]:
    """Renumber from 0 without gaps, keeping the order; also return how many there are."""
    used = np.bincount(numbers).nonzero()[0]
    return used.searchsorted(numbers), len(used)
