"""Fused ids that stay with their objects."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._arrays import Floats, Ids, Indices, Mask
from gauss_bary_ros.core._merging import classes_differ

from ._assignment import assign
from ._comparing import Comparison, gate_sizes
from ._estimate import NANOSECONDS, Estimate
from ._limits import MAX_COMPONENTS
from ._lookup import find
from ._pool import NO_TRACK, Pool
from ._prediction import predict
from ._settings import Settings

# In squared standard deviations: what a shared track is worth beside a better fit.
_TRACK_BONUS = 100.0
_MOST_VANISHED = MAX_COMPONENTS


class Roster:
    """The objects published lately: their ids, their states and the input tracks they were made of.

    Rows are places in the roster, and hold only until the next `record`.
    """

    def __init__(self, input_count: int, next_id: int = 1) -> None:
        self.next_id = next_id
        self._objects = Estimate.empty(0, "")
        self._tracks = np.zeros((0, input_count), np.uint64)
        self._last_seen = np.zeros(0, np.int64)
        self._confirmed = self._present = np.zeros(0, bool)

    def advance(self, now: int, settings: Settings) -> None:
        """Predict the objects to `now`, and forget those that vanished too long ago."""
        present = self._last_seen == self._objects.stamp
        kept = present | (now - self._last_seen <= settings.identity_timeout * NANOSECONDS)
        self._objects = predict(
            self._objects.select(kept), now, settings.process_noise, settings.angular_process_noise
        )
        self._tracks, self._last_seen = self._tracks[kept], self._last_seen[kept]
        self._confirmed, self._present = self._confirmed[kept], present[kept]

    def former_rows(self, pool: Pool) -> Indices:
        """Return the object that each component's track was last part of, or -1."""
        rows = np.full(len(pool), -1)
        ids = pool.estimate.ids
        for index in range(self._tracks.shape[1]):
            members = np.flatnonzero((pool.inputs == index) & (ids != NO_TRACK))
            found, places = find(ids[members], self._tracks[:, index])
            rows[members[found]] = places
        return rows

    def recognise(
        self, groups: Estimate, flips: Mask, ties: tuple[Indices, Indices, Floats], gate: float
    ) -> Indices:
        """Return the row of the object that each group continues, or -1.

        `ties` lists (group, row, strength) for each track that a group and an object share. A tie
        that the states bear out comes first; then states alone, for a tracker that renumbered or
        a handover; and last a tie alone, of strength 1 or more, for an object that jumped.
        """
        rows = np.full(len(groups), -1)
        if not len(self._objects):
            return rows
        count, total = len(groups), len(self._objects)
        both = Estimate.join([groups, self._objects])
        comparison = Comparison(both, np.concatenate([flips, np.zeros(total, bool)]))
        pairs, inverse = np.unique(ties[0] * total + ties[1], return_inverse=True)
        strengths = np.bincount(inverse, ties[2])
        tied, tied_rows = np.divmod(pairs, total)

        def match(firsts: Indices, seconds: Indices, gains: Floats) -> None:
            firsts, seconds = assign(firsts, seconds, gains)
            rows[firsts] = seconds

        def free_rows() -> Mask:
            return np.bincount(rows + 1, minlength=total + 1)[1:] == 0

        margins = comparison.margins(tied, count + tied_rows, gate)
        match(tied, tied_rows, np.where(margins > 0, margins + _TRACK_BONUS * strengths, 0.0))
        left, right = np.flatnonzero(rows < 0), np.flatnonzero(free_rows())
        if len(left) and len(right):
            reach = gate_sizes(gate, len(both.fields))[-1]
            firsts, seconds = comparison.candidates(left, count + right, reach)
            firsts, seconds = left[firsts], right[seconds]
            match(firsts, seconds, comparison.margins(firsts, count + seconds, gate))
            # Trackers reuse ids, so a tie alone is believed only of a track that never paused.
            believed = (
                (strengths >= 1) & (self._present & free_rows())[tied_rows] & (rows[tied] < 0)
            )
            believed &= ~classes_differ(both.labels[tied], both.labels[count + tied_rows])
            match(tied, tied_rows, strengths * believed)
        return rows

    def confirmed(self, rows: Indices) -> Mask:
        """Return which of these objects an input that starts tracks has confirmed; -1 has not."""
        return np.append(self._confirmed, False)[rows]

    def ids(self, rows: Indices) -> Ids:
        """Return the objects' ids, and a new one for each -1."""
        ids = np.append(self._objects.ids, np.uint64(0))[rows]
        new = np.flatnonzero(rows < 0)
        ids[new] = self.next_id + np.arange(len(new))
        self.next_id += len(new)
        return ids

    def record(self, fused: Estimate, pool: Pool, keys: Indices, confirmed: Mask) -> None:
        """Remember this cycle's objects; `keys` says which of them each component went into."""
        tracks = np.full((len(fused), self._tracks.shape[1]), NO_TRACK, np.uint64)
        tracks[keys, pool.inputs] = pool.estimate.ids
        vanished = np.ones(len(self._objects), bool)
        vanished[find(self._objects.ids, fused.ids)[0]] = False
        kept = np.flatnonzero(vanished)[:_MOST_VANISHED]
        # The present objects come first, so that a track that has moved is found at its new one.
        objects = Estimate.join([fused, self._objects.select(kept)]) if len(kept) else fused
        self._objects = objects.over(fused.fields)
        self._tracks = np.concatenate([tracks, self._tracks[kept]])
        self._last_seen = np.concatenate([np.full(len(fused), fused.stamp), self._last_seen[kept]])
        self._confirmed = np.concatenate([confirmed, self._confirmed[kept]])
