"""The orthogonal factor of the polar decomposition, for a stack of matrices."""

from __future__ import annotations

import math

import numpy as np

from . import _linalg as la
from ._arrays import Floats

# Beyond this condition number the iteration is neither faster than the SVD nor as accurate.
_HARDEST = 1e4
_SMALLEST_STACK = 24


def orthogonal_factors(matrices: Floats, inverse_transposes: Floats) -> Floats:
    """Return U V' for each M = U S V'. A matrix that is not finite gets NaN.

    One scaled Newton step, μ M + (μ M)⁻ᵀ, takes the condition number κ to about √κ / 2.
    """
    if len(matrices) < _SMALLEST_STACK:
        return _by_svd(matrices)
    norms, inverse_norms = (np.sqrt(la.inner(one, one)) for one in (matrices, inverse_transposes))
    conditions = norms * inverse_norms
    easy = conditions < _HARDEST
    # With s = S / ‖M‖, the singular values are now (s + 1 / (κ s)) / (1 + 1 / κ), at most 1.
    shares = conditions / (1 + conditions)
    stepped = la.scaled(shares / norms, matrices)
    stepped += la.scaled(shares / inverse_norms, inverse_transposes)
    worst = conditions[easy].max(initial=1)
    factors = _by_newton_schulz(stepped, 2 * math.sqrt(worst) / (1 + worst))
    if not easy.all():
        factors[~easy] = _by_svd(matrices[~easy])
    return factors


def _by_svd(matrices: Floats) -> Floats:
    finite = la.all_finite(matrices)[:, None, None]
    left, _, right = np.linalg.svd(np.where(finite, matrices, 0.0))
    return np.where(finite, left @ right, np.nan)


def _by_newton_schulz(matrices: Floats, least: float) -> Floats:
    """The scaled Newton-Schulz iteration X ← ½ s X (3 I − s² X'X), for singular values ≥ `least`.

    They must be at most 1, and each step takes the s that brings them nearest to 1.
    It needs only `matmul`, which on stacks of small matrices is thirty times faster than `eigh`.
    """
    count, size, _ = matrices.shape
    scale = 1.0  # The iterate is scale * matrices, which saves a pass over the stack each step.
    while least < 1 - 1e-14:
        stretch = math.sqrt(3 / (1 + least + least**2))
        least = 0.5 * stretch * least * (3 - (stretch * least) ** 2)
        scale *= stretch
        # With the copy NumPy calls gemm; without it syrk, which is slower at this size.
        grams = la.transposed(matrices) @ matrices.copy()
        grams.reshape(count, -1)[:, :: size + 1] -= 3 / scale**2
        matrices = matrices @ grams
        scale = -0.5 * scale**3
        if not 1e-30 < abs(scale) < 1e30:
            matrices *= scale
            scale = 1.0
    return scale * matrices
