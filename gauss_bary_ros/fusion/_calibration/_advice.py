"""What to tell the user of an input that does not agree with the reference."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._config._input_settings import InputSettings
from .._state._faults import Cause
from ._registration import Misalignment

SUCCESSIVE_FITS = 3
"""How many fits must agree on an offset or a lag before it is told."""

TOLERATED_SCALE = 4.0
"""The covariance scale that the gate has room for. A greater one is told, and widens the gate."""

_STEADY = 0.2  # The share by which they may differ.
_LEAST_LAG = 0.04  # s
_LEAST_OFFSET = 0.25  # m


def advice(
    source: InputSettings,
    reference: InputSettings,
    fits: Sequence[Misalignment],
    scale: float,
    variance: float,
    age: float,
) -> tuple[Cause, str] | None:
    """Return the likeliest fault with its remedy.

    `variance` is what its x and y should claim, and `age` how old its newest message is.
    """
    prefix, fit = f"input.{source.name}", fits[-1]
    shifted = _persists([one.offset for one in fits if one.offset_is_clear], _LEAST_OFFSET)
    offset = (
        f"its tracks lie {fit.offset.real:+.2f} m along x and {fit.offset.imag:+.2f} m along y "
        f"from those of {reference.name}; correct its transform, or lower {prefix}.weight"
    )
    if fit.lag and _persists([one.lag or 0.0 for one in fits if one.lag_is_clear], _LEAST_LAG):
        lag = (
            f"its tracks {'trail' if fit.lag > 0 else 'lead'} those of {reference.name} by "
            f"{abs(fit.lag):.2f} s; "
            # No stamp may come to lie ahead of the clock. Then it is the reference that is late.
            + (_retiming(source, fit.lag) if age + fit.lag > 0 else _retiming(reference, -fit.lag))
        )
        if fit.confounded:
            return Cause.MISCALIBRATED, (
                f"all objects have moved alike, so it cannot be told whether {offset}, or {lag}"
            )
        return Cause.TIME_LAG, f"{lag}. Also, {offset}" if shifted else lag
    if shifted:
        return Cause.MISCALIBRATED, offset
    if scale >= TOLERATED_SCALE:
        return Cause.MISCALIBRATED, (
            f"it differs from {reference.name} by more than their covariances allow, so its own "
            f"are multiplied by {scale:.0f}; retune its tracker, or set {prefix}.variance_override "
            f"to 'x={variance:.2g} y={variance:.2g}'"
        )
    return None


def _retiming(source: InputSettings, lag: float) -> str:
    prefix = f"input.{source.name}"
    text = f"set {prefix}.time_offset to {source.time_offset - lag:.3f}"
    # Its messages will be older by the lag, and must stay in use as long as before.
    return f"{text} and {prefix}.timeout to {source.timeout + lag:.3g}" if lag > 0 else text


def _persists(values: Sequence[complex], least: float) -> bool:
    if len(values) < SUCCESSIVE_FITS or abs(values[-1]) < least:
        return False
    return bool((abs(np.array(values) - values[-1]) <= _STEADY * abs(values[-1])).all())
