"""Check: which inputs contradict each other, part by part of the state, and who is left out."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask

from .._matching._gating import Gating, gate_sizes
from .._matching._pool import Pool
from .._state._estimate import NANOSECONDS, Estimate
from .._state._fields import ANGLES, ANGULAR_VELOCITY, POSE, SIZE, TWIST, VELOCITY
from ._aligning import carried
from ._history import History, is_informed
from ._voting import alternatives

# Each is voted on by itself: a receiver's height may be far off while its place is right.
PARTS = {
    "position": ("x", "y"),
    "height": ("z",),
    "orientation": ANGLES,
    "velocity": VELOCITY,
    "angular velocity": ANGULAR_VELOCITY,
    "remaining state": (),
}
POSITION = 0

# A conflict ends once the pair has stayed within this share of the gate for this long.
_WELL_INSIDE = 0.5
_PROBATION = 2 * NANOSECONDS
# The standard deviations of rates that nothing has shown yet, in m/s and rad/s.
_ANY_RATES = np.repeat([10.0, 0.5], 3)


@dataclass(frozen=True)
class Verdict:
    """Arrays of flags and distances run over the `PARTS` first, and then over the voters."""

    rows: Indices
    """The voters' places in the pool, in the order of their inputs."""
    voters: Estimate
    fields: Mask
    """(parts, d): the fields of each part."""
    squares: Floats
    """(parts, n, n): squared Mahalanobis distances."""
    gates: Floats
    """Likewise, their limits, which are infinite where two share no field of a part."""
    conflicts: Mask
    """Likewise, who has failed the gate and not yet made up for it."""
    camps: list[Mask]
    """For each part, the sets of voters that may be right, (alternatives, n)."""
    outvoted: Mask
    disputed: Mask
    frozen: Mask
    """Whose values have stopped while the vehicle has not."""
    broken: Mask
    """Who has left its own path, or is frozen."""


class CrossCheck:
    """Remembers, by part and by input, the conflicts that last and who is under suspicion."""

    def __init__(self, count: int) -> None:
        self._conflict_ends = np.zeros((len(PARTS), count, count), np.int64)
        self._suspects = np.zeros((len(PARTS), count), bool)
        self._may_repeat = np.ones((len(PARTS), count), bool)

    def verdict(
        self, pool: Pool, rows: Indices, ages: Floats, histories: Sequence[History], gate: float
    ) -> Verdict:
        """Judge these `rows` of an aligned pool, one of each input. `ages` were the pool's."""
        inputs = pool.inputs[rows]
        voters = _doubting_first_messages(pool.estimate.select(rows), ages[rows], histories)
        fields = _fields_of_parts(voters.fields)
        squares, gates = _distances(voters, pool.heading_flips[rows], fields, gate)
        conflicts = self._conflicts(inputs, squares / gates, voters.stamp) & np.isfinite(gates)
        repeats = ~_any_in_part([history.changes for history in histories])
        frozen = repeats & ~self._is_excused(voters, inputs, histories, repeats, gate)
        frozen &= [len(history) > 1 for history in histories]
        broken = frozen | _any_in_part([history.breaks for history in histories])
        suspects = self._suspects[:, inputs] | broken

        entitled, camps = fields @ is_informed(voters).T, []
        outvoted, disputed = np.zeros((2, *entitled.shape), bool)
        for part in range(len(PARTS)):
            # One that is wrong about its place has no say in the rest.
            voting = entitled[part] & ~outvoted[POSITION]
            camps.append(alternatives(conflicts[part], voting, suspects[part]))
            kept = camps[-1].any(axis=0)
            outvoted[part] = voting & ~kept
            disputed[part] = kept & ~camps[-1].all(axis=0)
        self._suspects[:, inputs] = (suspects | outvoted) & conflicts.any(axis=2)
        # To stop cannot be the cause of a dispute that is already there.
        self._may_repeat[:, inputs] |= disputed & ~repeats
        return Verdict(
            rows,
            voters,
            fields,
            squares,
            gates,
            conflicts,
            camps,
            outvoted,
            disputed,
            frozen,
            broken,
        )

    def _conflicts(self, inputs: Indices, ratios: Floats, now: int) -> Mask:
        pairs = slice(None), inputs[:, None], inputs
        limits = np.where(self._conflict_ends[pairs] > now, _WELL_INSIDE, 1.0)
        ends = np.where(ratios > limits, now + _PROBATION, self._conflict_ends[pairs])
        self._conflict_ends[pairs] = ends
        return np.asarray(ends > now)

    def _is_excused(
        self,
        voters: Estimate,
        inputs: Indices,
        histories: Sequence[History],
        repeats: Mask,
        gate: float,
    ) -> Mask:
        """An input may repeat itself once another has stood too, until a twist shows motion."""
        twists = voters.over(TWIST)
        speeding = twists.means**2 > gate_sizes(gate, 1)[1] * twists.variances
        moves = _any_in_part(speeding & twists.known).any(axis=1, keepdims=True)
        excused = self._may_repeat[:, inputs]
        if (repeats & ~excused).any():
            stands = _any_in_part(is_informed(voters.over(POSE)))
            stands &= ~_any_in_part([history.travels() for history in histories])
            excused |= stands.sum(axis=1, keepdims=True) > stands
        self._may_repeat[:, inputs] = excused = excused & repeats & ~moves
        return np.asarray(excused | ~_fields_of_parts(POSE).any(axis=1, keepdims=True))


@functools.lru_cache(maxsize=64)
def _fields_of_parts(fields: tuple[str, ...]) -> Mask:
    parts = np.array([np.isin(fields, names) for names in PARTS.values()])
    parts[-1] = ~parts.any(axis=0) & ~np.isin(fields, SIZE)
    return parts


def _any_in_part(axes: Sequence[Mask] | Mask) -> Mask:
    """Turn each voter's flags for the axes of `POSE` into flags by part and voter."""
    return np.asarray(_fields_of_parts(POSE) @ np.transpose(axes))


def _doubting_first_messages(
    voters: Estimate, ages: Floats, histories: Sequence[History]
) -> Estimate:
    """Without a twist, a first message cannot be aligned, and to trail is not to contradict."""
    is_first = np.array([len(history) == 1 for history in histories])
    if not is_first.any():
        return voters
    doubts = np.outer(ages * is_first, _ANY_RATES * ~is_informed(voters.over(TWIST)).any(axis=0))
    return carried(voters, np.zeros_like(doubts), doubts**2)


def _distances(voters: Estimate, flips: Mask, fields: Mask, gate: float) -> tuple[Floats, Floats]:
    """Return the squared distance and the gate of each part and pair, over what both know."""
    informed = is_informed(voters)
    shared = fields[:, None, None] & informed[:, None] & informed
    parts, firsts, seconds = at = np.nonzero(np.triu(shared.any(axis=3), 1))
    squares, gates = np.zeros(shared.shape[:3]), np.full(shared.shape[:3], np.inf)
    if len(parts):
        compared = fields.any(axis=0)
        counts, squares[at] = Gating(voters, flips).distances_over(
            firsts, seconds, shared[at][:, compared]
        )
        gates[at] = gate_sizes(gate, len(voters.fields))[counts]
    return squares + squares.swapaxes(1, 2), np.minimum(gates, gates.swapaxes(1, 2))
