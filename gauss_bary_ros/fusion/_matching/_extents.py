"""Objects so large that one input has several tracks on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, Segments, classes_differ

from .._config._input_settings import InputSettings
from .._config._limits import MAX_INPUTS
from .._state._fields import ANGLES, POSITION, SIZE, VELOCITY, columns
from .._state._footprints import FOOTPRINT
from ._disputes import GRACE
from ._gating import Gating, gate_radii
from ._neighbours import neighbours
from ._pool import Points, Pool
from ._tracks import Tracks

_BOX = ("x", "y", *FOOTPRINT)
# Metres outside a box within which a track becomes one of its returns, and stays one.
_ENTRY_MARGIN, _EXIT_MARGIN = 0.5, 1.5
_LARGEST_RETURN = 0.4  # Of the box's area, for a track that has a box of its own.
_NEAR_CENTRE = 1.5  # m. A track that is farther from it is on a bumper, or on a part of a bus.
_SHORTEST_VEHICLE = 3.0  # m
_DRIVING = 2.0  # m/s. What is inside a box this fast, and keeps up, is no bystander.
_FARTHEST_SIBLING = 8.0  # Standard deviations.
_LIKELY, _SURE_MATCH = 0.5, 0.9


@dataclass(frozen=True)
class Returns:
    """The tracks that lie in another input's box, as a radar's do, and the box of each."""

    rows: Indices
    boxes: Indices
    central: Mask
    """Whether it is its input's only one there, in the gate, and may be taken for the centre."""
    in_step: Mask
    """Whether its velocity is the centre's, which that of a turning bus's end is not."""

    @classmethod
    def find(
        cls, tracks: Tracks, gating: Gating, sources: Sequence[InputSettings], gate: float
    ) -> Returns:
        """Return them, and note them in `tracks`."""
        pool, boxed = tracks.pool, _has_box(tracks.pool, sources)
        if not boxed.any():
            none = np.zeros(0, np.intp)
            return cls(none, none, none > 0, none > 0)
        rows, boxes, agree = _inside(tracks, boxed, gating.estimate.labels, gate)
        distances = abs(pool.separations(rows, boxes))
        order = np.lexsort((distances, rows))
        nearest = order[np.unique(rows[order], return_index=True)[1]]
        nearest = nearest[~np.isin(boxes[nearest], rows)]  # A return holds no returns.
        rows, boxes, distances = rows[nearest], boxes[nearest], distances[nearest]
        last_agreed = np.where(agree[nearest], tracks.now, tracks.last_in_box[rows])
        tracks.last_in_box[:] = -np.inf
        tracks.last_in_box[rows] = last_agreed

        names = boxes * len(sources) + pool.inputs[rows]
        _, inverse, counts = np.unique(names, return_inverse=True, return_counts=True)
        lone = (counts[inverse] == 1) & (gating.margins(rows, boxes, gate) > 0)
        central = lone & (distances <= _NEAR_CENTRE)
        sweeps = abs(_sweeps(pool, rows, boxes))
        in_step = agree[nearest] & (sweeps**2 <= pool.motions.variances[rows])
        # A mixture states an object's centre, so a lone one in the gate is matched as any other.
        kept = _listed(sources)[pool.inputs[rows]] | ~lone
        return cls(rows[kept], boxes[kept], central[kept], in_step[kept])

    def uninformative(self, pool: Pool, keys: Indices, sources: Sequence[InputSettings]) -> Mask:
        """Return the fields, (n, d), that give way to a box.

        They are a return's pose, size and velocity, where not the centre's, and the z and size of a
        listed object that is no box.
        """
        fields, boxed = pool.estimate.fields, _has_box(pool, sources)
        ignored = np.zeros(pool.estimate.means.shape, bool)
        if boxed.any():
            unboxed = _listed(sources)[pool.inputs] & ~boxed & (np.bincount(keys, boxed)[keys] > 0)
            ignored[np.flatnonzero(unboxed)[:, None], columns(fields, ("z", *SIZE))] = True
            ignored[self.rows[:, None], columns(fields, ANGLES + SIZE)] = True
            ignored[self.rows[~self.central, None], columns(fields, POSITION)] = True
            ignored[self.rows[~self.in_step, None], columns(fields, VELOCITY)] = True
        return ignored

    def rule_out(self, inputs: Indices, keys: Indices, groups: Indices, members: Indices) -> Mask:
        """Return the pairs that would join a box to a track beside its own input's returns."""
        if not len(self.rows):
            return np.zeros(len(groups), bool)
        own, returned = np.uint64(1) << inputs.astype(np.uint64), np.zeros(len(keys), np.uint64)
        np.bitwise_or.at(returned, self.boxes, own[self.rows])
        of_groups = np.zeros((len(keys) + 1, 2), np.uint64)  # The last row takes the ungrouped.
        np.bitwise_or.at(of_groups, keys, np.column_stack([returned, own]))
        return np.asarray(
            (of_groups[groups] & np.column_stack([own, returned])[members]).any(axis=1)
        )


