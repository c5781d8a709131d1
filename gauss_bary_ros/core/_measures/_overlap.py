"""The algebra of products of Gaussians, which the Chernoff and likeness families share.

The paper's recursions average the mean μ̄ᵢ and covariance Σ̄ᵢ of each product νᵢ^α ν^(1−α). With
δᵢ = μᵢ − μ, Pᵢ = ((1 − α) Σᵢ + α Σ)⁻¹ and uᵢ = Pᵢ δᵢ, these are

    μ̄ᵢ − μ = α Σ uᵢ        Σ̄ᵢ = (Σ − α Σ Pᵢ Σ) / (1 − α)

so a step costs one inverse a member, and that same elimination gives the member's overlap.
"""

from __future__ import annotations

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats
from .._batch._gaussians import Gaussians, pack, symmetrized_packed
from .._batch._groups import Groups

_LEAST_ALPHA_FOR_CHORD = 0.3


def blend(p: Gaussians, q: Gaussians, alpha: float | Floats) -> tuple[Floats, Floats]:
    """Return log |S| and δ' S⁻¹ δ for S = (1 − α) Σp + α Σq."""
    blended = la.scaled(1 - alpha, p.covariances)
    blended += la.scaled(alpha, q.covariances)
    return la.log_det_and_distance(blended, p.means - q.means)


def chernoff_exponents(
    log_dets: Floats,
    distances: Floats,
    p_log_dets: Floats,
    q_log_dets: Floats,
    alpha: float | Floats,
) -> Floats:
    """Return −log ∫ p^α q^(1−α) from what `blend` returns. The integral itself would underflow."""
    shapes = log_dets - (1 - alpha) * p_log_dets - alpha * q_log_dets
    return np.maximum(0.5 * (shapes + alpha * (1 - alpha) * distances), 0.0)


class Products:
    """The products of each member with its group's iterate `at`."""

    def __init__(self, groups: Groups, at: Gaussians, alpha: float) -> None:
        self.segments, self.covariances, self.alpha = groups.segments, at.covariances, alpha
        blended = (alpha * at.covariances)[groups.owners]
        blended += (1 - alpha) * groups.members.covariances
        offsets = groups.members.means - at.means[groups.owners]
        self.precisions, self.log_dets = la.inverse(blended)
        self.pulls = la.apply(self.precisions, offsets)
        self.distances = la.inner(offsets, self.pulls)
        """With `log_dets`, what `blend` returns."""


class Recursion:
    """The paper's step from the averages P̄, ū and Ū of Pᵢ, uᵢ and uᵢ uᵢ', and Newton's from that.

    `change` is α Σ ū for the mean and α / (1 − α) · (Σ − Σ (P̄ − spread · Ū) Σ) for the covariance.
    """

    def __init__(self, products: Products, shares: Floats, spread: float) -> None:
        self._products, self._shares, self._spread = products, shares, spread
        alpha, covariances, segments = products.alpha, products.covariances, products.segments
        size = covariances.shape[1]
        precisions = segments.weighted_sum(shares, products.precisions)
        pulls, squares = segments.weighted_moments(shares, products.pulls)
        # Ready to be multiplied by Σ from the right, as packed.
        self._halves = halves = np.empty((len(pulls), size + 1, size))
        halves[:, size] = (1 - alpha) * pulls
        halves[:, :size] = la.identity(size) - covariances @ (precisions - spread * squares)
        scaled = alpha * covariances
        self.change, reaches = halves @ scaled / (1 - alpha), precisions @ scaled
        if alpha < _LEAST_ALPHA_FOR_CHORD:
            self._preconditioner = la.general_inverse(reaches)
        else:  # Near the fixed point the reach lies between α and 1, where 1/x is near its chord.
            self._preconditioner = ((1 + alpha) * la.identity(size) - reaches) / alpha

    def preconditioned(self, change: Floats) -> Floats:
        """Return an approximate Newton step: a change reaches about α P̄ Σ of the way."""
        return change @ self._preconditioner

    def refined(self, step: Floats) -> Floats:
        """Return `step` nearer to Newton's, by one Richardson iteration. The shares must be fixed.

        It adds the step that would follow, with the change there predicted to first order. That
        needs no inverse, and so costs under half of a real step.
        """
        step = symmetrized_packed(step)
        return step + self.preconditioned(symmetrized_packed(self.change + self._derivative(step)))

    def _derivative(self, step: Floats) -> Floats:
        """Along (m, X): dPᵢ = −α Pᵢ X Pᵢ, and duᵢ = −vᵢ with vᵢ = Pᵢ (m + α X uᵢ)."""
        products, segments, stretches = self._products, self._products.segments, step[:, :-1]
        alpha, precisions, pulls = products.alpha, products.precisions, products.pulls
        terms = pack(step[:, -1], alpha * stretches).take(segments.owners, 0) @ precisions
        slips = terms[:, -1] + la.apply_transposed(terms[:, :-1], pulls)
        terms[:, -1] = -2 * self._spread * slips
        shapes = segments.weighted_products(self._shares, pack(pulls, precisions), terms)
        shifts = (alpha - 1) * segments.weighted_sum(self._shares, slips)
        inner = pack(shifts, products.covariances @ shapes)
        outer = self._halves @ stretches  # From the factors Σ around the averages.
        outer[:, :-1] += outer[:, :-1] - stretches
        return alpha / (1 - alpha) * (inner @ products.covariances + outer)
