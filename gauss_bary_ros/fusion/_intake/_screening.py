"""The one check at the boundary.

What passes is finite, symmetric, and positive definite over the fields that it knows.
"""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices

from .._config._input_settings import InputSettings
from .._config._limits import MAX_COMPONENTS, MAX_DIMENSIONS
from .._state._estimate import Estimate
from .._state._faults import Cause, InputError
from .._state._fields import columns
from .._state._repairing import repaired
from .._state._variance_markers import unknowns_zeroed

# Beyond this, products in the solver would overflow. Such values are corrupt data.
_HUGE_VALUE = 1e30
# Rounding explains an eigenvalue of a correlation matrix down to this, but no lower.
_ROUNDING = -1e-3
_PROBLEMS = {
    Cause.NOT_FINITE: "holds NaN or an infinite value; fix the publisher",
    Cause.NEGATIVE_WEIGHT: "has a negative weight; fix the publisher",
    Cause.NO_COVARIANCE: "states no variance for {needed}; "
    "set {prefix}.variance_floor or {prefix}.variance_override",
    Cause.NOT_POSITIVE_DEFINITE: "has a covariance that is not positive definite; "
    "fix the publisher or set {prefix}.variance_override",
}


def screen(
    stated: Estimate, source: InputSettings
) -> tuple[Estimate, list[tuple[Indices, InputError]]]:
    """Return the usable ones of one or more components, and the others with why they are not."""
    estimate = unknowns_zeroed(stated)
    covariances, least_eigenvalues = repaired(estimate.covariances)
    screened = estimate.changed(covariances=covariances)
    if source.is_object_list:
        needed, informed = "x and y", screened.known[:, columns(estimate.fields, "xy")]
    else:
        needed, informed = "any field", np.asarray(screened.known.any(axis=1))
    checks = [
        (abs(estimate.weights) < _HUGE_VALUE, Cause.NOT_FINITE),
        (abs(estimate.means) < _HUGE_VALUE, Cause.NOT_FINITE),
        (np.isfinite(estimate.covariances), Cause.NOT_FINITE),
        (estimate.weights >= 0, Cause.NEGATIVE_WEIGHT),
        (informed, Cause.NO_COVARIANCE),
        (least_eigenvalues > _ROUNDING, Cause.NOT_POSITIVE_DEFINITE),
    ]
    usable, errors = np.ones(len(estimate), bool), []
    for holds, cause in checks:
        if holds.all():
            continue
        failing = np.flatnonzero(usable & ~holds.reshape(len(usable), -1).all(axis=1))
        if len(failing):
            problem = _PROBLEMS[cause].format(prefix=f"input.{source.name}", needed=needed)
            text = f"component {failing[0]} {problem} ({_describe(stated, failing[0])})"
            errors.append((failing, InputError(cause, text, len(failing))))
            usable[failing] = False
    return screened.select(usable) if errors else screened, errors


def check_layout(estimate: Estimate) -> None:
    """Raise `InputError` if the message as a whole is unusable."""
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


def _describe(estimate: Estimate, row: int) -> str:
    def listed(values: Floats) -> str:
        return " ".join(f"{value:.4g}" for value in values)

    return (
        f"weight {estimate.weights[row]:.4g}, fields {' '.join(estimate.fields)}, "
        f"mean {listed(estimate.means[row])}, variances {listed(estimate.variances[row])}"
    )