def _listed(sources: Sequence[InputSettings]) -> Mask:
    return np.array([source.is_object_list for source in sources])


def _has_box(pool: Pool, sources: Sequence[InputSettings]) -> Mask:
    """Return the components that know their place, length and width, and the axes of those."""
    at = columns(pool.estimate.fields, _BOX)
    if len(at) < len(_BOX):
        return np.zeros(len(pool), bool)
    known = pool.estimate.known[:, at]
    # A listed vehicle's yaw gives the axes of its size, even where it is no heading.
    is_vehicle = pool.estimate.means[:, at[3:]].max(axis=1) > _SHORTEST_VEHICLE
    known[:, _BOX.index("yaw")] |= _listed(sources)[pool.inputs] & is_vehicle
    return np.asarray(known.all(axis=1))


def _inside(
    tracks: Tracks, boxed: Mask, classes: Indices, gate: float
) -> tuple[Indices, Indices, Mask]:
    """Return each small track with each box that it lies in, and whether they agree at present.

    They do if it moves with the box and may be of its class. A return may briefly do neither.
    """
    pool = tracks.pool
    areas = pool.estimate.over(_BOX[3:]).means.prod(axis=1) * boxed
    small = np.flatnonzero(pool.positions.known & (areas < _LARGEST_RETURN * areas.max()))
    if not len(small):
        return small, small, small > 0
    rows, boxes, beyond = _overhangs(pool, small, np.flatnonzero(boxed))
    agree = _move_alike(pool, rows, boxes, gate) & _may_be_part(pool, classes, rows, boxes, beyond)
    was_return = tracks.now - tracks.last_in_box[rows] < GRACE
    inside = (
        (beyond <= np.where(was_return, _EXIT_MARGIN, _ENTRY_MARGIN))
        & (agree | (was_return & (beyond <= 0)))
        & (areas[rows] < _LARGEST_RETURN * areas[boxes])
    )
    rows, boxes, agree = rows[inside], boxes[inside], agree[inside]
    if not len(rows):
        return rows, boxes, agree
    # An input that has the whole box too means something else by a small track beside it.
    twins, held, beyond = _overhangs(pool, np.flatnonzero(boxed), np.unique(boxes))
    whole = (beyond <= 0) & (areas[twins] >= _LARGEST_RETURN * areas[held])
    pairs = boxes * MAX_INPUTS + pool.inputs[rows]
    kept = ~np.isin(pairs, (held * MAX_INPUTS + pool.inputs[twins])[whole])
    return rows[kept], boxes[kept], agree[kept]


