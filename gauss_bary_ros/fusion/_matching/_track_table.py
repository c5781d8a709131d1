"""Fused ids that stay with their objects."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, Indices, Mask, classes_differ, find, greatest

from .._config._limits import MAX_COMPONENTS
from .._config._settings import Settings
from .._state._estimate import NANOSECONDS, Estimate
from .._state._fields import columns
from .._state._prediction import predict
from ._assignment import assign
from ._association import Association
from ._class_votes import with_canonical_classes
from ._gating import Gating, gate_sizes
from ._pool import NO_TRACK, Pool
from ._tracks import Tracks

# In squared standard deviations, beside a better fit: what a shared track is worth, and being the
# oldest where an object splits or several merge.
_TRACK_BONUS = 100.0
_AGE_BONUS = 50.0
_CONFIRMING_TRACK = 0.01  # The strength of a track whose input does not start tracks.
_MOST_VANISHED = MAX_COMPONENTS
_VELOCITY = ("vx", "vy")


@dataclass(frozen=True)
class _Ties:
    """Each pair of a group and an object that have tracks in common."""

    groups: Indices
    rows: Indices
    strengths: Floats
    continuous: Mask
    """Whether one of those tracks has gone on steadily, or was relocated with all the others."""
    born: Floats
    """When the oldest of them was."""

    @classmethod
    def of(cls, tracks: Tracks, tied: Indices, groups: Indices, rows: Indices) -> _Ties:
        """Sum up the tracks `tied`, which are in these groups and were in these objects."""
        pairs = groups * (rows.max(initial=0) + 1) + rows
        _, firsts, keys = np.unique(pairs, return_index=True, return_inverse=True)
        return cls(
            groups[firsts],
            rows[firsts],
            np.bincount(keys, np.where(tracks.pool.starts_tracks[tied], 1.0, _CONFIRMING_TRACK)),
            greatest(tracks.continuous[tied], keys, len(firsts)),
            -greatest(-tracks.born[tied], keys, len(firsts)),
        )


class TrackTable:
    """The objects of late: their ids, their states and the input tracks they were made of.

    Rows are places in the table. Those of the last cycle's objects come first, in their order.
    """

    def __init__(self, next_id: int = 1) -> None:
        self.next_id = next_id
        self._objects = Estimate.empty(0, "")
        self._present = 0  # How many objects the last cycle had.
        self._last_seen, self._confirmed = np.zeros(0, np.int64), np.zeros(0, bool)
        self._track_names, self._track_rows = np.zeros(0, np.uint64), np.zeros(0, np.intp)

    def advance(self, now: int, settings: Settings) -> None:
        """Begin the cycle at `now`."""
        self._now, self._settings = now, settings
        self._remembered = now - self._last_seen <= settings.identity_timeout * NANOSECONDS
        self._available = self._remembered.copy()
        self._available[: self._present] = True

    def predicted(self, rows: Indices) -> Estimate:
        """Return these objects at the cycle time."""
        settings, objects = self._settings, self._objects.select(rows)
        return predict(objects, self._now, settings.process_noise, settings.angular_process_noise)

    def former_rows(self, tracks: Tracks) -> Indices:
        """Return the object that each component's id was last part of, or -1."""
        named = (tracks.names != NO_TRACK) & ~tracks.reused
        rows = np.where(named, tracks.objects, -1)
        if len(rates := tracks.pool.estimate.apparent_rates):  # Steady motion stands in for an id.
            rows = np.where(rates[:, 0, :2].any(axis=1) & ~tracks.reused, tracks.objects, rows)
        returning = np.flatnonzero(named & (rows < 0))
        if len(returning):
            found, places = find(tracks.names[returning], self._track_names)
            objects = self._track_rows[places]
            rows[returning[found]] = np.where(self._available[objects], objects, -1)
        return rows

    def recognise(
        self, members: Pool, found: Association, tracks: Tracks, former: Indices
    ) -> Indices:
        """Return the row of the object that each group continues, or -1."""
        keys, count = found.keys, len(found.representatives)
        rows = _undisputed(keys, former, tracks.continuous, count)
        free = self._available.copy()
        free[rows[rows >= 0]] = False
        left, right = (rows < 0).nonzero()[0], free.nonzero()[0]
        if len(left) and len(right):
            tied = np.flatnonzero((former >= 0) & (rows[keys] < 0))
            ties = _Ties.of(
                tracks, tied, left.searchsorted(keys[tied]), right.searchsorted(former[tied])
            )
            places = self._resolve(found.groups(members).select(left), right, ties)
            rows[left] = np.append(right, -1)[places]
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

    def record(self, fused: Estimate, continued: Indices, confirmed: Mask, tracks: Tracks) -> None:
        """Remember this cycle's objects, which go on from the rows `continued`, or -1."""
        used = tracks.objects >= 0
        fused = _with_apparent_velocities(fused, tracks)
        self._replace(fused, continued, confirmed, tracks.names[used], tracks.objects[used])

    def record_nothing(self) -> None:
        """Remember that this cycle had no objects."""
        none, rows = Estimate.empty(self._now, "", self._objects.fields), np.zeros(0, np.intp)
        self._replace(none, rows, np.zeros(0, bool), none.ids, rows)

    def _replace(
        self, fused: Estimate, continued: Indices, confirmed: Mask, names: Ids, keys: Indices
    ) -> None:
        vanished = self._remembered.copy()
        vanished[continued[continued >= 0]] = False
        kept = np.flatnonzero(vanished)[:_MOST_VANISHED]
        objects, self._present = fused, len(fused)
        if len(kept):
            objects = Estimate.join([fused, self.predicted(kept)])
            new_rows = np.full(len(vanished), -1)
            new_rows[kept] = len(fused) + np.arange(len(kept))
            rows = new_rows[self._track_rows]
            # The present objects come first, so a track that has moved is found at its new one.
            names = np.concatenate([names, self._track_names[rows >= 0]])
            keys = np.concatenate([keys, rows[rows >= 0]])
        velocities = tuple(name for name in _VELOCITY if name in objects.fields)
        self._objects = objects.over(tuple(dict.fromkeys(fused.fields + velocities)))
        self._track_names, self._track_rows = names, keys
        self._last_seen = np.concatenate([np.full(len(fused), fused.stamp), self._last_seen[kept]])
        self._confirmed = np.concatenate([confirmed, self._confirmed[kept]])

    def _resolve(self, groups: Estimate, rows: Indices, ties: _Ties) -> Indices:
        """Return the place in `rows` of each group's object, or -1, where there is some doubt.

        A tie that is continuous or that the states bear out comes first; then states alone, for a
        tracker that renumbered or a handover; and last a tie alone, for an object that jumped.
        """
        gate, count, objects = self._settings.gate, len(groups), self.predicted(rows)
        objects = with_canonical_classes(objects, self._settings.confusable_classes())
        both = Estimate.join([groups, replace(objects, heading_flips=np.zeros(0, bool))])
        gating = Gating(both, both.flips)
        places, free = np.full(count, -1), np.ones(len(rows), bool)

        def match(firsts: Indices, seconds: Indices, gains: Floats) -> None:
            chosen = assign(firsts, seconds, gains * ((places[firsts] < 0) & free[seconds]))
            places[firsts[chosen]], free[seconds[chosen]] = seconds[chosen], False

        margins = gating.margins(ties.groups, count + ties.rows, gate)
        bonuses = _TRACK_BONUS * ties.strengths + _AGE_BONUS * _oldest(ties, objects.ids)
        believed = ties.continuous | (margins > 0)
        match(ties.groups, ties.rows, (np.fmax(margins, 0.0) + bonuses) * believed)
        left, right = np.flatnonzero(places < 0), np.flatnonzero(free)
        if len(left) and len(right):
            reach = gate_sizes(gate, len(both.fields))[-1]
            firsts, seconds = gating.candidates(left, count + right, reach)
            firsts, seconds = left[firsts], right[seconds]
            match(firsts, seconds, gating.margins(firsts, count + seconds, gate))
            # Trackers reuse ids, so a tie alone is believed only of a track that never paused.
            believed = (ties.strengths >= 1) & (rows[ties.rows] < self._present)
            believed &= ~classes_differ(groups.labels[ties.groups], objects.classes[ties.rows])
            match(ties.groups, ties.rows, ties.strengths * believed)
        return places


