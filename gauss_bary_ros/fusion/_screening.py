"""The one check at the boundary.

What passes is finite, symmetric, and positive definite over the fields that it knows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core import _linalg as la
from gauss_bary_ros.core._arrays import Floats

from ._estimate import UNKNOWN_VARIANCE, Estimate
from ._faults import Cause, InputError
from ._fields import ANGLES, columns
from ._limits import MAX_COMPONENTS, MAX_DIMENSIONS
from ._repairing import repaired
from ._settings import InputSettings

# Publishers write 1e9, 1e308 or inf for "no estimate"; no tracker means a variance this large.
_HUGE_VARIANCE = 1e9
# Beyond these, products in the solver would overflow. Such values are corrupt data.
_HUGE_VALUE = 1e30
_TINY_VARIANCE = 1e-30
# Rounding explains an eigenvalue of a correlation matrix down to this, but no lower.
_ROUNDING = -1e-3


def screen(estimate: Estimate, source: InputSettings) -> tuple[Estimate, list[InputError]]:
    """Return the usable components, and why the others were dropped.

    Raises `InputError` if the message as a whole is unusable.
    """
    _check_layout(estimate)
    if not len(estimate):
        return estimate, []
    stated = estimate
    estimate = unknowns_zeroed(_with_user_variances(estimate, source))
    numbers = np.hstack([estimate.weights[:, None], estimate.means])
    finite = (abs(numbers) < _HUGE_VALUE).all(axis=1)
    finite &= la.all_finite(estimate.covariances)
    covariances, least_eigenvalues = repaired(estimate.covariances)
    prefix = f"input.{source.name}"
    checks = [
        (finite, Cause.NOT_FINITE, "holds NaN or an infinite value; fix the publisher"),
        (estimate.weights >= 0, Cause.NEGATIVE_WEIGHT, "has a negative weight; fix the publisher"),
        (
            estimate.known.any(axis=1),
            Cause.NO_COVARIANCE,
            "states no variance for any field; "
            f"set {prefix}.variance_floor or {prefix}.variance_override",
        ),
        (
            least_eigenvalues > _ROUNDING,
            Cause.NOT_POSITIVE_DEFINITE,
            "has a covariance that is not positive definite; "
            f"fix the publisher or set {prefix}.variance_override",
        ),
    ]
    usable, errors = np.ones(len(estimate), bool), []
    for holds, cause, problem in checks:
        failing = np.flatnonzero(usable & ~holds)
        if len(failing):
            text = f"component {failing[0]} {problem} ({_describe(stated, failing[0])})"
            errors.append(InputError(cause, text, len(failing)))
            usable &= holds
    estimate = replace(estimate, covariances=covariances)
    return estimate.select(usable) if errors else estimate, errors


def unknowns_zeroed(estimate: Estimate) -> Estimate:
    """Return the estimate with zero rows and columns where a variance says "no estimate"."""
    variances = estimate.variances
    # With -1 or a huge variance the mean may be anything; with 0 it is a constant, such as z = 0.
    meaningless = (variances <= -0.5) | (variances >= _HUGE_VARIANCE)
    unknown = meaningless | (variances < _TINY_VARIANCE)
    marked = variances == UNKNOWN_VARIANCE
    unknown |= marked & ~(unknown | marked).all(axis=1, keepdims=True)
    if not unknown.any():
        return estimate
    meaningless[:, columns(estimate.fields, ANGLES)] = False  # An odometry's twist hangs on them.
    return replace(
        estimate,
        means=np.where(meaningless, 0.0, estimate.means),
        covariances=np.where(unknown[:, :, None] | unknown[:, None], 0.0, estimate.covariances),
    )


def _check_layout(estimate: Estimate) -> None:
    fields = estimate.fields
    for count, limit, things in (
        (len(estimate), MAX_COMPONENTS, "components"),
        (len(fields), MAX_DIMENSIONS, "fields"),
    ):
        if count > limit:
            raise InputError(Cause.TOO_LARGE, f"{count} {things} is over the limit of {limit}")
    if len(set(fields)) < len(fields) or "" in fields or (len(estimate) and not fields):
        raise InputError(
            Cause.MALFORMED, f"fields must name each dimension once, but is {list(fields)}"
        )


def _with_user_variances(estimate: Estimate, source: InputSettings) -> Estimate:
    if not (source.variance_override or source.variance_floor):
        return estimate
    covariances = estimate.covariances.copy()
    variances = covariances.reshape(len(estimate), -1)[:, :: len(estimate.fields) + 1]
    variances[(variances > -0.5) & (variances < source.variance_floor)] = source.variance_floor
    for name, variance in source.overridden_variances().items():
        if name in estimate.fields:
            at = estimate.fields.index(name)
            covariances[:, at] = covariances[:, :, at] = 0.0
            variances[:, at] = variance
    return replace(estimate, covariances=covariances)


def _describe(estimate: Estimate, row: int) -> str:
    def listed(values: Floats) -> str:
        return " ".join(f"{value:.4g}" for value in values)

    return (
        f"weight {estimate.weights[row]:.4g}, fields {' '.join(estimate.fields)}, "
        f"mean {listed(estimate.means[row])}, variances {listed(estimate.variances[row])}"
    )
