"""Follows the inputs' own tracks from one cycle to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, Indices, Mask, find, pair_keys

from .._state._estimate import NANOSECONDS
from ._gating import gate_radii
from ._neighbours import mutually_nearest, nearest
from ._pool import NO_TRACK, Points, Pool

LONGEST_JUMP = 5.0
"""Metres that a track with an id may jump beyond its gate, as from a rear to a centre."""
TOP_SPEED = 70.0
"""The m/s at which a track that has no velocity may be moving."""

_MOST_LANDMARKS = 16


@dataclass
class Tracks:
    """What is remembered of the track behind each component of a pool. Times are in seconds.

    The stages of a cycle read it and bring it up to date.
    """

    pool: Pool
    names: Ids
    """One number for the input and the id; `NO_TRACK` without an id."""
    reused: Mask
    """Whether the id has just made an impossible jump, so that it is another track."""
    steady: Mask
    """Whether its position and velocity follow on from the last cycle's."""
    objects: Indices
    """The row in the track table of the object that it last went into, or -1."""
    born: Floats
    relocated: Floats
    """When it last jumped together with the others."""
    agreed_margins: Floats
    """With `disputed_since`: how well it last agreed with its group, and since when it has not."""
    disputed_since: Floats
    matched_since: Floats
    """Since when it has been matched without a break."""
    last_in_box: Floats
    """When it last agreed with another input's box that it has lain in since."""
    distinct: Mask
    """Whether it has shown itself to be no fragment."""

    @classmethod
    def follow(cls, pool: Pool, last: Tracks | None, gate: float) -> Tracks:
        """Return the tracks of `pool`, with the memories of those that go on from `last`."""
        count, ids, now = len(pool), pool.estimate.ids, pool.estimate.stamp / NANOSECONDS
        named = ids != NO_TRACK
        tracks = cls(
            pool,
            names=np.where(named, pair_keys(pool.inputs, ids), NO_TRACK),
            reused=np.zeros(count, bool),
            steady=np.zeros(count, bool),
            objects=np.full(count, -1),
            born=np.full(count, now),
            relocated=np.full(count, -np.inf),
            agreed_margins=np.full(count, np.inf),
            disputed_since=np.full(count, np.inf),
            matched_since=np.full(count, np.inf),
            last_in_box=np.full(count, -np.inf),
            distinct=np.zeros(count, bool),
        )
        if last is not None:
            tracks._inherit(last, gate)
        return tracks

    @property
    def now(self) -> float:
        return self.pool.estimate.stamp / NANOSECONDS

    @property
    def continuous(self) -> Mask:
        """Whether it is steady, or has just been relocated with the others."""
        return self.steady | (self.relocated == self.now)

    def _inherit(self, last: Tracks, gate: float) -> None:
        pool, before = self.pool, last.pool
        seconds = (pool.estimate.stamp - before.estimate.stamp) / NANOSECONDS
        expected = before.positions.values + seconds * before.velocities.values
        rows, earlier = self._predecessors(last, expected)
        positions, velocities = pool.positions, pool.velocities

        placed = positions.known[rows] & before.positions.known[earlier]
        jumps = abs(positions.values[rows] - expected[earlier]) * placed
        radii = gate_radii(gate, positions.variances[rows] + before.positions.variances[earlier])
        kicks = abs(velocities.values[rows] - before.velocities.values[earlier])
        spreads = velocities.variances[rows] + before.velocities.variances[earlier]
        outside = jumps > radii
        self.steady[rows] = placed & ~outside & (kicks <= gate_radii(gate, spreads))
        self.relocated[rows] = last.relocated[earlier]
        if outside.any():
            # Between two messages it may have moved at a velocity other than the predicted one.
            speeds = np.where(before.velocities.known[earlier], kicks, TOP_SPEED)
            intervals = np.maximum(seconds + before.ages[earlier] - pool.ages[rows], 0.0)
            excesses = jumps - radii - speeds * intervals
            together = self._moved_together(rows, earlier, excesses > 0, radii, before, expected)
            longest = np.where(self.names[rows] == NO_TRACK, 0.0, LONGEST_JUMP)
            reused = (excesses > longest) & ~together
            self.reused[rows], self.relocated[rows[together]] = reused, self.now
            rows, earlier = rows[~reused], earlier[~reused]
        self.objects[rows] = last.objects[earlier]
        self.born[rows] = last.born[earlier]
        self.agreed_margins[rows] = last.agreed_margins[earlier]
        self.disputed_since[rows] = last.disputed_since[earlier]
        self.matched_since[rows] = last.matched_since[earlier]
        self.last_in_box[rows] = last.last_in_box[earlier]
        self.distinct[rows] = last.distinct[earlier]

    def _moved_together(
        self,
        rows: Indices,
        earlier: Indices,
        jumped: Mask,
        radii: Floats,
        before: Pool,
        expected: Points,
    ) -> Mask:
        """Return the jumps of a change of frame, which moves most of an input's tracks rigidly."""
        inputs, ends = self.pool.inputs[rows], self.pool.positions.values[rows]
        moved = jumped & (2 * np.bincount(inputs, jumped) > np.bincount(inputs))[inputs]
        places, together = (
            expected[np.isin(before.inputs, inputs[moved])],
            np.zeros(len(rows), bool),
        )
        if moved.sum() > 1 and not _traded_ids(ends[moved], places, radii[moved]):
            together[moved] = _rigid(expected[earlier[moved]], ends[moved], radii[moved])
        return together

    def _predecessors(self, last: Tracks, expected: Points) -> tuple[Indices, Indices]:
        """Pair rows with those of `last`: by id, or else as each other's nearest in one input."""
        named, positions = self.names != NO_TRACK, self.pool.positions
        found, places = find(self.names[named], last.names)
        rows, earlier = [np.flatnonzero(named)[found]], [places]
        for index in set(self.pool.inputs[~named].tolist()):
            own = np.flatnonzero(~named & positions.known & (self.pool.inputs == index))
            old = np.flatnonzero((last.names == NO_TRACK) & (last.pool.inputs == index))
            firsts, seconds = mutually_nearest(positions.values[own], expected[old])
            rows.append(own[firsts])
            earlier.append(old[seconds])
        return np.concatenate(rows), np.concatenate(earlier)


def _traded_ids(ends: Points, places: Points, radii: Floats) -> bool:
    """Return whether every jump has ended at a place where another track was."""
    return bool((abs(ends - places[nearest(ends, places)]) <= radii).all())


def _rigid(starts: Points, ends: Points, radii: Floats) -> Mask:
    """Return the points that have kept their distances from most of the others."""
    landmarks = slice(None, None, -(-len(starts) // _MOST_LANDMARKS))
    strains = abs(ends[:, None] - ends[landmarks]) - abs(starts[:, None] - starts[landmarks])
    kept = abs(strains) <= np.maximum(radii[:, None], radii[landmarks])
    return np.asarray(2 * kept.sum(axis=1) > kept.shape[1])
