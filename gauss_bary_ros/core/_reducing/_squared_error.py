"""The integral squared error (ISE) of a whole reduced mixture.

An `l2` barycenter has the least ISE from its own cluster. But the errors of clusters that overlap
add up, and moment matches, whose errors tend to cancel, can then be better together.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix

from .._batch._arrays import Floats, Indices, Mask
from .._batch._gaussians import Gaussians
from .._batch._groups import Groups
from .._measures._overlap import blend
from .._solving._options import OutOfTimeError
from ._merging import Merging, in_batches

# Farther apart along any axis than this many standard deviations, an overlap is below 2e-8.
_REACH = 6.0
_PAIRS_AT_ONCE = 100_000


def lowers_squared_error(
    groups: Groups, totals: Floats, offers: Gaussians, matches: Gaussians, merging: Merging
) -> Mask:
    """Return which groups should take their offer instead of their moment match.

    The groups, weighing `totals`, make up the mixture f, and their matches the mixture g. With dⱼ
    the weighted difference of the j-th offer and match, the choice x in {0, 1} changes the ISE by

        Σᵢⱼ xᵢ xⱼ ⟨dᵢ, dⱼ⟩ − 2 Σⱼ xⱼ ⟨dⱼ, f − g⟩

    This descends from x = 0, so the result is never worse than g. Out of time, it stays there.
    """
    chosen = groups.segments.sizes == 1
    rows = np.flatnonzero(~chosen)
    if not len(rows):
        return chosen
    groups, totals, count = groups[rows], totals[rows] / totals.max(), len(rows)
    # Signed so that the first two parts make up the dⱼ, and the last two f − g.
    pool = Gaussians.join([offers[rows], matches[rows], groups.members])
    weights = np.concatenate([totals, -totals, totals[groups.owners] * groups.weights])
    pulls, entries = np.zeros(count), []
    try:
        for firsts, seconds in _overlapping_pairs(pool, 2 * count, merging):
            values = weights[firsts] * weights[seconds] * _overlaps(pool, firsts, seconds, merging)
            pulls += np.bincount(firsts % count, values * (seconds >= count), count)
            inner = seconds < 2 * count
            entries.append((values[inner], firsts[inner] % count, seconds[inner] % count))
    except OutOfTimeError:
        return chosen
    values, firsts, seconds = map(np.concatenate, zip(*entries, strict=True))
    chosen[rows] = _descend(csr_matrix((values, (firsts, seconds)), (count, count)), pulls)
    return chosen


def _overlapping_pairs(
    pool: Gaussians, count: int, merging: Merging
) -> Iterator[tuple[Indices, Indices]]:
    """Yield, some at a time, each of the first `count` paired with all within its reach."""
    straight = slice(None) if merging.periods is None else merging.periods == 0
    means = pool.means.T[straight].copy()
    reaches = _REACH**2 * pool.covariances.diagonal(axis1=1, axis2=2).T[straight].copy()
    for rows in np.array_split(np.arange(count), 1 + count * len(pool) // _PAIRS_AT_ONCE):
        near = np.ones((len(rows), len(pool)), bool)
        for axis, reach in zip(means, reaches, strict=True):
            near &= (axis[rows, None] - axis) ** 2 <= reach[rows, None] + reach
        firsts, seconds = np.divmod(np.flatnonzero(near), len(pool))
        yield rows[firsts], seconds


def _overlaps(pool: Gaussians, firsts: Indices, seconds: Indices, merging: Merging) -> Floats:
    """Return ∫ νᵢ νⱼ = N(μᵢ; μⱼ, Σᵢ + Σⱼ) of each pair, up to a constant factor."""

    def batch(rows: slice) -> Floats:
        merging.budget.check_time()
        p = pool[firsts[rows]]
        log_dets, distances = blend(p, merging.beside(pool[seconds[rows]], p.means), 0.5)
        return np.exp(-0.5 * log_dets - 0.25 * distances)

    return in_batches(batch, len(firsts), pool.dimension)


def _descend(gram: csr_matrix, pulls: Floats) -> Mask:
    """Return a local minimum of x' G x − 2 x' b over x in {0, 1}, flipping many at a time."""
    chosen, value, diagonal = np.zeros(len(pulls), bool), 0.0, gram.diagonal()
    while True:
        changes = diagonal + np.where(chosen, -2, 2) * (gram @ chosen - pulls)
        flips = changes.argsort()[: np.count_nonzero(changes < 0)]
        while len(flips):
            trial = chosen.copy()
            trial[flips] ^= True
            if (lower := trial @ (gram @ trial - 2 * pulls)) < value:
                chosen, value = trial, lower
                break
            flips = flips[: len(flips) // 2]
        else:
            return chosen
