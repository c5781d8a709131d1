"""Judges each input against the reference, from the objects that both see."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, greatest, la

from .._config._settings import Settings
from .._matching._boxes import Boxes
from .._matching._grouping import Groups
from .._matching._model import TOP_SPEED
from .._matching._neighbours import mutually_nearest
from .._matching._pool import Pool
from .._state._agreement import Agreement
from .._state._estimate import NANOSECONDS, Points, as_columns
from .._state._faults import Cause, FaultLog
from .._state._fields import SIZE
from .._state._input_status import InputStatus
from ._advice import SUCCESSIVE_FITS, advice
from ._covariance_scale import CovarianceScales
from ._existence import ExistenceDiscounts
from ._registration import Misalignment, Registration

_CONFIDENT = 0.5  # The weight above which a track confirms another, and is learned from.
_HONEST_SCALE = 1.3  # What chance alone makes of an honest input's covariance scale.
_FIT_PERIOD = NANOSECONDS
_TIME_TO_SHOW_MOTION = 0.5  # s. Until then, a track without a velocity may be trailing its object.
_FARTHEST_PARTNER = 15.0  # m
_OTHER_VELOCITY = 6.0  # In units of the two velocities' variances.


class Calibration:
    """What has been learned so far, and its use. Without a reference it changes nothing."""

    def __init__(self, settings: Settings, faults: FaultLog) -> None:
        self._settings, self._faults = settings, faults
        count = len(settings.inputs)
        names = [source.name for source in settings.inputs]
        self._reference = names.index(settings.reference) if settings.reference else -1
        self._others = [at for at in range(count) if at != self._reference and settings.reference]
        self._sensors = np.array([not source.relays for source in settings.inputs])
        self._scales, self._discounts = CovarianceScales(count), ExistenceDiscounts(count)
        self._registrations = {at: Registration() for at in self._others}
        self._fits = {at: deque[Misalignment](maxlen=SUCCESSIVE_FITS) for at in self._others}
        self._seen, self._matched = np.zeros(count), np.zeros(count)
        self._stamps = np.zeros(count, np.int64)
        self._last_fits = dict.fromkeys(self._others, 0)
        self._told: dict[int, tuple[Cause, str] | None] = dict.fromkeys(self._others)
        self._silent_fits = dict.fromkeys(self._others, 0)

    def reconfigured(self, settings: Settings) -> Calibration:
        """Return itself, or a new one if `settings` make what was learned untrue."""
        if _premises(settings) == _premises(self._settings):
            self._settings = settings
            return self
        for at, told in self._told.items():
            if told:
                self._faults.withdraw(settings.inputs[at].name, *told)
        return Calibration(settings, self._faults)

    def scaled(self, pool: Pool, tolerated: float = 1.0) -> Pool:
        """Return the pool with the covariances that it should have, to within this factor."""
        factors = (self._scales.factors / tolerated).clip(1.0)
        if (factors == 1).all():
            return pool
        roots = np.sqrt(factors)[pool.inputs, None]
        # What was learned from positions says nothing of how well it knows a size.
        scales = np.where([name in SIZE for name in pool.estimate.fields], 1.0, roots)
        covariances = pool.estimate.covariances * la.outer(scales)
        return replace(pool, estimate=pool.estimate.changed(covariances=covariances))

    def weights(self, pool: Pool, keys: Indices) -> Floats:
        """Return input weights by which an overconfident input yields to its group's sharpest.

        Its weight is multiplied by p / greatest p, with p = |S|^-½ of the position. Honest inputs
        keep equal weights, which is best if their errors are independent.
        """
        distrust = (self._scales.factors - _HONEST_SCALE).clip(0.0, 1.0)
        if not distrust.any():
            return pool.input_weights
        (xx, xy), (_, yy) = pool.position_covariances.transpose(1, 2, 0)
        areas = np.sqrt(xx * yy - xy**2)
        precisions = np.where(areas > 0, 1 / areas, 0.0)
        shares = np.fmin(1.0, 1 / (areas * greatest(precisions, keys, len(keys))[keys]))
        return pool.input_weights * shares ** distrust[pool.inputs]

    def discounted(self, pool: Pool, keys: Indices, statuses: Sequence[InputStatus]) -> Floats:
        """Return each component's weight, less if another input could confirm it and none does."""
        weights = pool.estimate.weights
        active = [status.state == "active" for status in statuses]
        if not self._settings.discount_unconfirmed or self._sensors[active].sum() < 2:
            return weights
        # What a relay reports may be an echo, which confirms nothing.
        confirming = (weights > _CONFIDENT) & self._sensors[pool.inputs]
        lone = np.bincount(keys, confirming)[keys] == confirming
        return np.where(lone, self._discounts.discounted(pool.inputs, weights), weights)

    def learn(
        self, pool: Pool, groups: Groups, statuses: Sequence[InputStatus], lifetimes: Floats
    ) -> None:
        """Learn from the new messages in a `scaled` pool."""
        if not (len(pool) and (self._others or self._settings.discount_unconfirmed)):
            return
        keys = groups.keys
        now, weights = pool.estimate.stamp, pool.estimate.weights
        stamps = np.array([_stamp(status, now) for status in statuses])
        news, self._stamps = stamps != self._stamps, stamps
        confident = weights > _CONFIDENT
        confirmed = confident & news[pool.inputs] & (np.bincount(keys, confident)[keys] > 1)
        self._discounts.update(pool.inputs[confirmed], weights[confirmed])
        if self._others and statuses[self._reference].state == "active":
            shown = pool.velocities.known | (lifetimes >= _TIME_TO_SHOW_MOTION)
            shown |= (TOP_SPEED * pool.ages) ** 2 < pool.positions.variances
            self._compare(pool, keys, news, statuses, pool.positions.known & shown & groups.members)

    def agreements(self) -> dict[str, Agreement]:
        """Return how each other input agrees with the reference."""
        return {self._settings.inputs[at].name: self._agreement(at) for at in self._others}

    def _compare(
        self, pool: Pool, keys: Indices, news: Mask, statuses: Sequence[InputStatus], placed: Mask
    ) -> None:
        """Set the confident tracks of the inputs that have `news` beside the reference's."""
        now, count = pool.estimate.stamp, len(news)
        confident, of_reference = pool.estimate.weights > _CONFIDENT, pool.inputs == self._reference
        partners = np.full(len(pool), -1)
        partners[keys[of_reference & confident]] = np.flatnonzero(of_reference & confident)
        partners = partners[keys]
        judged = confident & news[pool.inputs] & ~of_reference
        self._seen += np.bincount(pool.inputs, judged, count)
        self._matched += np.bincount(pool.inputs, judged & (partners >= 0), count)

        rows = np.flatnonzero(judged & placed & (partners >= 0) & placed[partners])
        if len(rows):
            covariances = pool.position_covariances
            self._scales.update(
                pool.inputs[rows],
                as_columns(_errors(pool, rows, partners[rows])),
                covariances[rows],
                covariances[partners[rows]],
            )
        for at in self._others:
            if news[at] and self._registrations[at].is_due(now):
                own = judged & placed & (pool.inputs == at)
                references = of_reference & confident & placed
                pairs = _counterparts(pool, own, references, partners)
                sensors = statuses[at].sensor_velocity, statuses[self._reference].sensor_velocity
                self._register(at, pool, *pairs, sensors)

    def _agreement(self, at: int) -> Agreement:
        fit = self._fits[at][-1] if self._fits[at] else None
        return Agreement(
            share_matched=float(self._matched[at] / self._seen[at]) if self._seen[at] else None,
            offset_x=fit.offset.real if fit else None,
            offset_y=fit.offset.imag if fit else None,
            time_lag=fit.lag if fit else None,
            covariance_scale=float(self._scales.factors[at]),
        )

    def _register(
        self,
        at: int,
        pool: Pool,
        rows: Indices,
        partners: Indices,
        sensors: tuple[complex, complex],
    ) -> None:
        now, velocities = pool.estimate.stamp, pool.motions
        # A track's errors in position and velocity go together; in the mean of two that cancels.
        knowers = np.maximum(1 * velocities.known[rows] + velocities.known[partners], 1)
        mean_velocities = (velocities.values[rows] + velocities.values[partners]) / knowers
        self._registrations[at].add(now, _errors(pool, rows, partners), mean_velocities, sensors)
        if not len(rows) or now - self._last_fits[at] < _FIT_PERIOD:
            return
        if fit := self._registrations[at].fit():
            self._last_fits[at] = now
            self._fits[at].append(fit)
            self._advise(
                at, float(np.median(pool.positions.variances[rows])) / 2, pool.ages[rows[0]]
            )

    def _advise(self, at: int, variance: float, age: float) -> None:
        source, scale = self._settings.inputs[at], float(self._scales.factors[at])
        reference = self._settings.inputs[self._reference]
        found, told = (
            advice(source, reference, self._fits[at], scale, variance, age),
            self._told[at],
        )
        self._silent_fits[at] = 0 if found else self._silent_fits[at] + 1
        is_outdated = (
            found[0] != told[0] if found and told else self._silent_fits[at] >= SUCCESSIVE_FITS
        )
        if told and is_outdated:
            self._faults.withdraw(source.name, *told)
            self._told[at] = None
        if found:
            self._faults.warn(source.name, *found)
            self._told[at] = found


