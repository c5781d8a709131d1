"""Newton's step for the costs ½ Σ wᵢ (log |Sᵢ| + spread · δᵢ' Sᵢ⁻¹ δᵢ − α log |Σ|).

These are the second-kind Chernoff and Cauchy-Schwarz costs, with Sᵢ = (1 − α) Σᵢ + α Σ. Between
covariances that differ by orders of magnitude they have a long curved valley, along which the
recursions take thousands of steps. The step is taken where the iterate is N(0, I), in the unknowns
m and X of N(m, exp X).
"""

from __future__ import annotations

import functools

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats
from .._batch._gaussians import Gaussians, pack
from .._batch._groups import Groups

# The Hessian grows with the fourth power of the dimension, and with the members.
_MOST_DIMENSIONS = 12
_MOST_ENTRIES = 5_000_000


def newton_step(groups: Groups, at: Gaussians, alpha: float, spread: float) -> Floats | None:
    """Return the packed change, damped to one standard deviation; None if it is too costly."""
    size = at.dimension
    if size > _MOST_DIMENSIONS or len(groups.owners) * size**4 > _MOST_ENTRIES:
        return None
    gradients, hessians = _derivatives(groups.in_units_of(at), alpha, spread)
    curvatures, axes = la.eigen(hessians)
    slopes = la.apply_transposed(axes, gradients)
    damping = np.sqrt(la.inner(slopes, slopes))[:, None] + 1e-300
    steps = -la.apply(axes, slopes / (abs(curvatures) + damping))

    logs, axes = la.eigen(np.tensordot(steps[:, size:], _symmetric_basis(size), 1))
    stretches = la.from_eigen(np.expm1(logs), at.factors @ axes)
    return pack(la.apply(at.factors, steps[:, :size]), stretches)


def _derivatives(groups: Groups, alpha: float, spread: float) -> tuple[Floats, Floats]:
    """Return twice the gradient and Hessian at N(0, I), by m and then the coordinates of X."""
    members, size = groups.members, groups.members.dimension
    eye, basis = la.identity(size), _symmetric_basis(size)
    precisions = la.inverse((1 - alpha) * members.covariances + alpha * eye)[0]
    pulls = la.apply(precisions, members.means)
    slopes = alpha * groups.average(precisions - spread * la.outer(pulls))
    flat = basis.reshape(len(basis), -1)
    by_shape = (slopes - alpha * eye).reshape(len(groups), -1) @ flat.T
    gradients = np.hstack([-2 * spread * groups.average(pulls), by_shape])

    # To second order the distance term is (m + α X u)' P (m + α X u).
    moves = alpha * np.tensordot(pulls, basis, (1, 2))
    moves = np.concatenate([np.broadcast_to(eye, precisions.shape), moves], axis=1)
    hessians = 2 * spread * groups.average(la.congruence(moves, precisions))
    # Then tr(slope X²) from the exponential, and −α² tr(P X P X) from the logarithm.
    entries = precisions.reshape(len(precisions), -1)
    pairs = groups.segments.weighted_moments(groups.weights, entries)[1].reshape(-1, *[size] * 4)
    kronecker = slopes[:, :, :, None, None] * eye - alpha**2 * pairs
    kronecker = kronecker.swapaxes(2, 3).reshape(len(groups), size**2, size**2)
    hessians[:, size:, size:] += flat @ kronecker @ flat.T
    return gradients, hessians


@functools.cache
def _symmetric_basis(size: int) -> Floats:
    """Return an orthonormal basis of the symmetric matrices."""
    rows, columns = np.tril_indices(size)
    basis = np.zeros((len(rows), size, size))
    basis[np.arange(len(rows)), rows, columns] = np.where(rows == columns, 0.5, 0.5**0.5)
    return basis + la.transposed(basis)