def _may_be_part(
    pool: Pool, classes: Indices, rows: Indices, boxes: Indices, overhangs: Floats
) -> Mask:
    """Return the tracks that are not shown to be objects of their own by class or by size."""
    headed, sized = pool.estimate.over(("yaw", "length")).known.T
    weights, motions = pool.estimate.weights, pool.motions
    # A radar's class is a guess, where its track rides along in a vehicle.
    carried = (overhangs <= 0) & (abs(motions.values[boxes]) > _DRIVING) & motions.known[rows]
    other_class = classes_differ(classes[rows], classes[boxes]) & (sized[rows] | ~carried)
    # A box of no class may be a hedge's outline, with much free room in it.
    outlined = (classes[boxes] == 0) & (classes[rows] > 0) & (sized[rows] | ~headed[boxes])
    surer = sized[rows] & (weights[boxes] < np.minimum(weights[rows], _LIKELY))
    return np.asarray(~(other_class | outlined | surer))


def _overhangs(pool: Pool, rows: Indices, boxes: Indices) -> tuple[Indices, Indices, Floats]:
    """Return each of `rows` with each box of another input near it, and how far outside it is."""
    estimate, velocities = pool.estimate, pool.velocities
    yaws, lengths, widths = estimate.over(_BOX[2:]).means.T
    reaches = np.zeros(len(pool))
    reaches[boxes] = np.hypot(lengths, widths)[boxes] / 2 + 2 * _EXIT_MARGIN
    reaches += abs(velocities.values).max() * pool.ages * ~velocities.known
    spreads = np.broadcast_to(2 * reaches[:, None] ** 2, estimate.means.shape)
    firsts, seconds = neighbours(estimate, spreads, rows, boxes)
    foreign = pool.inputs[rows[firsts]] != pool.inputs[boxes[seconds]]
    rows, boxes = rows[firsts[foreign]], boxes[seconds[foreign]]
    offsets = pool.separations(rows, boxes) * np.exp(-1j * yaws[boxes])
    along, across = abs(offsets.real) - lengths[boxes] / 2, abs(offsets.imag) - widths[boxes] / 2
    return rows, boxes, np.maximum(along, across)


def _move_alike(pool: Pool, rows: Indices, boxes: Indices, gate: float) -> Mask:
    """Return which move as their box's centre does, or as its body does at their place."""
    motions = pool.motions
    slips = motions.values[rows] - motions.values[boxes]
    least = np.minimum(abs(slips), abs(slips - _sweeps(pool, rows, boxes)))
    radii = gate_radii(gate, motions.variances[rows] + motions.variances[boxes])
    return np.asarray((least <= radii) | ~(motions.known[rows] & motions.known[boxes]))


def _sweeps(pool: Pool, rows: Indices, boxes: Indices) -> Points:
    """Return ω × r: what the turning of each box adds to the velocity at the track's place."""
    spins = pool.estimate.over(("vyaw",))
    return 1j * (spins.means * spins.known)[boxes, 0] * pool.separations(rows, boxes)


def fragments(tracks: Tracks, gating: Gating, keys: Indices, splitting: int, gate: float) -> Mask:
    """Return the lone tracks of the input `splitting` that are parts of objects it tracks already.

    Such a track is near a sibling, and in the gate of another input's track of that sibling. One
    that has ever been far from its siblings, or surely matched itself, is an object for good.
    """
    pool, found = tracks.pool, np.zeros(len(keys), bool)
    own, sure = pool.inputs == splitting, pool.estimate.weights > _SURE_MATCH
    tracks.distinct |= own & sure & (np.bincount(keys, sure & ~own)[keys] > 0)
    suspects = np.flatnonzero(own & ~tracks.distinct & (np.bincount(keys)[keys] == 1))
    if not len(suspects):
        return found
    siblings = np.flatnonzero(own)
    firsts, seconds = gating.candidates(suspects, siblings, _FARTHEST_SIBLING**2)
    rows, siblings = suspects[firsts], siblings[seconds]
    near = (rows != siblings) & (gating.squared_distances(rows, siblings) <= _FARTHEST_SIBLING**2)
    rows, siblings = rows[near], siblings[near]
    tracks.distinct[np.setdiff1d(suspects, rows)] = True

    segments, order = Segments.sorting(keys)
    pairs, places = segments.select(keys[siblings])
    rows, witnesses = rows[pairs.owners], order[places]
    found[rows[~own[witnesses] & (gating.margins(rows, witnesses, gate) > 0)]] = True
    return found
