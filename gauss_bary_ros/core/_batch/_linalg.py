"""Linear algebra on stacks of small matrices.

NumPy calls LAPACK once a matrix, and for a 6 x 6 the call costs more than the arithmetic. Large
stacks of small matrices are therefore eliminated here a column at a time, with the stack as the
last axis, which is about three times faster. No function raises: a matrix that is not positive
definite gets NaN and leaves the others alone. Callers silence NumPy's warnings with `quietly`.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ._arrays import Floats, Mask

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def quietly(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Decorate a function that checks for NaN and overflow itself, so that NumPy need not warn."""

    @functools.wraps(function)
    def quiet(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quiet


@functools.cache
def identity(size: int) -> Floats:
    """Return a shared, read-only identity matrix."""
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def transposed(matrices: Floats) -> Floats:
    """Return a view of the transposes."""
    return matrices.swapaxes(-1, -2)


def symmetrized(matrices: Floats) -> Floats:
    """Return the symmetric parts."""
    return 0.5 * (matrices + matrices.swapaxes(-1, -2))


def all_finite(matrices: Floats) -> Mask:
    """Return which matrices hold no NaN and no infinity."""
    return np.asarray(np.isfinite(matrices).all(axis=(1, 2)))


def scaled(factors: float | Floats, matrices: Floats) -> Floats:
    """Return c A for one factor or one a matrix, faster than broadcasting does."""
    if isinstance(factors, float):
        return factors * matrices
    return np.einsum("n,nij->nij", factors, matrices)


def outer(vectors: Floats) -> Floats:
    """Return v v' for each vector."""
    return np.einsum("ni,nj->nij", vectors, vectors)


def apply(matrices: Floats, vectors: Floats) -> Floats:
    """Return A v for each pair."""
    return np.einsum("nij,nj->ni", matrices, vectors)


def apply_transposed(matrices: Floats, vectors: Floats) -> Floats:
    """Return A' v for each pair."""
    return np.einsum("nji,nj->ni", matrices, vectors)


def inner(left: Floats, right: Floats) -> Floats:
    """Return the dot product of each pair of vectors, or tr(A'B) of each pair of matrices."""
    return np.einsum("ni,ni->n" if left.ndim == 2 else "nij,nij->n", left, right)


def congruence(maps: Floats, matrices: Floats) -> Floats:
    """Return M A M' for each pair."""
    return maps @ matrices @ transposed(maps)


def cholesky(matrices: Floats) -> Floats:
    """Return the lower triangular L with L L' = A."""
    with contextlib.suppress(np.linalg.LinAlgError):
        return np.linalg.cholesky(matrices)
    work = _stack_last(matrices)
    pivots = _eliminate(work)
    return np.tril((work / np.sqrt(pivots)).transpose(2, 0, 1))


def log_det(matrices: Floats) -> Floats:
    """Return log |A|. It is finite exactly if A is positive definite."""
    if _lapack_is_faster(matrices):
        return _log_det_of_factor(cholesky(matrices))
    return _log_product(_eliminate(_stack_last(matrices)))


def log_det_and_distance(matrices: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    """Return log |A| and the squared Mahalanobis length v' A^-1 v."""
    if _lapack_is_faster(matrices):
        inverses, log_dets = inverse(matrices)
        return log_dets, inner(vectors, apply(inverses, vectors))
    count, size = vectors.shape
    work = np.empty((size, size + 1, count))
    work[:, :size] = matrices.transpose(1, 2, 0)
    work[:, size] = vectors.T
    pivots = _eliminate(work)
    return _log_product(pivots), (work[:, size] ** 2 / pivots).sum(axis=0)


def whitener(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the inverse W of the Cholesky factor, so that W A W' = I, and log |A|."""
    count, size, _ = matrices.shape
    if _lapack_is_faster(matrices):
        inverses = np.empty((count, size, size))
        for index, matrix in enumerate(matrices):  # Called directly, LAPACK has less overhead.
            factor, failed = dpotrf(matrix, lower=True)
            inverses[index] = np.nan if failed else dtrtri(factor, lower=True)[0]
        return inverses, -_log_det_of_factor(inverses)
    work = np.zeros((size, 2 * size, count))  # Eliminating [A | I] leaves the inverse of L.
    work[:, :size] = matrices.transpose(1, 2, 0)
    work.reshape(-1, count)[size :: 2 * size + 1] = 1.0
    pivots = _eliminate(work, width=size)
    inverses = work[:, size:] / np.sqrt(pivots)[:, None]
    return inverses.transpose(2, 0, 1).copy(), _log_product(pivots)


def inverse(matrices: Floats) -> tuple[Floats, Floats]:
    """Return A^-1 and log |A|."""
    count, size, _ = matrices.shape
    if _lapack_is_faster(matrices):
        whiteners, log_dets = whitener(matrices)
        return whiteners.swapaxes(1, 2) @ whiteners, log_dets
    # The sweep operator: Gauss-Jordan in place, which leaves minus the inverse.
    work = _stack_last(matrices)
    pivots = np.empty((size, count))
    for k in range(size):
        pivots[k] = work[k, k]
        reciprocal = 1.0 / pivots[k]
        row = work[k] * reciprocal
        work -= work[k, :, None] * row
        row[k] = -reciprocal
        work[k] = row
        work[:, k] = row
    return np.negative(work.transpose(2, 0, 1), order="C"), _log_product(pivots)


def general_inverse(matrices: Floats) -> Floats:
    """Return A^-1 for matrices that need not be symmetric."""
    with contextlib.suppress(np.linalg.LinAlgError):
        return np.linalg.inv(matrices)
    singular = ~(abs(np.linalg.slogdet(matrices)[0]) > 0)[:, None, None]
    return np.where(
        singular, np.nan, np.linalg.inv(np.where(singular, identity(matrices.shape[1]), matrices))
    )


def eigen(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the ascending eigenvalues, and the eigenvectors as columns, of symmetric matrices."""
    finite = all_finite(matrices)
    values, vectors = np.linalg.eigh(np.where(finite[:, None, None], matrices, 0.0))
    return np.where(finite[:, None], values, np.nan), vectors


def from_eigen(values: Floats, axes: Floats) -> Floats:
    """Return V diag(values) V', for axes that need not be orthogonal."""
    return (axes * values[:, None]) @ transposed(axes)


def _lapack_is_faster(matrices: Floats) -> bool:
    count, size, _ = matrices.shape
    return bool(count < 16 or size > 24)


def _stack_last(matrices: Floats) -> Floats:
    return matrices.transpose(1, 2, 0).copy()


def _eliminate(work: Floats, width: int = 0) -> Floats:
    """Factor (d, d or more, n) in place as L D L'; return D, and leave L D below the diagonal.

    With a `width`, only so many entries right of each pivot are not zero.
    """
    size = len(work)
    for k in range(size - 1):
        columns = slice(k + 1, k + 1 + width if width else None)
        below = work[k + 1 :, columns]
        below -= (work[k + 1 :, k] / work[k, k])[:, None] * work[k, columns]
    return work[:, :size].diagonal().T


def _log_product(pivots: Floats) -> Floats:
    return np.add.reduce(np.log(pivots))


def _log_det_of_factor(factors: Floats) -> Floats:
    return 2.0 * _log_product(factors.T.diagonal().T)
