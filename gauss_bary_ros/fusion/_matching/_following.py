"""Follow: which of last cycle's tracks is this input track?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Floats, Indices, Mask, find, la, pair_keys

from .._config._limits import MAX_COMPONENTS
from .._config._settings import Settings
from .._state._estimate import NANOSECONDS, Estimate, Points, as_columns, median_of
from .._state._motion_compensation import steady
from ._gating import gate_radii
from ._model import LONGEST_JUMP, TOP_SPEED
from ._pool import NO_TRACK, Pool
from ._scoring import Scorer


@dataclass(frozen=True)
class Tracks:
    """The tracks of a cycle: those of its pool, and then those that have lately vanished."""

    now: float
    elapsed: float
    """The seconds since the last cycle."""
    previous: Indices
    """The row of each in the last cycle's `Tracks`, or -1."""
    lifetimes: Floats
    """The seconds for which each of the pool's has been there without a break."""
    relocated: Floats
    """When each of the pool's last jumped together with the rest of its input."""
    jumped: Mask
    """Whether nothing but its id links it with the last cycle."""

    def carried(self, values: NDArray[Any], new: Any) -> NDArray[Any]:
        """Return what was remembered of each of last cycle's tracks, for this cycle's."""
        return np.concatenate([values, np.array([new], values.dtype)]).take(self.previous)

    def moved(self, rows: Indices) -> Indices:
        """Return the present row of each of these rows of the last cycle, or -1."""
        present = np.full(max(rows.max(initial=0), self.previous.max(initial=0)) + 2, -1)
        present[self.previous] = np.arange(len(self.previous))
        return present[rows]


class _Sightings(NamedTuple):
    """Tracks as seen from above, with round covariances. A trace of 0 marks what is not known."""

    inputs: Indices
    names: Indices
    stamps: Floats
    """Of their messages."""
    places: Points
    place_traces: Floats
    velocities: Points
    velocity_traces: Floats
    drifts: Points
    """The steady motion of one that states no velocity."""

    @classmethod
    def of(cls, pool: Pool) -> _Sightings:
        ids, rates = pool.estimate.ids, steady(pool.estimate.apparent_rates)
        positions, velocities = pool.positions, pool.velocities
        drifts = rates[:, 0, :2] @ [1, 1j] if len(rates) else np.zeros(len(pool), complex)
        return cls(
            pool.inputs,
            np.where(ids == NO_TRACK, NO_TRACK, pair_keys(pool.inputs, ids)),
            pool.estimate.stamp / NANOSECONDS - pool.ages,
            positions.values + drifts * pool.ages,
            positions.variances,
            velocities.values,
            velocities.variances,
            drifts,
        )

    def at(self, rows: Indices) -> _Sightings:
        return _Sightings(*(values[rows] for values in self))

    def predicted(self, seconds: float, process_noise: float) -> _Sightings:
        noise = 2 * process_noise * seconds
        growth = seconds**2 * (self.velocity_traces + noise / 3)
        return self._replace(
            places=self.places + seconds * (self.velocities + self.drifts),
            place_traces=self.place_traces + growth * (self.place_traces > 0),
            velocity_traces=self.velocity_traces + noise * (self.velocity_traces > 0),
        )


class Follower:
    """Remembers each input's tracks."""

    def __init__(self) -> None:
        self._now, self._present = 0.0, 0
        self._sightings: _Sightings | None = None
        self._times = np.zeros((3, 0))
        """When each was last seen, since when without a break, and when it was last relocated."""

    def follow(self, pool: Pool, settings: Settings) -> Tracks:
        now, new = pool.estimate.stamp / NANOSECONDS, _Sightings.of(pool)
        elapsed, (seen, since, relocated) = now - self._now, self._times
        old = (self._sightings or new.at(pool.inputs[:0])).predicted(
            elapsed, settings.process_noise
        )
        present, awaited = (
            np.arange(len(seen)) < self._present,
            now - seen <= settings.identity_timeout,
        )
        previous, with_frame, jumped = _link(new, old, present, present | awaited, settings)

        times = np.empty((3, len(pool)))
        times[0] = now
        times[1] = np.append(np.where(present, since, now), now)[previous]
        times[2] = np.where(with_frame, now, np.append(relocated, -np.inf)[previous])
        awaited[previous[previous >= 0]] = False
        vanished = awaited.nonzero()[0][:MAX_COMPONENTS]
        if len(vanished):
            new = _Sightings(*map(np.concatenate, zip(new, old.at(vanished), strict=True)))
        self._sightings, self._times = new, np.hstack([times, self._times[:, vanished]])
        self._now, self._present = now, len(pool)
        return Tracks(now, elapsed, np.append(previous, vanished), now - times[1], times[2], jumped)


