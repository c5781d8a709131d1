"""Follow: which of last cycle's tracks is this input track?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Floats, Indices, Mask, find, pair_keys

from .._config._limits import MAX_COMPONENTS
from .._config._settings import Settings
from .._state._estimate import NANOSECONDS, Estimate, Points
from .._state._motion_compensation import steady
from .._state._prediction import predict
from ._gating import gate_radii
from ._model import LONGEST_JUMP, TOP_SPEED
from ._pool import NO_TRACK, Planar, Pool
from ._scoring import Scorer

_MOTION = ("x", "y", "vx", "vy")
_RECORD = np.dtype(
    [("input", np.intp), ("name", np.uint64)]
    + [(time, float) for time in ("stamp", "since", "seen", "relocated")]
)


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
        return np.append(values, np.array(new, values.dtype))[self.previous]

    def moved(self, rows: Indices) -> Indices:
        """Return the present row of each of these rows of the last cycle, or -1."""
        present = np.full(max(rows.max(initial=0), self.previous.max(initial=0)) + 2, -1)
        present[self.previous] = np.arange(len(self.previous))
        return present[rows]


class Follower:
    """Remembers each input's tracks."""

    def __init__(self) -> None:
        self._states, self._records = Estimate.empty(0, ""), np.zeros(0, _RECORD)
        self._present = 0

    def follow(self, pool: Pool, settings: Settings) -> Tracks:
        stamp, count = pool.estimate.stamp, len(pool)
        now, elapsed = stamp / NANOSECONDS, (stamp - self._states.stamp) / NANOSECONDS
        states = _motion_of(pool.estimate)
        records, old = np.zeros(count, _RECORD), self._records
        names = np.where(states.ids == NO_TRACK, NO_TRACK, pair_keys(pool.inputs, states.ids))
        records["input"], records["name"], records["stamp"] = pool.inputs, names, now - pool.ages
        records["since"], records["seen"], records["relocated"] = now, now, -np.inf
        expected = predict(self._states, stamp, settings.process_noise)
        awaited = now - old["seen"] <= settings.identity_timeout
        previous, relocated, jumped = np.full(count, -1), *np.zeros((2, count), bool)
        if count and len(old):
            present = np.arange(len(old)) < self._present
            linker = _Linker(states, records, expected, old, settings)
            previous, relocated, jumped = linker.link(present, awaited | present)

        rows = np.flatnonzero(previous >= 0)
        unbroken = rows[previous[rows] < self._present]
        records["since"][unbroken] = old["since"][previous[unbroken]]
        records["relocated"][rows] = np.where(
            relocated[rows], now, old["relocated"][previous[rows]]
        )
        awaited[previous[rows]] = False
        vanished = np.flatnonzero(awaited)[:MAX_COMPONENTS]
        self._states = (
            Estimate.join([states, expected.select(vanished)]) if len(vanished) else states
        )
        self._records, self._present = np.concatenate([records, old[vanished]]), count
        return Tracks(
            now,
            elapsed,
            np.append(previous, vanished),
            now - records["since"],
            records["relocated"],
            jumped,
        )


class _Linker:
    """This cycle's tracks, and after them the remembered ones."""

    def __init__(
        self,
        states: Estimate,
        records: NDArray[Any],
        expected: Estimate,
        old: NDArray[Any],
        settings: Settings,
    ) -> None:
        both, self._count, self._gate = (
            Estimate.join([states, expected]),
            len(states),
            settings.gate,
        )
        self._records = np.concatenate([records, old])
        ages = both.stamp / NANOSECONDS - self._records["stamp"]
        self._scorer = Scorer(both, settings, ages)
        self._positions, self._velocities = Planar.of(both, "x", "y"), Planar.of(both, "vx", "vy")

    def link(self, present: Mask, awaited: Mask) -> tuple[Indices, Mask, Mask]:
        """Return each track's remembered one or -1, and if it jumped with the frame, or alone.

        An id is believed if its track is where it should be. The others are matched by their
        states, for a tracker that renumbers or has no ids. Last, an id is believed across a jump.
        """
        count, names, inputs = self._count, self._records["name"], self._records["input"]
        links, relocated = np.full(len(names), -1), np.zeros(count, bool)

        def match(firsts: Indices, seconds: Indices) -> None:
            free = (links[firsts] < 0) & (links[seconds] < 0)
            links[firsts[free]], links[seconds[free]] = seconds[free], firsts[free]

        old, nameless = count + np.flatnonzero(awaited), names == NO_TRACK
        new, places = find(names[:count], names[old])
        new, same = new[~nameless[new]], old[places][~nameless[new]]
        fitting = self._scorer.compare(new, same).total > 0
        match(new[fitting], same[fitting])

        left = np.flatnonzero(links[:count] < 0)
        right = old[(links[old] < 0) & (present[old - count] | nameless[old])]
        for source in np.intersect1d(inputs[left], inputs[right]):
            own = inputs == source
            by_state = self._scorer.assign(left[own[left]], right[own[right]])
            jumped = own[new] & ~fitting
            together = self._moved_together(new[jumped], same[jumped])
            # A jump of the frame must explain more than the tracks' own states do.
            if len(together) > max(1, len(by_state[0]), own[new].sum() / 2):
                match(new[jumped][together], same[jumped][together])
                relocated[new[jumped][together]] = True
            match(*by_state)
        new, same = new[~fitting], same[~fitting]
        possible = self._are_within_reach(new, same)
        doubtful = links[:count] < 0
        match(new[possible], same[possible])
        return np.where(links[:count] < 0, -1, links[:count] - count), relocated, doubtful

    def _radii(self, new: Indices, old: Indices) -> Floats:
        variances = self._positions.variances
        return gate_radii(self._gate, variances[new] + variances[old])

    def _moved_together(self, new: Indices, old: Indices) -> Indices:
        """Return the pairs that one turn and shift explains, as in a relocalisation."""
        if len(new) < 2:
            return new[:0]
        starts, ends = self._positions.values[old], self._positions.values[new]
        spans = (ends - np.roll(ends, 1)) * (starts - np.roll(starts, 1)).conj()
        shifts = ends - starts * np.exp(1j * np.angle(_median(spans / abs(spans).clip(1e-9))))
        radii = self._radii(new, old)
        return np.flatnonzero(
            (abs(shifts - _median(shifts)) <= radii) & (abs(ends - starts) > radii)
        )

    def _are_within_reach(self, new: Indices, old: Indices) -> Mask:
        """Return the jumps that an object can make, at a velocity other than the predicted one."""
        positions, velocities, stamps = self._positions, self._velocities, self._records["stamp"]
        kicks = abs(velocities.values[new] - velocities.values[old])
        ways = np.where(velocities.known[old], kicks, TOP_SPEED) * abs(stamps[new] - stamps[old])
        jumps = abs(positions.values[new] - positions.values[old])
        return np.asarray(jumps <= self._radii(new, old) + ways + LONGEST_JUMP)


def _motion_of(estimate: Estimate) -> Estimate:
    """Return what tells an input's tracks apart. A class may flicker, and a jump is no motion."""
    if set(_MOTION[:2]) <= set(estimate.fields):
        estimate = estimate.over(tuple(name for name in _MOTION if name in estimate.fields))
    return replace(
        estimate,
        labels=estimate.labels[:0],
        outlines=estimate.outlines[:0],
        apparent_rates=steady(estimate.apparent_rates),
    )


def _median(points: Points) -> complex:
    return complex(np.median(points.real), np.median(points.imag))
