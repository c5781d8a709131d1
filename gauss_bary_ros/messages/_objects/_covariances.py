"""The covariance blocks of real publishers, each judged alone."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, la
from gauss_bary_ros.fusion import UNKNOWN_VARIANCE

# Rounding explains an eigenvalue of a correlation matrix this far from 0, but no further.
_ROUNDING = 1e-3
_TRIANGLE = np.triu_indices(3)
_SAME_TRIPLE = np.kron(np.eye(2), np.ones((3, 3)))


def as_matrices(rows: Floats) -> Floats:
    """Return 6×6 matrices: over x, y, z and then, as in a pose or a twist, their rotations.

    A row is a whole matrix (36, 9 or 4 numbers), an upper triangle (6), a diagonal (3 or 2), or
    one variance for x, y and z.
    """
    matrices, width = np.zeros((len(rows), 6, 6)), rows.shape[1]
    if size := {36: 6, 9: 3, 4: 2}.get(width):
        matrices[:, :size, :size] = rows.reshape(-1, size, size)
    elif width == 6:
        firsts, seconds = _TRIANGLE
        matrices[:, firsts, seconds] = matrices[:, seconds, firsts] = rows
    else:
        axes = np.arange(2 if width == 2 else 3)
        matrices[:, axes, axes] = rows
    return matrices


def salvaged(matrices: Floats) -> tuple[Floats, Mask]:
    """Return what is valid of each 6×6 matrix, and which had something invalid.

    A variance that is not positive becomes 0, and a huge one `UNKNOWN_VARIANCE`. An impossible
    correlation is dropped, and all of a triple's are if they are impossible together.
    """
    eye, variances = la.identity(6), matrices.diagonal(axis1=1, axis2=2)
    stated = (variances > 0) & (variances < UNKNOWN_VARIANCE)
    marks = UNKNOWN_VARIANCE * (variances >= UNKNOWN_VARIANCE)
    # -1 is ROS's "no estimate", and rounding can take a vanishing variance just below 0.
    unknown = variances == -1
    invalid = ~((variances > -1e-6) | unknown).all(axis=1)
    if unknown.any():  # Such a publisher marks its unknown covariances so too.
        matrices = np.where(unknown.any(axis=1)[:, None, None] & (matrices == -1), 0.0, matrices)
    sigmas = np.sqrt(np.where(stated, variances, 0.0))
    scales = sigmas[:, :, None] * sigmas[:, None]
    correlations = np.where(scales > 0, la.symmetrized(matrices) / scales, eye)

    if not (possible := abs(correlations) <= 1 + _ROUNDING).all():
        invalid |= ~possible.all(axis=(1, 2))
        correlations[~possible] = 0.0
    # A bicycle model ties the lateral speed to the yaw rate. Two trackers' singular matrices
    # would each claim to know their own tie exactly, and fail to match.
    if (rows := _not_above(correlations, _ROUNDING)).any():
        invalid[rows] |= _not_above(correlations[rows], -_ROUNDING)
        correlations[rows] *= _SAME_TRIPLE
        for triple in (slice(3), slice(3, 6)):
            block = correlations[:, triple, triple]
            block[_not_above(block, -_ROUNDING)] = la.identity(3)

    return correlations * scales + marks[:, :, None] * eye, invalid


def drop_lone_axis(covariances: Floats, x: int) -> None:
    """Clear the variance of the field `x` or the next, its y, where only one of them has any.

    One axis cannot be turned without the other, and turning would lose the vector's value too.
    """
    variances = covariances[:, [x, x + 1], [x, x + 1]]
    lone = ((variances > 0) & (variances < UNKNOWN_VARIANCE)).sum(axis=1) == 1
    if lone.any():
        covariances[lone, x : x + 2] = covariances[lone, :, x : x + 2] = 0.0


def _not_above(matrices: Floats, bound: float) -> Mask:
    """Return which matrices have an eigenvalue of `bound` or less."""
    return ~np.isfinite(la.log_det(matrices - bound * la.identity(matrices.shape[1])))
