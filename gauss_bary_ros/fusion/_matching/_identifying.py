"""Identify: which known object is this group?"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gauss_bary_ros.core._internal import Ids, Indices, Mask, find, row_of_least

from .._config._limits import MAX_COMPONENTS
from .._config._settings import Settings
from .._state._estimate import NANOSECONDS, Estimate
from .._state._motion_compensation import MotionCompensation, steady
from .._state._prediction import predict
from ._assignment import assign
from ._boxes import Boxes
from ._following import Tracks
from ._grouping import Groups
from ._model import SURE
from ._pool import Pool
from ._scoring import Scorer

# A track's claim on its last object, beside that of a sure, steady one that starts tracks.
_TENTATIVE_CLAIM, _CONFIRMING_CLAIM = 0.3, 0.01
_HANDOVER_GATE = 0.999
_SENIORITY = 0.5  # The share by which a claim grows with the time spent in the object.


@dataclass(frozen=True)
class Rights:
    """Which groups may be objects."""

    founding: Mask
    """The groups that are published in any case."""
    keeping: Mask
    """Those that are if the object that they were part of has no better claimant."""
    lasting: Mask
    """The tracks that keep their claim on an object while it goes on without them."""


@dataclass(frozen=True)
class Identities:
    """The objects of a cycle, in the order of their ids."""

    ids: Ids
    outputs: Indices
    """Each track's object, or -1."""
    groups: Indices
    """Each object's group."""
    rows: Indices
    """Each object's row in `known`, or -1 if it is new."""
    known: Estimate
    """The objects of late, predicted to the cycle time."""

    def expected(self) -> Estimate:
        """Return each object as it was predicted. Nothing is known of a new one."""
        fields = self.known.fields
        size, stamp, frame = len(fields), self.known.stamp, self.known.frame
        zeros = np.zeros(1), np.zeros((1, size)), np.zeros((1, size, size)), np.zeros(1, np.uint64)
        return Estimate.join([self.known, Estimate(stamp, frame, fields, *zeros)]).select(self.rows)


class Identifier:
    """Remembers the objects of late, and the object that each track was last in."""

    def __init__(self, next_id: int = 1) -> None:
        self.next_id = next_id
        self._objects, self._last_seen, self._present = Estimate.empty(0, ""), np.zeros(0), 0
        self._homes, self._tenures = np.zeros(0, np.uint64), np.zeros(0)

    def identify(
        self, pool: Pool, tracks: Tracks, groups: Groups, rights: Rights, settings: Settings
    ) -> Identities:
        """Give an object to each group that has a right to one."""
        keys, noises = groups.keys, (settings.process_noise, settings.angular_process_noise)
        known = predict(self._objects, pool.estimate.stamp, *noises)
        self._awaited = tracks.now - self._last_seen <= settings.identity_timeout
        free = self._awaited | (np.arange(len(known)) < self._present)
        homes, tenures = tracks.carried(self._homes, 0), tracks.carried(self._tenures, 0.0)

        # An object goes with most of its tracks, and then with those that it has had longest.
        tied, objects = find(homes[: len(pool)], known.ids)
        claims = np.where(
            ((pool.estimate.weights >= SURE) & ~tracks.jumped)[tied], 1.0, _TENTATIVE_CLAIM
        )
        claims *= np.where(pool.starts_tracks[tied], 1.0, _CONFIRMING_CLAIM)
        claims *= (1 + _SENIORITY * tenures[tied] / (1 + tenures[tied])) * free[objects]
        ties, inverse = np.unique(keys[tied] * len(known) + objects, return_inverse=True)
        firsts, seconds = np.divmod(ties, max(len(known), 1))
        chosen = assign(firsts, seconds, np.bincount(inverse, claims) * rights.keeping[firsts])
        rows = np.full(groups.count, -1)
        rows[firsts[chosen]], free[seconds[chosen]] = seconds[chosen], False

        founding = rights.founding
        # The others go by their states, as in a handover from one sensor to the next.
        left, right = np.flatnonzero(founding & (rows < 0)), np.flatnonzero(free)
        if len(left) and len(right):
            firsts, seconds = _by_state(
                _leaders(pool, groups).select(left), known.select(right), settings
            )
            rows[left[firsts]] = right[seconds]

        ids, new = np.append(known.ids, np.uint64(0))[rows], np.flatnonzero(founding & (rows < 0))
        ids[_in_own_order(pool, keys, new)] = self.next_id + np.arange(len(new), dtype=np.uint64)
        self.next_id += len(new)
        present = slice(len(pool))
        tenures[present] = (tenures[present] + tracks.elapsed) * (homes[present] == ids[keys])
        homes[present] = np.where(rights.lasting & (ids[keys] == 0), homes[present], ids[keys])
        self._homes, self._tenures = homes, tenures

        order = ids.argsort()[np.count_nonzero(ids == 0) :]
        places = np.full(groups.count, -1)
        places[order] = np.arange(len(order))
        return Identities(ids[order], places[keys], order, rows[order], known)

    def remember(self, fused: Estimate, identities: Identities) -> None:
        """Keep this cycle's objects, and those that have vanished but may yet come back."""
        self._awaited[identities.rows[identities.rows >= 0]] = False
        kept = np.flatnonzero(self._awaited)[:MAX_COMPONENTS]
        self._objects = (
            Estimate.join([fused, identities.known.select(kept)]) if len(kept) else fused
        )
        seen = np.full(len(fused), fused.stamp / NANOSECONDS)
        self._last_seen, self._present = np.append(seen, self._last_seen[kept]), len(fused)


def _by_state(groups: Estimate, objects: Estimate, settings: Settings) -> tuple[Indices, Indices]:
    both = Estimate.join([groups, objects])
    # A vanished object's gate soon grows wide enough for any newcomer to take its id.
    settings = replace(settings, gate=min(settings.gate, _HANDOVER_GATE))
    return Scorer(both, settings, boxes=Boxes.of(both)).assign(len(groups))


def _leaders(pool: Pool, groups: Groups) -> Estimate:
    """Return, for each group, the member that knows the most fields, and then knows them best."""
    estimate = pool.estimate
    log_volumes = np.log(estimate.variances + 1e100 * ~estimate.known).sum(axis=1)
    rows = row_of_least(np.where(groups.members, log_volumes, np.inf), groups.keys)
    # The doubt that a jump leaves would bring the object that it came from within the gate.
    leaders = estimate.select(rows)
    leaders = replace(leaders, apparent_rates=steady(leaders.apparent_rates))
    return MotionCompensation(leaders, pool.ages[rows]).compensated(leaders, np.arange(len(rows)))


def _in_own_order(pool: Pool, keys: Indices, groups: Indices) -> Indices:
    """Sort groups by their first track's input, id and state, and not by its place in a message."""
    if len(groups) < 2:
        return groups
    rows = np.unique(keys, return_index=True)[1][groups]
    turns = np.searchsorted([start for start, _ in pool.spans], rows, side="right")
    return groups[np.lexsort((*pool.estimate.means[rows].T[::-1], pool.estimate.ids[rows], turns))]
