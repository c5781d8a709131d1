"""Hold: what no live input knows of the pose any more goes on from the last output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, la

from .._config._settings import Settings
from .._state._estimate import NANOSECONDS, UNKNOWN_VARIANCE, Estimate
from .._state._fields import POSE, TWIST, columns
from .._state._input_status import InputStatus
from .._state._orientation import rates_from_spin, wrapped
from ._history import is_informed, noise_densities


class HeldPose:
    """Each axis keeps its last value or, while its rate is known, is dead-reckoned."""

    def __init__(self) -> None:
        self._stamp = 0
        self._layouts: dict[str, tuple[str, ...]] = {}
        self._values, self._variances = np.zeros((2, 6))  # The variances when last known, or 0.
        self._rates, self._speeds = np.zeros((2, 6))
        # Since then: the sigma that the doubt about the rate has added up to, and the seconds in
        # which the rate was not known either.
        self._drifts, self._blind = np.zeros((2, 6))

    def withdraw_unlisted(self, inputs: Sequence[InputStatus]) -> None:
        """Forget each field that no input's last message even lists: it is withdrawn, not lost."""
        self._layouts |= {one.name: one.aligned.fields for one in inputs if one.aligned}
        self._variances *= [any(name in one for one in self._layouts.values()) for name in POSE]

    def completed(self, fused: Estimate, live: Mask, paces: Floats, settings: Settings) -> Estimate:
        """Return the one fused component with the axes of `POSE` that are not `live` any more.

        `paces` stand in for the rates that it lacks.
        """
        state = fused.over(POSE + TWIST)
        has_rate = is_informed(state)[0, 6:]
        values, rates = state.means.reshape(2, 6)
        variances, rate_variances = state.variances.reshape(2, 6)
        self._advance(fused.stamp, rates * has_rate, rate_variances, has_rate)
        self._values[live], self._variances[live] = values[live], variances[live]
        self._drifts[live] = self._blind[live] = 0.0
        self._speeds[live] = paces[live]
        self._speeds[has_rate] = np.sqrt(rates**2 + rate_variances)[has_rate]

        grown = self._variances + self._drifts**2 + noise_densities(settings) * self._blind**3 / 3
        # At this bound it says "no estimate". Beyond, a reader would discard the value as well.
        grown = np.minimum(grown, UNKNOWN_VARIANCE)
        is_better = (variances == 0) | (grown < variances)
        is_better[3:] = True  # A very vague place still says something, but such an angle does not.
        held = (self._variances > 0) & ~live & is_better
        if not held.any():
            return fused
        names = tuple(compress(POSE, held))
        wide = fused.over(fused.fields + tuple(one for one in names if one not in fused.fields))
        at, means = columns(wide.fields, names), wide.means.copy()
        covariances = wide.covariances * la.outer(~np.isin([wide.fields], names))
        means[0, at], covariances[0, at, at] = self._values[held], grown[held]
        return replace(wide, means=means, covariances=covariances)

    def _advance(self, stamp: int, rates: Floats, variances: Floats, has_rate: Mask) -> None:
        seconds, self._stamp = (stamp - self._stamp) / NANOSECONDS, stamp
        # The rate may have changed at any time since the last output, however long ago that was.
        half_changes = np.nan_to_num(rates - self._rates) / 2
        steps = seconds * (rates - half_changes) * has_rate
        steps[3:] = rates_from_spin(self._values[None, 3:])[0] @ steps[3:]
        self._values += steps * (self._variances > 0)
        self._values[3:] = wrapped(self._values[3:])
        self._drifts += seconds * np.where(
            has_rate, np.sqrt(variances + half_changes**2), self._speeds
        )
        self._blind += seconds * ~has_rate
        self._rates = np.where(has_rate, rates, np.nan)