def _link(
    new: _Sightings, old: _Sightings, present: Mask, free: Mask, settings: Settings
) -> tuple[Indices, Mask, Mask]:
    """Return each new track's old one or -1, and whether it has jumped with the frame, or alone.

    An id is believed if its track is where it should be. The others are matched by their states,
    for a tracker that renumbers or has no ids. Last, an id is believed across a possible jump.
    """
    previous, with_frame = np.full(len(new.names), -1), np.zeros(len(new.names), bool)

    def match(rows: Indices, olds: Indices) -> None:
        open_ = (previous[rows] < 0) & free[olds]
        previous[rows[open_]], free[olds[open_]] = olds[open_], False

    rows, olds = find(new.names, np.where(free, old.names, NO_TRACK))
    named = new.names[rows] != NO_TRACK
    rows, olds = rows[named], olds[named]
    starts, ends = old.places[olds], new.places[rows]
    placed = new.place_traces[rows] * old.place_traces[olds] > 0
    radii = gate_radii(settings.gate, new.place_traces[rows] + old.place_traces[olds])
    kicks = abs(new.velocities[rows] - old.velocities[olds])
    kick_radii = gate_radii(settings.gate, new.velocity_traces[rows] + old.velocity_traces[olds])
    excesses = abs(ends - starts) * placed - radii
    fitting = (excesses <= 0) & (kicks <= kick_radii)
    match(rows[fitting], olds[fitting])
    if not fitting.all():
        # Between two messages it may have moved at a velocity other than the predicted one.
        speeds = np.where(old.velocity_traces[olds] > 0, kicks, TOP_SPEED)
        excesses -= speeds * abs(new.stamps[rows] - old.stamps[olds])

    left = (previous < 0).nonzero()[0]
    right = (free & (present | (old.names == NO_TRACK))).nonzero()[0]
    for source in set(new.inputs[left].tolist()) & set(old.inputs[right].tolist()):
        ones, others = left[new.inputs[left] == source], right[old.inputs[right] == source]
        firsts, seconds = _by_state(new.at(ones), old.at(others), settings)
        own = new.inputs[rows] == source
        astray = (own & (excesses > 0)).nonzero()[0]
        rigid = astray[_moved_together(starts[astray], ends[astray], radii[astray])]
        # A jump of the frame must explain most tracks, and more than their own states do.
        if len(rigid) > max(1, own.sum() / 2, len(firsts)):
            match(rows[rigid], olds[rigid])
            with_frame[rows[rigid]] = True
        match(ones[firsts], others[seconds])

    jumped = previous < 0
    if jumped.any():
        match(rows[excesses <= LONGEST_JUMP], olds[excesses <= LONGEST_JUMP])
    return previous, with_frame, jumped


def _by_state(new: _Sightings, old: _Sightings, settings: Settings) -> tuple[Indices, Indices]:
    both = _Sightings(*map(np.concatenate, zip(new, old, strict=True)))
    count, total = len(new.names), len(both.names)
    means = np.hstack([as_columns(both.places), as_columns(both.velocities)])
    variances = np.column_stack([both.place_traces, both.velocity_traces]).repeat(2, axis=1) / 2
    covariances = variances[:, :, None] * la.identity(4)
    estimate = Estimate(0, "", ("x", "y", "vx", "vy"), np.ones(total), means, covariances)
    return Scorer(estimate, settings).assign(count)


def _moved_together(starts: Points, ends: Points, radii: Floats) -> Mask:
    """Return the jumps that one turn and shift explains, as in a relocalisation."""
    if len(starts) < 2:
        return np.zeros(len(starts), bool)
    spans = (ends - np.roll(ends, 1)) * (starts - np.roll(starts, 1)).conj()
    shifts = ends - starts * np.exp(1j * np.angle(median_of(spans / abs(spans).clip(1e-9))))
    return np.asarray(abs(shifts - median_of(shifts)) <= radii)
