"""Greedy merging: always the cheapest pair next.

One merge at a time would spend its time in NumPy's overhead. Each round therefore guesses the next
several merges, prices all that they create in one batch, and keeps the merges up to the first that
one of those new pairs undercuts. The order is exactly the greedy one.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._batch._arrays import Floats, Indices
from ._merging import Clusters, Merging

_LONGEST_GUESS = 64
_ROWS_AT_ONCE = 128
# The table of all pairs; this many clusters make it 34 MB.
_LARGEST_TABLE = 2048
_NEIGHBOURHOOD = 256


def merge_greedily(
    clusters: Clusters, merging: Merging, max_count: int, max_cost: float
) -> Iterator[Indices]:
    """Merge while more than `max_count` remain or a merge costs at most `max_cost`.

    After each round it yields the cluster that each given one is in.
    """
    homes = np.arange(len(clusters))
    while len(clusters) > _LARGEST_TABLE:
        before = len(clusters)
        clusters, moves = _merge_locally(clusters, merging, max_count, max_cost)
        yield (homes := moves[homes])
        if len(clusters) == before:
            return
    for table in _Table(clusters, merging).rounds(max_count, max_cost):
        yield table.homes[homes]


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
        *_, table = _Table(clusters[rows].detached(), merging).rounds(len(rows) - share, max_cost)
        homes[rows] = np.searchsorted(table.alive, table.homes) + sum(map(len, parts))
        parts.append(table.clusters[table.alive])
        excess, unseen = max(excess - len(rows) + len(table.alive), 0), unseen - len(rows)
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


class _Table:
    """The cost of every pair. A merged cluster takes over the row of its first part."""

    def __init__(self, clusters: Clusters, merging: Merging) -> None:
        count = len(clusters)
        self.clusters, self._merging = clusters, merging
        self.alive = np.arange(count)
        self.homes = np.arange(count)
        """The row that each original cluster has been merged into."""
        self._costs = np.full((count, count), np.inf)
        for top in range(0, count, _ROWS_AT_ONCE):
            firsts, seconds = np.nonzero(self.alive[top : top + _ROWS_AT_ONCE, None] > self.alive)
            firsts += top
            costs = merging.costs(clusters, firsts, seconds)
            self._costs[firsts, seconds] = self._costs[seconds, firsts] = costs
        self._least = self._costs.min(axis=1)

    def rounds(self, max_count: int, max_cost: float) -> Iterator[_Table]:
        """Merge, and yield the table at first and after each round."""
        length = 16
        while True:
            yield self
            firsts, seconds, costs = self._cheapest_disjoint_pairs(length)
            needed = np.arange(len(costs)) < len(self.alive) - max_count
            wanted = np.count_nonzero(needed | (costs <= max_cost))
            if not wanted:
                return
            kept = self._merge(firsts[:wanted], seconds[:wanted], costs[:wanted])
            length = min(kept + kept // 2 + 2, _LONGEST_GUESS)

    def _cheapest_disjoint_pairs(self, most: int) -> tuple[Indices, Indices, Floats]:
        """Return the merges that greedy would make next if merged clusters took no further part."""
        rows = self._least.argsort(kind="stable")[: min(3 * most, len(self.alive))]
        # Any pair cheaper than this has its ends among those rows.
        bound = min(self._least[rows[-1]], np.finfo(np.float64).max)
        costs = self._costs[rows].ravel()
        places = np.flatnonzero(costs <= bound)
        places = places[costs[places].argsort(kind="stable")[: 16 * most]]
        firsts, seconds = np.divmod(places, len(self._costs))
        taken: set[int] = set()
        chosen: list[int] = []
        for first, second in zip(rows[firsts].tolist(), seconds.tolist(), strict=True):
            if first not in taken and second not in taken and len(chosen) < 2 * most:
                taken.update((first, second))
                chosen += first, second
        firsts, seconds = np.array(chosen, np.intp).reshape(-1, 2).T
        return firsts, seconds, self._costs[firsts, seconds]

    def _merge(self, firsts: Indices, seconds: Indices, costs: Floats) -> int:
        """Make these merges for as long as greedy would have; return how many that was."""
        count, steps = len(self.clusters), np.arange(len(firsts))
        merged = self._merging.merge(self.clusters, firsts, seconds)
        pool = Clusters.join([self.clusters, merged])

        # Price each new cluster against all that exist just after the step that makes it.
        deaths = np.full(count, -1)
        deaths[self.alive] = len(steps)
        deaths[firsts] = deaths[seconds] = steps
        exists = np.hstack([deaths > steps[:, None], steps < steps[:, None]])
        births, partners = np.nonzero(exists)
        new_costs = self._merging.costs(pool, count + births, partners)

        # Greedy would take a new pair at the first later step that costs more, if it still exists.
        turns = np.maximum(np.searchsorted(costs, new_costs, side="right"), births + 1)
        last_turns = np.concatenate([deaths, np.full(len(steps), len(steps))])[partners]
        kept = int(turns[turns <= last_turns].min(initial=len(steps)))

        table = np.full(exists.shape, np.inf)
        table[births, partners] = new_costs
        self._commit(pool, firsts[:kept], seconds[:kept], table[:kept])
        return kept

    def _commit(self, pool: Clusters, firsts: Indices, seconds: Indices, new_costs: Floats) -> None:
        count, kept = len(self.clusters), len(firsts)
        rows = np.arange(count)
        rows[firsts] = count + np.arange(kept)
        self.clusters = pool[rows].detached()
        rows[firsts] = firsts
        rows[seconds] = firsts
        self.homes = rows[self.homes]
        self.alive = self.alive[rows[self.alive] == self.alive]

        # A row whose cheapest partner is gone must be searched again.
        gone = np.minimum(self._costs[firsts].min(axis=0), self._costs[seconds].min(axis=0))
        stale = self.alive[gone[self.alive] <= self._least[self.alive]]
        among_new = new_costs[:, count : count + kept]
        new_costs = new_costs[:, :count]
        new_costs[:, firsts] = np.minimum(among_new, among_new.T)
        new_costs[:, seconds] = np.inf
        self._costs[firsts], self._costs[:, firsts] = new_costs, new_costs.T
        self._costs[seconds] = self._costs[:, seconds] = np.inf
        self._least = np.minimum(self._least, new_costs.min(axis=0))
        stale = np.concatenate([stale, firsts, seconds])
        self._least[stale] = self._costs[stale].min(axis=1)
