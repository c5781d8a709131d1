"""Merging many pairs in a round: agglomeration by reciprocal nearest neighbours.

The clusters are ranked by their heaviest component, and each keeps a link to its cheapest partner
of a higher rank. The links form a forest, so m of them would remove exactly m clusters. While m
remain to be removed, only the m cheapest links are admitted, and a round merges those that are
about the cheapest pair at both their ends. Greedy merging would reach the same pairs later, unless
a merge in between made one of the ends cheaper to reach, which is rare.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._batch._arrays import Floats, Indices
from ._candidates import shortlists
from ._merging import Clusters, Merging, classes_differ

# A link may cost this many times the cheapest pair at its ends, which saves a fifth of the rounds.
_SLACK = 1.3
# If a smaller part of the admitted links is reciprocal, the rounds would be too many.
_LEAST_PROGRESS = 1 / 16


def merge_reciprocally(
    clusters: Clusters, merging: Merging, max_count: int, max_cost: float
) -> Iterator[Indices]:
    """Merge while more than `max_count` remain or a merge costs at most `max_cost`.

    After each round it yields the cluster that each given one is in.
    """
    order = np.argsort(-clusters.weights, kind="stable")
    clusters, homes = clusters[order].detached(), order.argsort()
    partners, costs = _priced_shortlists(clusters, merging, np.arange(len(homes)))
    while True:
        links, least = partners[:, 0], costs[:, 0]
        count = max(len(clusters) - max_count, np.count_nonzero(least <= max_cost))
        admitted = least.argsort(kind="stable")[: min(count, np.count_nonzero(least < np.inf))]
        if not len(admitted):
            return
        leaves = _reciprocal(admitted, partners, costs)
        if len(leaves) < _LEAST_PROGRESS * len(admitted):
            leaves = _stars(admitted[: len(admitted) // 4], links, clusters.labels)
        hubs = links[leaves]
        clusters, moves = merging.absorb(clusters, hubs, leaves)
        yield (homes := moves[homes])
        if len(clusters) <= max_count and max_cost == -np.inf:
            return

        changed, kept = np.zeros(len(moves), bool), np.ones(len(moves), bool)
        changed[hubs] = changed[leaves] = True
        kept[leaves] = False
        stale = (changed | changed[links] | (least == np.inf))[kept].nonzero()[0]
        partners, costs = moves[partners[kept]], costs[kept]
        partners[stale], costs[stale] = _priced_shortlists(clusters, merging, stale)


def _priced_shortlists(
    clusters: Clusters, merging: Merging, rows: Indices
) -> tuple[Indices, Floats]:
    """Return a few partners of a higher rank for each row, and their costs, cheapest first."""
    partners = shortlists(clusters, merging, rows)
    costs = merging.costs(clusters, rows.repeat(partners.shape[1]), partners.ravel())
    costs = np.where(partners == rows[:, None], np.inf, costs.reshape(partners.shape))
    np.maximum(costs, 0.0, out=costs)  # Rounding must not rank identical components.
    order = np.arange(len(rows))[:, None], costs.argsort(axis=1, kind="stable")
    return partners[order], costs[order]


def _reciprocal(rows: Indices, partners: Indices, costs: Floats) -> Indices:
    """Return, of rows given cheapest first, those whose link comes first at both its ends."""
    places, hubs = np.arange(len(rows)), partners[rows, 0]
    firsts, least = np.full(len(costs), len(rows)), costs[:, 0].copy()
    firsts[rows] = places
    np.minimum.at(firsts, hubs, places)
    np.minimum.at(least, partners.ravel(), costs.ravel())
    # A pair that is no link may yet be the cheapest once its other end has merged.
    near_best = costs[rows, 0] <= _SLACK * np.minimum(least[rows], least[hubs])
    return rows[near_best & (firsts[rows] == places) & (firsts[hubs] == places)]


def _stars(rows: Indices, links: Indices, labels: Indices) -> Indices:
    """Return the rows at an odd depth of their links' forest: all can join partners that stay.

    This serves where links queue at one hub, as among identical components, or get dearer along a
    chain. Contracting whole chains would join clusters that are far apart.
    """
    ancestors, odd = np.arange(len(links)), np.zeros(len(links), bool)
    ancestors[rows], odd[rows] = links[rows], True
    for _ in range(len(rows).bit_length()):  # Pointer jumping.
        odd, ancestors = odd ^ odd[ancestors], ancestors[ancestors]
    rows = rows[odd[rows]]
    classes = labels.copy()  # A hub of no known class takes in only one.
    np.maximum.at(classes, links[rows], labels[rows])
    return rows[~classes_differ(labels[rows], classes[links[rows]])]
