"""Sensor registration: how far, and by how long, one input's tracks are off the reference's."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gauss_bary_ros.core._internal import Floats

from .._state._estimate import NANOSECONDS, Points, median_of

_PERIOD = NANOSECONDS // 10  # Samples that are closer in time tell nothing new.
_MEMORY = 600  # Samples.
_MOST_PAIRS = 8  # In a sample, which bounds the time of a fit.
_FEWEST_PAIRS = 5
_ERROR_MEMORY = 2.0  # Seconds for which a track's errors are taken to be the same error.
_LEAST_SPEED = 1.0  # m/s. Below it a lag does not show.
_LEAST_SPREAD = 0.2  # Of the mean velocity. Objects whose velocities spread less move alike.
_LEAST_EFFECT = 0.7  # Of the scatter. A smaller offset or lag does little harm.
_SIGNIFICANT = 4.0  # Standard errors.


@dataclass(frozen=True)
class Misalignment:
    """The fit of e = offset - lag v to the differences e of pairs that move at v."""

    offset: complex
    lag: float | None
    confounded: bool
    """Whether all objects moved alike, so that `offset` and `lag` each explain the same thing."""
    offset_is_clear: bool
    """With `lag_is_clear`: whether it stands out from the scatter, and is not by chance."""
    lag_is_clear: bool


class _Sample(NamedTuple):
    stamp: int
    differences: Points
    velocities: Points
    sensor_velocities: tuple[complex, complex]


class Registration:
    """Keeps the latest pairs, and fits them robustly, since some are not of one object."""

    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque(maxlen=_MEMORY)
        self._random = np.random.default_rng(0)

    def is_due(self, now: int) -> bool:
        """Return whether it is time to `add`."""
        return not self._samples or now - self._samples[-1].stamp >= _PERIOD

    def add(
        self,
        now: int,
        differences: Points,
        velocities: Points,
        sensor_velocities: tuple[complex, complex] = (0j, 0j),
    ) -> None:
        """Keep some of these pairs: position less the reference's, and the object's velocity.

        `sensor_velocities` are those of the input's frame and of the reference's.
        """
        if len(differences):
            chosen = self._random.permutation(len(differences))[:_MOST_PAIRS]
            self._samples.append(
                _Sample(now, differences[chosen], velocities[chosen], sensor_velocities)
            )

    def fit(self) -> Misalignment | None:
        """Return the Theil-Sen estimate, or None if there are too few pairs."""
        if sum(len(sample.differences) for sample in self._samples) < _FEWEST_PAIRS:
            return None
        # A late message is also placed from where its sensor has come to since. Either of the two
        # may be the late one, so take the explanation that needs the least offset.
        stamps, differences, motions, sensors = zip(*self._samples, strict=True)
        errors, velocities = np.concatenate(differences), np.concatenate(motions)
        own, reference = np.repeat(sensors, [len(one) for one in differences], axis=0).T
        sides = [own] if np.array_equal(own, reference) else [own, reference]
        fits = [self._fit(stamps, errors, velocities - sensor) for sensor in sides]
        return min(fits, key=lambda fit: (abs(fit.offset), fit.lag is None))

    def _fit(self, stamps: Sequence[int], errors: Points, velocities: Points) -> Misalignment:
        interval = np.median(np.diff(stamps)) / NANOSECONDS if len(stamps) > 1 else 0.0
        independent = len(errors) * np.clip(interval / _ERROR_MEMORY, 1 / len(stamps), 1.0)

        # In units of the scatter, the least effect that is both large and significant.
        least = max(_LEAST_EFFECT, _SIGNIFICANT / np.sqrt(independent))

        spread, drift = float(np.std(velocities)), complex(velocities.mean())
        if spread >= max(_LEAST_SPEED, _LEAST_SPREAD * abs(drift)):
            others = self._random.permutation(len(errors))
            lag = _slope(errors[others] - errors, velocities - velocities[others])
            offset, scatter = _centre(errors + lag * velocities)
            # An error in the lag moves the offset too.
            shifted = abs(offset) > least * scatter * np.hypot(1.0, abs(drift) / spread)
            return Misalignment(offset, lag, False, shifted, abs(lag) * spread > least * scatter)
        offset, scatter = _centre(errors)
        shifted = abs(offset) > least * scatter
        if abs(drift) < _LEAST_SPEED:
            return Misalignment(offset, None, False, shifted, False)
        lag = -(offset / drift).real
        along_the_way = abs(offset + lag * drift) < abs(lag * drift) / 3
        return Misalignment(offset, lag, True, shifted, shifted and along_the_way)


def _slope(rises: Points, runs: Points) -> float:
    """Return the median of the slopes along the runs, weighted by their squared lengths."""
    weights: Floats = abs(runs) ** 2
    slopes = (rises * runs.conj()).real / np.where(weights > 0, weights, 1.0)
    order = slopes.argsort()
    return float(slopes[order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]])


def _centre(points: Points) -> tuple[complex, float]:
    """Return the median, and the median distance from it."""
    centre = median_of(points)
    return centre, float(np.median(abs(points - centre)))
