"""Covariances that rounding has made asymmetric, singular or slightly indefinite."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core import _linalg as la
from gauss_bary_ros.core._arrays import Floats

from ._estimate import padded

_LEAST_EIGENVALUE = 1e-10


def repaired(covariances: Floats) -> tuple[Floats, Floats]:
    """Return covariances that are safely positive definite over their known fields.

    Also returns the least eigenvalue that each had, or 0 if it needed no repair. Eigenvalues are
    those of the correlation matrix, so that the fields' units do not matter.
    """
    covariances = la.symmetrized(covariances)
    variances = covariances.diagonal(axis1=1, axis2=2)
    known = variances > 0
    scales = la.outer(np.sqrt(np.where(known, variances, 1.0)))
    correlations = padded(covariances, known) / scales
    margin = _LEAST_EIGENVALUE * la.identity(known.shape[1])
    rows = np.flatnonzero(~np.isfinite(la.log_det(correlations - margin)))
    least = np.zeros(len(known))
    if len(rows):
        values, axes = la.eigen(correlations[rows])
        least[rows] = values[:, 0]
        # An eigenvalue that rounding made negative is known no better than its size.
        restored = la.symmetrized(la.from_eigen(np.maximum(abs(values), _LEAST_EIGENVALUE), axes))
        covariances[rows] = restored * scales[rows] * known[rows, :, None] * known[rows, None]
    return covariances, least
