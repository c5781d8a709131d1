"""Which components of a mixture end up together."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._batch._arrays import Floats, Indices
from .._measures import resolve
from .._solving._options import OutOfTimeError
from ._greedy import merge_greedily
from ._hurried import merge_by_distance
from ._merging import Clusters, Merging
from ._reciprocal import merge_reciprocally

# Up to this many components, pricing every pair is affordable.
_MOST_FOR_GREEDY = 100


class Partition(NamedTuple):
    """Each component's cluster, numbered in the order of their first components."""

    keys: Indices
    cut_short: bool = False
    """Whether the time ran out, so that the last merges went by distance alone."""


def survivors(weights: Floats, prune_weight: float) -> tuple[Indices, Floats]:
    """Return the rows that pruning keeps, at least the heaviest, and weights of the old total."""
    rows = np.flatnonzero(weights >= min(prune_weight, weights.max()))
    kept = weights[rows]
    return rows, kept * (weights.sum() / kept.sum()) if len(rows) < len(weights) else kept


def cluster(
    components: Clusters,
    merging: Merging,
    max_count: int,
    max_cost: float | None,
    exact_greedy: bool = False,
) -> Partition:
    """Merge while more than `max_count` clusters remain or a merge costs at most `max_cost`."""
    measure, few = merging.measure, len(components) <= _MOST_FOR_GREEDY
    if exact_greedy or not measure.has_local_minima or (few and not measure.is_squared_error):
        return _agglomerate(components, merging, max_count, max_cost, exact_greedy)
    # Such a measure's cost levels off with distance, so it cannot rank distant pairs, and piles
    # weight on far peaks. It decides only if the bound, which is in its units, ends the merging.
    if max_cost is not None:
        cheap = _agglomerate(components, merging, len(components), max_cost)
        if cheap.keys.max() < max_count:
            return cheap
    return _agglomerate(components, replace(merging, measure=resolve("forward_kl")), max_count)


def _agglomerate(
    components: Clusters,
    merging: Merging,
    max_count: int,
    max_cost: float | None = None,
    exact_greedy: bool = False,
) -> Partition:
    homes = np.arange(len(components))
    if len(components) <= max_count and max_cost is None:
        return Partition(homes)
    # A weightless component has no share of a pair; a negligible weight puts it with its nearest.
    least = 1e-30 * components.weights.max() or 1.0
    clusters = replace(components, weights=np.maximum(components.weights, least))
    greedy = exact_greedy or len(clusters) <= _MOST_FOR_GREEDY
    merge = merge_greedily if greedy else merge_reciprocally
    try:
        for latest in merge(
            clusters, merging, max_count, -np.inf if max_cost is None else max_cost
        ):
            homes = latest
    except OutOfTimeError:
        homes = merge_by_distance(clusters, merging, _renumbered(homes), max_count)
        return Partition(_renumbered(homes), cut_short=True)
    return Partition(_renumbered(homes))


def _renumbered(assignment: Indices) -> Indices:
    _, firsts, inverse = np.unique(assignment, return_index=True, return_inverse=True)
    return firsts.argsort().argsort()[inverse]
