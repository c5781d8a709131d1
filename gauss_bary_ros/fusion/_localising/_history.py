"""One localiser's recent messages: how it moves, and whether it keeps to its own motion."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from gauss_bary_ros.core._internal import Floats, Mask, la

from .._config._settings import Settings
from .._matching._gating import gate_sizes
from .._state._estimate import NANOSECONDS, Estimate
from .._state._fields import POSE, TWIST
from .._state._orientation import matrices_of, spin_from_rates
from .._state._variance_markers import VAGUE_VARIANCE

_REMEMBERED = 200  # Messages.
_MEMORY = 3.0  # The seconds for which a break with its own motion is held against an input.
_LEAST_SPAN = 0.1  # The seconds over which a difference quotient is taken, at least.
_STANDSTILL = 1.0  # The seconds for which an input must stay within its sigma to be at rest.

# What is kept of a message, along each axis of `POSE`. Turns are about the frame's fixed axes.
_STEP, _VARIANCE, _SURPRISE, _DRIFT, _NOISE = range(5)


def is_informed(estimate: Estimate) -> Mask:
    """Return the fields that are known, and not marked as useless by a variance such as 9999."""
    return estimate.known & (estimate.variances < VAGUE_VARIANCE)


def noise_densities(settings: Settings) -> Floats:
    """Return the white-acceleration density along each axis of `POSE`."""
    return np.repeat([settings.process_noise, settings.angular_process_noise], 3)


class History:
    """Holds the steps between the messages that cycles have used, the newest first."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._last: Estimate | None = None
        self._ages = np.zeros(0)  # Seconds before the newest.
        self._entries = np.zeros((0, 5, 6))
        self.breaks = np.zeros(6, bool)
        """The axes on which it has lately left the path that its twist, or else its past, gave."""

    def __len__(self) -> int:
        return len(self._ages)

    @property
    def changes(self) -> Mask:
        """The axes on which the newest message differs at all from the one before."""
        return np.asarray(self._entries[:1, _STEP].any(axis=0))

    def add(self, message: Estimate, settings: Settings) -> None:
        """Take the message in use, which may have been taken before."""
        if len(message) > 1 or (self._last and message.stamp < self._last.stamp):
            self.clear()  # Several hypotheses have no one path, and time_offset may change.
        last = self._last
        if len(message) > 1 or (last and message.stamp == last.stamp):
            return
        state = message.over(POSE + TWIST)
        if not is_informed(state)[0, :6].any():
            return
        entry, seconds = np.zeros((5, 6)), 0.0
        entry[_VARIANCE] = _pose_variances(state)
        if last:
            seconds = (state.stamp - last.stamp) / NANOSECONDS
            both = (is_informed(state) & is_informed(last))[0]
            rates, doubts = self.rates(seconds)
            stated = both[6:] & both[:6]
            rates = np.where(stated, (state.means + last.means)[0, 6:] / 2, rates)
            doubts = np.where(stated, np.sqrt(state.variances[0, 6:]), doubts)
            entry[_STEP] = _step(last, state, both[:6])
            # Without a twist, the first step is all that is known of the motion.
            entry[_SURPRISE] = (entry[_STEP] - seconds * rates) * (stated | (len(self) > 1))
            entry[_DRIFT] = seconds * doubts
            entry[_NOISE] = noise_densities(settings) * seconds**3 / 3
        kept = slice(_REMEMBERED - 1)
        self._last, self._ages = state, np.append(0.0, self._ages[kept] + seconds)
        self._entries = np.concatenate([entry[None], self._entries[kept]])
        self.breaks = self._breaks(settings.gate)

    def rates(self, horizon: float) -> tuple[Floats, Floats]:
        """Return the rates at which to carry it on for so many seconds, and their sigmas.

        They are the minmod of the last two difference quotients, which follows steady motion but
        not a jump. Each spans the horizon, so that noise is not amplified.
        """
        ages, steps, span = self._ages, self._entries[:, _STEP], max(horizon, _LEAST_SPAN)
        if len(ages) < 3:  # One step may be motion or a jump.
            return np.zeros(6), abs(steps[0]) / ages[1] if len(ages) == 2 else np.zeros(6)
        middle = min(np.searchsorted(ages, 0.95 * span), (len(ages) - 1) // 2)
        last = steps[:middle].sum(axis=0) / ages[middle]
        before = steps[middle : 2 * middle].sum(axis=0) / (ages[2 * middle] - ages[middle])
        rates = np.median([last, before, np.zeros(6)], axis=0)
        # In a bend the rate goes on changing. A change of more than the speed itself is a jump.
        speeds = np.linalg.norm(rates.reshape(2, 3), axis=1).repeat(3)
        return rates, np.minimum(abs(last - before), speeds)

    def pace(self) -> Floats:
        """Return how fast it moves along each axis, by its messages."""
        return np.asarray(np.hypot(*self.rates(_LEAST_SPAN)))

    def travels(self) -> Mask:
        """Return the axes on which it has not lately stayed within its own standard deviation."""
        count = np.searchsorted(self._ages, _STANDSTILL)
        if count == len(self):
            return np.ones(6, bool)
        shifts = self._entries[:count, _STEP].sum(axis=0)
        return np.asarray(shifts**2 > self._entries[0, _VARIANCE])

    def _breaks(self, gate: float) -> Mask:
        """Test the surprises that have added up since each of the recent messages."""
        entries = self._entries[: np.searchsorted(self._ages, _MEMORY) + 1]
        sums, variances = entries[:-1].cumsum(axis=0), entries[:, _VARIANCE]
        allowed = variances[0] + variances[1:] + sums[:, _DRIFT] ** 2 + sums[:, _NOISE]
        return np.asarray((sums[:, _SURPRISE] ** 2 > gate_sizes(gate, 1)[1] * allowed).any(axis=0))


def _pose_variances(state: Estimate) -> Floats:
    """Return them with the angles' about fixed axes, and infinite where there is none."""
    informed = is_informed(state)[:, :6]
    covariances = state.covariances[:, :6, :6] * la.outer(informed)
    turns = la.congruence(spin_from_rates(state.means[:, 3:6]), covariances[:, 3:, 3:])
    variances = np.append(covariances[0].diagonal()[:3], turns[0].diagonal())
    return np.where(informed[0], variances, np.inf)


def _step(start: Estimate, end: Estimate, axes: Mask) -> Floats:
    poses = np.vstack([start.means[:, :6], end.means[:, :6]]) * axes
    first, second = matrices_of(poses[:, 3:])
    turn = Rotation.from_matrix(second @ first.T).as_rotvec()
    steps = poses[1] - poses[0]
    return np.append(steps[:3], turn * steps[3:].any())  # A repeat is to be exactly no turn.
