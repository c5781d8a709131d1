"""Optimal assignment on a sparse list of pairs."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from gauss_bary_ros.core._arrays import Floats, Indices

# The most rows solved as one dense table. Only a tangle of more objects than this is cut apart.
_LARGEST_TABLE = 500


def assign(firsts: Indices, seconds: Indices, gains: Floats) -> tuple[Indices, Indices]:
    """Return the pairs of greatest total gain that use no first and no second twice.

    Pairs are listed once, and those without a positive gain are never chosen.
    """
    useful = gains > 0
    firsts, seconds, gains = firsts[useful], seconds[useful], gains[useful]
    chosen = (np.bincount(firsts)[firsts] == 1) & (np.bincount(seconds)[seconds] == 1)
    for pairs in _tangles(firsts, seconds, np.flatnonzero(~chosen)):
        taken = np.bincount(seconds[chosen], minlength=seconds.max() + 1)
        pairs = pairs[taken[seconds[pairs]] == 0]
        if len(pairs):
            rows, columns = _compact(firsts[pairs]), _compact(seconds[pairs])
            table = np.zeros((rows.max() + 1, columns.max() + 1))
            table[rows, columns] = gains[pairs]
            partners = np.full(len(table), -1)
            matched_rows, matched_columns = linear_sum_assignment(table, maximize=True)
            partners[matched_rows] = matched_columns
            chosen[pairs] = partners[rows] == columns
    return firsts[chosen], seconds[chosen]


def _tangles(firsts: Indices, seconds: Indices, contested: Indices) -> list[Indices]:
    """Split the contested pairs into batches that, size permitting, share no first or second."""
    if len(contested) <= _LARGEST_TABLE:
        return [contested] if len(contested) else []
    rows, columns = _compact(firsts[contested]), _compact(seconds[contested])
    count = rows.max() + 1
    size = count + columns.max() + 1
    graph = coo_matrix((np.ones(len(rows)), (rows, count + columns)), shape=(size, size))
    tangles = connected_components(graph, directed=False)[1][:count]
    sizes = np.bincount(tangles)
    places = tangles.argsort(kind="stable").argsort()
    starts = (sizes.cumsum() - sizes)[tangles]
    batches = (np.where(sizes[tangles] > _LARGEST_TABLE, places, starts) // _LARGEST_TABLE)[rows]
    return [contested[batches == batch] for batch in np.unique(batches)]


def _compact(numbers: Indices) -> Indices:
    """Renumber from 0 without gaps, keeping the order."""
    return (np.bincount(numbers) > 0).cumsum()[numbers] - 1
