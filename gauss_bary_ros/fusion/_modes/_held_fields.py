"""Fields that the inputs once knew, and that no live one knows any more."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._config._settings import Settings
from .._state._estimate import NANOSECONDS, UNKNOWN_VARIANCE, Estimate
from .._state._fields import ANGLES, ANGULAR_VELOCITY, POSE, TWIST, union
from .._state._input_status import InputStatus
from .._state._orientation import rates_from_spin

_RATE_OF = dict(zip(POSE, TWIST, strict=True))


@dataclass
class _Field:
    value: float
    variance: float
    """When it was last known."""
    inputs: set[str]
    """Those that listed it then."""
    pace: float = 0.0
    """How fast successive messages showed it to change then, if they stated no rate."""
    drift: float = 0.0
    """The standard deviation that the doubt about its rate has added up to since."""
    unobserved: float = 0.0
    """Seconds since, in which its rate was not known either."""


class HeldFields:
    """Each keeps its last value, or is dead-reckoned if its rate is still known."""

    def __init__(self) -> None:
        self._fields: dict[str, _Field] = {}
        self._stamp = 0

    def completed(
        self, fused: Estimate, inputs: Sequence[InputStatus], settings: Settings
    ) -> Estimate:
        """Return the one fused component, with the fields that it has lost."""
        layouts = {status.name: status.aligned.fields for status in inputs if status.aligned}
        live = {
            name: _Field(value, variance, {key for key in layouts if name in layouts[key]})
            for name, value, variance in zip(
                fused.fields, fused.means[0], fused.variances[0], strict=True
            )
            if variance > 0
        }
        for name, pace in _paces(inputs).items():
            if name in live:
                live[name].pace = pace
        # A field that its live publisher no longer even lists is withdrawn, not lost. So is a
        # twist whose values are still being passed on, which are newer than any that is held.
        twist = fused.over(TWIST)
        withdrawn = TWIST if (twist.means * ~twist.known).any() else ()
        lost = {
            name: field
            for name, field in self._fields.items()
            if name not in (*live, *withdrawn)
            and (name in fused.fields or field.inputs.isdisjoint(layouts))
        }
        seconds = (fused.stamp - self._stamp) / NANOSECONDS
        before, self._fields, self._stamp = self._fields, {**live, **lost}, fused.stamp
        if not lost:
            return fused
        added = union([tuple(name for name in lost if name not in fused.fields)])
        wide = fused.over(fused.fields + added)
        means, covariances = wide.means.copy(), wide.covariances.copy()
        rates = _with_angle_rates(before), _with_angle_rates(self._fields)
        for name, field in lost.items():
            rate_name = _RATE_OF.get(name, "")
            earlier, present = (one.get(rate_name) for one in rates)
            _advance(field, seconds, earlier, present if rate_name in live else None)
            field.value = math.remainder(field.value, math.tau) if name in ANGLES else field.value
            at = wide.fields.index(name)
            means[0, at], covariances[0, at, at] = field.value, _variance(name, field, settings)
        return replace(wide, means=means, covariances=covariances)


def _paces(inputs: Sequence[InputStatus]) -> dict[str, float]:
    rates = [status.aligned.apparent_rates[:, 0] for status in inputs if status.aligned]
    return dict(zip(POSE, abs(np.vstack(rates)).max(axis=0, initial=0.0), strict=True))


def _with_angle_rates(fields: dict[str, _Field]) -> dict[str, _Field]:
    """Return the fields with the rates of roll, pitch and yaw in place of the angular velocity."""
    angles, spin = (
        np.array([fields[name].value if name in fields else 0.0 for name in names])
        for names in (ANGLES, ANGULAR_VELOCITY)
    )
    rates = zip(ANGULAR_VELOCITY, rates_from_spin(angles[None])[0] @ spin, strict=True)
    return fields | {
        name: replace(fields[name], value=rate) for name, rate in rates if name in fields
    }


def _advance(field: _Field, seconds: float, earlier: _Field | None, rate: _Field | None) -> None:
    """Move a field on at its live `rate` or, without, cover the `earlier` one."""
    if rate:
        # The rate may have changed at any time since the last output, however long ago that was.
        half_change = (rate.value - (earlier or rate).value) / 2
        field.value += seconds * (rate.value - half_change)
        field.drift += seconds * math.sqrt(rate.variance + half_change**2)
    else:
        field.unobserved += seconds
        speed = math.sqrt(earlier.value**2 + earlier.variance) if earlier else field.pace
        field.drift += seconds * speed


def _variance(name: str, field: _Field, settings: Settings) -> float:
    """White acceleration of density q adds q t³ / 3 to a pose, and q t to all else."""
    is_angular = name in ANGLES + ANGULAR_VELOCITY
    density = settings.angular_process_noise if is_angular else settings.process_noise
    growth = field.unobserved**3 / 3 if name in POSE else field.unobserved
    # At this bound it says "no estimate". Beyond, a reader would discard the value as well.
    return min(field.variance + field.drift**2 + density * growth, UNKNOWN_VARIANCE)
