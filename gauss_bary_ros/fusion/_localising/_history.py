"""One localiser's recent messages: how it moves, and whether it keeps to its own motion."""

from __future__ import annotations

import functools

import numpy as np
from transforms3d.euler import euler2quat

from gauss_bary_ros.core._internal import Floats, Mask, la

from .._config._settings import Settings
from .._frames._rigid_motion import turn_between
from .._matching._gating import gate_sizes
from .._state._estimate import NANOSECONDS, Estimate
from .._state._fields import ANGLES, POSE, TWIST
from .._state._orientation import spin_from_rates
from .._state._variance_markers import VAGUE_VARIANCE

_REMEMBERED = 200  # Messages.
_MEMORY = 3.0  # The seconds over which surprises add up, and for which a break is remembered.
_TRIALS = 20  # The messages on which the quotients are tried.
_CLEAR_OF_NOISE = 2.0  # The standard deviations of a steady shift that is motion in any case.
_STANDSTILL = 2.0  # The seconds for which an input must stay within its sigma to be at rest.
_USELESS = dict.fromkeys(ANGLES, np.pi**2) | dict.fromkeys(TWIST, 10.0**2)  # Variances.

# What is kept of a message, along each axis of `POSE`. Turns are about the frame's fixed axes.
_STEP, _VARIANCE, _SURPRISE, _DRIFT, _NOISE = range(5)


def is_informed(estimate: Estimate) -> Mask:
    """Return the fields that are known, and not marked as useless by a variance such as 9999."""
    return estimate.known & (estimate.variances < _useless_variances(estimate.fields))


