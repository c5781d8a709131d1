"""`variance_floor` and `variance_override`, which act on values that the publisher has set."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask

from .._config._input_settings import InputSettings
from .._state._estimate import Estimate
from .._state._fields import ANGLES, POSE, SIZE, columns
from .._state._variance_markers import is_meaningless, is_stated
from ._reading import Reading

# These are set together: a vehicle that drives straight has a sideways speed of exactly 0.
_PLANAR_PAIRS = (("x", "y"), ("vx", "vy"), ("ax", "ay"))


class UserVariances:
    """A field without a variance counts as unset until the input has given it a value but 0."""

    def __init__(self) -> None:
        self._ever_set: set[str] = set()

    def applied(self, reading: Reading, source: InputSettings) -> Estimate:
        """Return the reading's estimate with the user's variances, and its unset fields marked."""
        estimate, has_own = reading.estimate, source.variance_override or source.variance_floor
        if not has_own and (reading.unset is None or not reading.unset.any()):
            return estimate
        covariances = estimate.covariances.copy()
        if has_own:
            self._impose(reading, source, covariances)
        if reading.unset is not None:
            _diagonals(covariances)[reading.unset] = -1.0
        return replace(estimate, covariances=covariances)

    def _impose(self, reading: Reading, source: InputSettings, covariances: Floats) -> None:
        estimate = reading.estimate
        fields, variances = estimate.fields, _diagonals(covariances)
        stated, marked = is_stated(variances), is_meaningless(variances)
        has_value = self._has_value(estimate)
        if source.is_object_list:  # These variances may be its reader's nominal ones.
            stated[:, columns(fields, ("yaw", *SIZE))] = False
        blank = ~stated.any(axis=1, keepdims=True)
        has_value[:, columns(fields, "xy")] |= blank  # It means something, if only "at the origin".

        # Where a publisher fills in a covariance at all, its zeros say "no estimate".
        floored = is_stated(variances) | stated[:, _partners(fields)]
        floored |= ~_block_is_stated(reading, stated) & (has_value | reading.chooses_fields)
        variances[floored & ~marked & (variances < source.variance_floor)] = source.variance_floor

        overridable = floored & ~marked | has_value & (blank | ~(variances <= -0.5))
        # A rate or a height of 0 is plausible, but an untouched quaternion is no heading.
        overridable |= blank & (
            reading.chooses_fields | np.array([name not in ANGLES for name in fields])
        )
        for name, variance in source.overridden_variances().items():
            if name in fields:
                at = fields.index(name)
                rows = overridable[:, at] | (variance <= 0)
                covariances[rows, at] = covariances[rows, :, at] = 0.0
                variances[rows, at] = variance

    def _has_value(self, estimate: Estimate) -> Mask:
        fields = estimate.fields
        moved = np.asarray((abs(estimate.means) > 1e-12).any(axis=0))
        moved |= moved[_partners(fields)]
        self._ever_set &= set(fields)
        self._ever_set |= {name for name, is_set in zip(fields, moved, strict=True) if is_set}
        names = set(self._ever_set)
        # Wheels that have driven dead straight from the origin do mean their heading of 0.
        if names >= {"x", "vx"} and not estimate.means_over(("y", "vy")).any():
            names.add("yaw")
        return np.array([name in names for name in fields]) & ~np.isnan(estimate.means)


def _diagonals(covariances: Floats) -> Floats:
    """Return a view of the variances that can be written to."""
    return np.einsum("nii->ni", covariances)


def _block_is_stated(reading: Reading, stated: Mask) -> Mask:
    """Return whether the matrix that holds each field is filled in. A pose has one of its own."""
    fields = reading.estimate.fields
    in_pose = np.array([reading.chooses_fields or name in POSE + SIZE for name in fields])
    return stated @ (in_pose[:, None] == in_pose)


@functools.lru_cache(maxsize=64)
def _partners(fields: tuple[str, ...]) -> Indices:
    """Return the column of the other field of each one's planar pair, or else its own."""
    other = {one: two for pair in _PLANAR_PAIRS for one, two in (pair, pair[::-1]) if two in fields}
    return np.array([fields.index(other.get(name, name)) for name in fields])