def _with_apparent_velocities(fused: Estimate, tracks: Tracks) -> Estimate:
    """Give objects that state no velocity that of a track, to look for them where they will be."""
    if not len(rates := tracks.pool.estimate.apparent_rates):
        return fused
    wide = fused.over(tuple(dict.fromkeys(fused.fields + _VELOCITY)))
    at = columns(wide.fields, _VELOCITY)
    rows = np.flatnonzero((tracks.objects >= 0) & rates[:, 0, :2].any(axis=1))
    rows = rows[~wide.known[tracks.objects[rows]][:, at].any(axis=1)]
    objects, means, covariances = (
        tracks.objects[rows, None],
        wide.means.copy(),
        wide.covariances.copy(),
    )
    means[objects, at] = rates[rows, 0, :2]
    covariances[objects, at, at] = rates[rows, 1, :2].max(axis=1, keepdims=True)
    return replace(wide, means=means, covariances=covariances)


def _undisputed(keys: Indices, former: Indices, continuous: Mask, count: int) -> Indices:
    """Return each group's object where a continuous track ties them and neither has another tie."""
    tied = former >= 0
    groups, objects = keys[tied], former[tied]
    rows, successors = np.full(count, -1), np.empty(former.max() + 1, np.intp)
    rows[groups], successors[objects] = objects, groups
    plain = np.bincount(groups, continuous[tied], count) > 0
    plain[groups[rows[groups] != objects]] = False
    shared = np.bincount(objects, successors[objects] != groups)[objects] > 0
    plain[groups[shared]] = False
    return np.where(plain, rows, -1)


def _oldest(ties: _Ties, ids: Ids) -> Mask:
    """Return the tie of the oldest track in each split, and of the oldest object in each merger."""
    splits = np.bincount(ties.groups)[ties.groups] == 1
    merges = np.bincount(ties.rows)[ties.rows] == 1
    births = np.full(len(ids), np.inf)
    np.minimum.at(births, ties.rows, ties.born)
    first_ids = np.full(ties.groups.max(initial=0) + 1, NO_TRACK)
    np.minimum.at(first_ids, ties.groups, ids[ties.rows])
    return np.asarray(
        (splits & ~merges & (ties.born == births[ties.rows]))
        | (merges & ~splits & (ids[ties.rows] == first_ids[ties.groups]))
    )