def _premises(settings: Settings) -> object:
    """Return the live settings that what is learned depends on."""
    return settings.reference, [
        (source.time_offset, source.variance_floor, source.variance_override, source.relays)
        for source in settings.inputs
    ]


def _errors(pool: Pool, rows: Indices, partners: Indices) -> Points:
    """Return each track less its partner, and less what seeing different parts explains."""
    if not (boxes := Boxes.of(pool.estimate, pool.are_listed)):
        return pool.separations(rows, partners)
    larger, smaller = boxes.larger_first(rows, partners)
    offsets = pool.separations(smaller, larger)
    is_centre = boxes.are_points & ~boxes.are_returns
    unexplained = boxes.unexplained(larger, smaller, as_columns(offsets), ("x", "y"))[0] @ [1, 1j]
    return np.where(is_centre[smaller], offsets, unexplained) * np.where(smaller == rows, 1, -1)


def _stamp(status: InputStatus, now: int) -> int:
    return now - round(status.age * NANOSECONDS) if status.state == "active" else 0


def _counterparts(
    pool: Pool, own: Mask, references: Mask, partners: Indices
) -> tuple[Indices, Indices]:
    """Pair an input's tracks with the reference's: as matched, or else near and moving alike.

    An input that is off by more than the gate is never matched, and needs telling most.
    """
    matched = own & (partners >= 0) & references[partners]
    rows, free = np.flatnonzero(matched), references.copy()
    free[partners[rows]] = False
    left, right = np.flatnonzero(own & ~matched), np.flatnonzero(free)
    positions, velocities = pool.positions.values, pool.velocities
    firsts, seconds = mutually_nearest(positions[left], positions[right])
    left, right = left[firsts], right[seconds]
    differences = abs(velocities.values[left] - velocities.values[right]) ** 2
    allowed = _OTHER_VELOCITY * (velocities.variances[left] + velocities.variances[right])
    alike = (differences <= allowed) | ~(velocities.known[left] & velocities.known[right])
    alike &= abs(positions[left] - positions[right]) <= _FARTHEST_PARTNER
    return np.concatenate([rows, left[alike]]), np.concatenate([partners[rows], right[alike]])
