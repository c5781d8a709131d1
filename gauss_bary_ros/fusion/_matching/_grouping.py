"""Group: which tracks are one object?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, find, pair_keys

from .._accounting._decisions import Comparisons
from .._accounting._fates import Rejection
from ._assignment import assign
from ._boxes import Boxes
from ._evidence import Pairs
from ._model import CERTAIN, COINCIDENT, FARTHEST_FRAGMENT, LOYALTY, WITNESSED
from ._pool import Pool
from ._scoring import Scorer

_BARELY = 1e-3


@dataclass(frozen=True)
class Groups:
    """Each track's group, numbered from 0, and what it is in it."""

    keys: Indices
    parts: Mask
    """The further points on a box, as a radar has several on a bus."""
    fragments: Mask
    """The tracks that are in their group only because their input `splits_objects`."""
    pairs: Pairs

    @property
    def count(self) -> int:
        return int(self.keys.max(initial=-1)) + 1

    @property
    def members(self) -> Mask:
        """The tracks that speak for their object: at most one of each input."""
        return ~(self.parts | self.fragments)

    @property
    def joined(self) -> Mask:
        """Which of the pairs are in one group."""
        return np.asarray(self.keys[self.pairs.firsts] == self.keys[self.pairs.seconds])

    def comparisons(self) -> Comparisons:
        pairs, scores = self.pairs, self.pairs.scores
        rejections = np.where(scores.total > 0, Rejection.KNOWN_APART, Rejection.OUTSIDE_GATE)
        rejections[pairs.evidence > 0] = Rejection.TAKEN
        rejections[scores.other_class] = Rejection.OTHER_CLASS
        rejections[self.joined] = Rejection.NONE
        distances = np.sqrt(scores.squared_distances)
        return Comparisons(pairs.firsts, pairs.seconds, distances, pairs.evidence, rejections)


def group(pool: Pool, pairs: Pairs, scorer: Scorer) -> Groups:
    """Assign input after input to the groups so far. Then let what is left join them as parts."""
    # By both weights, so that a tentative track does not take an established one's partner.
    weights = pool.estimate.weights.clip(_BARELY, 1.0)
    gains = np.maximum(pairs.scores.total, _BARELY) + LOYALTY * pairs.were_partners
    gains = np.where(
        pairs.relocating, CERTAIN, gains * weights[pairs.firsts] * weights[pairs.seconds]
    )
    fitting = pairs.evidence > 0
    # A member that shares no field with a track has no say on it, and any other can veto it.
    placed = pool.positions.known[pairs.firsts]
    ballots = np.array(
        [gains * fitting, fitting, np.isfinite(pairs.scores.total) & ~fitting, placed]
    )
    keys = np.arange(len(pool))
    for start, end in pool.spans[1:]:
        own = ((start <= pairs.seconds) & (pairs.seconds < end)).nonzero()[0]
        groups, tracks, means = _offers(
            pool, keys, pairs.firsts[own], pairs.seconds[own], ballots[:, own]
        )
        chosen = assign(groups, tracks, means)
        keys[tracks[chosen]] = groups[chosen]

    parts = fragments = np.zeros(len(pool), bool)
    if scorer.boxes or pool.splits_objects.any():
        rows, hosts = np.append(pairs.firsts, pairs.seconds), np.append(pairs.seconds, pairs.firsts)
        fits = np.tile(pairs.evidence * (pairs.witness_times < WITNESSED), 2)
        if scorer.boxes:
            on_box = _on_box(scorer.boxes, pairs, keys, rows, hosts, fits > 0)
            parts = _absorb(keys, rows, hosts, fits * on_box)
        if pool.splits_objects.any():
            beside = _beside_sibling(pool, scorer, keys, rows, hosts, fits > 0)
            fragments = _absorb(keys, rows, hosts, fits * beside)
    return Groups(((np.bincount(keys) > 0).cumsum() - 1)[keys], parts, fragments, pairs)


def _offers(
    pool: Pool, keys: Indices, members: Indices, tracks: Indices, ballots: Floats
) -> tuple[Indices, Indices, Floats]:
    """Return each group and track of these pairs, and the members' mean gain, or 0 on any veto."""
    offers, placed = keys[members] * len(pool) + tracks, pool.positions.known
    order = offers.argsort()
    offers = offers[order]
    firsts = (offers != np.concatenate([[-1], offers[:-1]])).nonzero()[0]
    gains, ayes, noes, heard = np.add.reduceat(ballots[:, order], firsts, axis=1)
    groups, tracks = np.divmod(offers[firsts], len(pool))
    out_of_reach = placed[tracks] & (np.bincount(keys, placed)[groups] > heard)
    return groups, tracks, gains / np.maximum(ayes, 1) * ~((noes > 0) | out_of_reach)


def _on_box(
    boxes: Boxes, pairs: Pairs, keys: Indices, rows: Indices, hosts: Indices, fitting: Mask
) -> Mask:
    """Return the pairs whose host is a box that every track of the row's group is a point of.

    A point that claims to be a whole object must lie right on the box, and not just in its gate.
    """
    on_box = boxes.are_returns[rows] | np.tile(pairs.scores.residuals < COINCIDENT, 2)
    on_box &= fitting & boxes.are_points[rows] & (boxes.axes[hosts] != 0)
    inverse = np.unique(keys[rows] * len(keys) + hosts, return_inverse=True)[1]
    return np.asarray(np.bincount(inverse, on_box)[inverse] == np.bincount(keys)[keys[rows]])


def _beside_sibling(
    pool: Pool, scorer: Scorer, keys: Indices, rows: Indices, hosts: Indices, fitting: Mask
) -> Mask:
    """Return the lone tracks of splitting inputs that lie near their input's track of the host."""
    lone = np.flatnonzero(
        fitting & pool.splits_objects[rows] & (np.bincount(keys)[keys[rows]] == 1)
    )
    wanted = pair_keys(keys[hosts[lone]], pool.inputs[rows[lone]])
    found, siblings = find(wanted, pair_keys(keys, pool.inputs))
    squares = scorer.compare(rows[lone[found]], siblings).squared_distances
    beside = np.zeros(len(rows), bool)
    beside[lone[found]] = squares <= FARTHEST_FRAGMENT**2
    return beside


def _absorb(keys: Indices, rows: Indices, hosts: Indices, fits: Floats) -> Mask:
    """Move the groups of `rows` into that of the host that fits best; return what has moved."""
    order = np.flatnonzero(fits > 0)
    order = order[fits[order].argsort()]
    homes = np.arange(len(keys))
    homes[keys[rows[order]]] = keys[hosts[order]]  # The last, and so the best, stays.
    moved = homes[keys] != keys
    keys[:] = homes[keys]
    return np.asarray(moved)
