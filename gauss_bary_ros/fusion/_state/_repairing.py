"""Covariances that rounding has made asymmetric, singular or slightly indefinite."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, la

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
    # Less a part of its diagonal, it is still positive definite exactly if it needs no repair.
    shrunk = padded(covariances, known) * (1 - _LEAST_EIGENVALUE * la.identity(known.shape[1]))
    rows = ~np.isfinite(la.log_det(shrunk))
    least = np.zeros(len(known))
    if rows.any():
        scales = la.outer(np.sqrt(np.where(known[rows], variances[rows], 1.0)))
        correlations = padded(covariances[rows], known[rows]) / scales
        # Anything beyond 1 is invalid alike, and LAPACK does not converge on huge entries.
        values, axes = la.eigen(correlations.clip(-2.0, 2.0))
        least[rows] = values[:, 0]
        # An eigenvalue that rounding made negative is known no better than its size.
        restored = la.symmetrized(la.from_eigen(np.maximum(abs(values), _LEAST_EIGENVALUE), axes))
        covariances[rows] = restored * scales * la.outer(known[rows])
    return covariances, least
