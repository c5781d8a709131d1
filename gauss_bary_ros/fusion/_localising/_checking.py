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

# The share of the gate that is left to a suspect, and to a pair for a while after a conflict.
WELL_INSIDE = 0.5
_PROBATION = 2 * NANOSECONDS
# The standard deviations of rates that nothing has shown yet, in m/s and rad/s.
_ANY_RATES = np.repeat([10.0, 0.5], 3)


@dataclass(frozen=True)
class Verdict:
    """Arrays of flags and distances run over the `PARTS` first, and then over the voters."""

    rows: Indices
    """The voters' places in the pool, in the order of their inputs."""
    voters: Estimate
    squares: Floats
    """(parts, n, n): squared Mahalanobis distances."""
    gates: Floats
    """Likewise, their limits, which are infinite where two share no field of a part."""
    conflicts: Mask
    """Likewise, who has failed the gate and not yet made up for it."""
    outvoted: Mask
    kept: Mask
    frozen: Mask
    """Whose values have stopped while the vehicle has not."""
    suspects: Mask
    """Who is frozen, or has left its own path."""

    @property
    def fields(self) -> Mask:
        """(parts, d): the fields of each part."""
        return _fields_of_parts(self.voters.fields)

    @property
    def kept_variances(self) -> Floats:
        """(n, d): infinite for the fields that a voter lacks or has lost."""
        kept = is_informed(self.voters) & (self.kept.T @ self.fields)
        return np.where(kept, self.voters.variances, np.inf)

    @property
    def disputed(self) -> Mask:
        """Who is kept beside one that contradicts it."""
        return np.asarray(self.kept & (self.conflicts & self.kept[:, None]).any(axis=2))


class CrossCheck:
    """Remembers, by part and by input, the conflicts that last and who is to blame for them."""

    def __init__(self, count: int) -> None:
        self._conflict_ends = np.zeros((len(PARTS), count, count), np.int64)
        self._blamed = np.zeros((len(PARTS), count), bool)
        self._may_repeat = np.ones((len(PARTS), count), bool)

    def verdict(
        self, pool: Pool, rows: Indices, ages: Floats, histories: Sequence[History], gate: float
    ) -> Verdict:
        """Judge these `rows` of an aligned pool, one of each input. `ages` were the pool's."""
        inputs = pool.inputs[rows]
        voters = _doubting_first_messages(pool.estimate.select(rows), ages[rows], histories)
        squares, gates = _distances(voters, pool.heading_flips[rows], gate)
        voting = _fields_of_parts(voters.fields) @ is_informed(voters).T
        frozen = self._frozen(inputs, voting, histories)
        suspects = frozen | _any_in_part([history.breaks for history in histories])
        conflicts = self._conflicts(inputs, squares / gates, suspects, voters.stamp)
        conflicts &= np.isfinite(gates)

        blamed = self._blamed[:, inputs] | suspects
        # One that is wrong about its place has no say in the rest.
        voting[POSITION + 1 :] &= ~_outvoted(conflicts, voting, blamed)[POSITION]
        out = _outvoted(conflicts, voting, blamed)
        verdict = Verdict(
            rows, voters, squares, gates, conflicts, out, voting & ~out, frozen, suspects
        )
        self._blamed[:, inputs] = (blamed | out) & conflicts.any(axis=2)
        # To stop cannot be the cause of a dispute that is already there.
        self._may_repeat[:, inputs] |= verdict.disputed & ~frozen
        return verdict

    def _frozen(self, inputs: Indices, voting: Mask, histories: Sequence[History]) -> Mask:
        """An input may repeat itself once another has stood too, until a twist shows motion."""
        repeats = ~_any_in_part([history.changes for history in histories])
        stands = voting & ~_any_in_part([history.travels for history in histories])
        moves = _any_in_part([history.speeds for history in histories]).any(axis=1, keepdims=True)
        excused = self._may_repeat[:, inputs] | (stands.sum(axis=1, keepdims=True) > stands)
        self._may_repeat[:, inputs] = excused = excused & repeats & ~moves
        return np.asarray(repeats & ~excused & [len(history) > 1 for history in histories])

    def _conflicts(self, inputs: Indices, ratios: Floats, suspects: Mask, now: int) -> Mask:
        pairs = slice(None), inputs[:, None], inputs
        ends = self._conflict_ends[pairs]
        is_strict = (ends > now) | (suspects[:, None] != suspects[:, :, None])
        ends[ratios > np.where(is_strict, WELL_INSIDE, 1.0)] = now + _PROBATION
        self._conflict_ends[pairs] = ends
        return np.asarray(ends > now)


def _outvoted(conflicts: Mask, voting: Mask, blamed: Mask) -> Mask:
    """A minority gives way to a majority. In what then still conflicts, the blamed give way."""

    def rivals(among: Mask) -> Indices:
        return np.asarray((conflicts & among[:, None]).sum(axis=2))

    backed = voting & (2 * rivals(voting) < voting.sum(axis=1, keepdims=True))
    minority = ~backed & (rivals(backed) > 0)
    return voting & (minority | blamed & (rivals(voting & ~minority & ~blamed) > 0))


@functools.lru_cache(maxsize=64)
def _fields_of_parts(fields: tuple[str, ...]) -> Mask:
    parts = np.array([np.isin(fields, names) for names in PARTS.values()])
    parts[-1] = ~parts.any(axis=0) & ~np.isin(fields, SIZE)
    return parts


def _any_in_part(axes: Sequence[Mask]) -> Mask:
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


def _distances(voters: Estimate, flips: Mask, gate: float) -> tuple[Floats, Floats]:
    """Return the squared distance and the gate of each part and pair, over what both know."""
    informed, fields = is_informed(voters), _fields_of_parts(voters.fields)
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