@functools.lru_cache(maxsize=64)
def _useless_variances(fields: tuple[str, ...]) -> Floats:
    return np.array([_USELESS.get(name, VAGUE_VARIANCE) for name in fields])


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
        self._unbroken = np.full(6, np.inf)  # Seconds.
        self._sent = np.zeros(6)
        self.changes = np.zeros(6, bool)
        """The axes on which the newest message, as sent, differs at all from the one before."""
        self.speeds = np.zeros(6, bool)
        """The axes on which its twist shows motion."""

    def __len__(self) -> int:
        return len(self._ages)

    @property
    def breaks(self) -> Mask:
        """The axes on which it has lately left the path that its twist, or else its past, gave."""
        return self._unbroken < _MEMORY

    @property
    def travels(self) -> Mask:
        """The axes on which it has not lately stayed within its own standard deviation."""
        count = np.searchsorted(self._ages, _STANDSTILL)
        if count == len(self) < _REMEMBERED:
            return np.ones(6, bool)
        shifts = self._entries[:count, _STEP].sum(axis=0)
        return np.asarray(shifts**2 > self._entries[0, _VARIANCE])

    def add(self, message: Estimate, as_sent: Estimate, settings: Settings) -> None:
        """Take the message in use, which may have been taken before."""
        if len(message) > 1 or (self._last and message.stamp < self._last.stamp):
            self.clear()  # Several hypotheses have no one path, and time_offset may change.
        last = self._last
        if len(message) > 1 or (last and message.stamp == last.stamp):
            return
        state = message.over(POSE + TWIST)
        informed, limit = is_informed(state)[0], gate_sizes(settings.gate, 1)[1]
        self.speeds = (informed & (state.means**2 > limit * state.variances)[0])[6:]
        if not informed[:6].any():
            return
        entry, seconds = np.zeros((5, 6)), (state.stamp - (last or state).stamp) / NANOSECONDS
        entry[_VARIANCE] = _pose_variances(state)
        if last:
            entry[[_STEP, _SURPRISE, _DRIFT]] = self._compare(last, state, seconds)
            entry[_NOISE] = noise_densities(settings) * seconds**3 / 3
        kept = slice(_REMEMBERED - 1)
        self._last, self._ages = state, np.append(0.0, self._ages[kept] + seconds)
        self._entries = np.concatenate([entry[None], self._entries[kept]])
        self._unbroken = np.where(self._is_off_path(limit), 0.0, self._unbroken + seconds)
        before, self._sent = self._sent, as_sent.over(POSE).means[0]
        self.changes = (self._sent != before) & (len(self) > 1)

    def rates(self, horizon: float) -> tuple[Floats, Floats]:
        """Return the rates at which to carry it on for so many seconds, and their sigmas."""
        if len(self) < 2:
            return np.zeros(6), np.zeros(6)
        rates, changes = self._quotients(horizon)
        steps, surprises = abs(self._entries[:_TRIALS, [_STEP, _SURPRISE]]).swapaxes(0, 1)
        # Quotients of mere noise predict worse than none, so they must have won two to one.
        proven = (surprises < steps).sum(axis=0) >= 2 * (surprises > steps).sum(axis=0)
        shifts = rates * max(horizon, self._ages[1])
        proven |= shifts**2 > _CLEAR_OF_NOISE**2 * self._entries[:2, _VARIANCE].sum(axis=0)
        return rates * proven, changes * proven

    def _compare(self, last: Estimate, state: Estimate, seconds: float) -> Floats:
        """Return the step, what its twist or else its past did not foresee, and the sigma."""
        both = (is_informed(state) & is_informed(last))[0]
        step, stated = _step(last, state, both[:6]), both[:6] & both[6:]
        rates, changes = self._quotients(seconds)
        # Quotients of a noisy input are no surer than they have lately turned out.
        usual = 2 * np.median(abs(self._entries[:_TRIALS, _SURPRISE]), axis=0)
        rates = np.where(stated, (state.means + last.means)[0, 6:] / 2, rates)
        doubts = np.where(
            stated, seconds * np.sqrt(state.variances[0, 6:]), np.maximum(seconds * changes, usual)
        )
        # Without a twist, the first step is all that is known of the motion.
        return np.array([step, (step - seconds * rates) * (stated | (len(self) > 1)), doubts])

    def _quotients(self, horizon: float) -> tuple[Floats, Floats]:
        """Return the minmod of the last two difference quotients, and how much they differ.

        It follows steady motion but not a jump. Each spans the horizon, not to amplify noise.
        """
        ages, steps = self._ages, self._entries[:, _STEP]
        if len(ages) < 3:  # One step may be motion or a jump.
            return np.zeros(6), abs(steps[0]) / (ages[-1] or 1.0)
        middle = np.searchsorted(ages, 0.95 * horizon).clip(1, (len(ages) - 1) // 2)
        last = steps[:middle].sum(axis=0) / ages[middle]
        before = steps[middle : 2 * middle].sum(axis=0) / (ages[2 * middle] - ages[middle])
        return last.clip(np.minimum(before, 0.0), np.maximum(before, 0.0)), abs(last - before)

    def _is_off_path(self, limit: float) -> Mask:
        """Test the surprises that have added up since each of the recent messages."""
        entries = self._entries[: np.searchsorted(self._ages, _MEMORY) + 1]
        sums, variances = entries[:-1].cumsum(axis=0), entries[:, _VARIANCE]
        # To state a greater variance does not excuse a jump: that is how a lost tracker starts.
        allowed = variances[1:] + variances[1:].clip(max=variances[0])
        allowed += sums[:, _DRIFT] ** 2 + sums[:, _NOISE]
        return np.asarray((sums[:, _SURPRISE] ** 2 > limit * allowed).any(axis=0))


def _pose_variances(state: Estimate) -> Floats:
    """Return them with the angles' about fixed axes, and infinite where there is none."""
    informed = is_informed(state)[:, :6]
    covariances = state.covariances[:, :6, :6] * la.outer(informed)
    turns = la.congruence(spin_from_rates(state.means[:, 3:6]), covariances[:, 3:, 3:])
    variances = np.append(covariances[0].diagonal()[:3], turns[0].diagonal())
    return np.where(informed[0], variances, np.inf)


def _step(start: Estimate, end: Estimate, axes: Mask) -> Floats:
    poses = np.vstack([start.means[:, :6], end.means[:, :6]]) * axes
    axis, angle = turn_between(euler2quat(*poses[0, 3:]), euler2quat(*poses[1, 3:]))
    return np.append(poses[1, :3] - poses[0, :3], angle * axis)
