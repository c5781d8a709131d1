"""The algebra of products of Gaussians, which the Chernoff and likeness families share.

The paper's recursions average the mean μ̄ᵢ and covariance Σ̄ᵢ of each product νᵢ^α ν^(1−α). With
δᵢ = μᵢ − μ, Pᵢ = ((1 − α) Σᵢ + α Σ)⁻¹ and uᵢ = Pᵢ δᵢ, these are

    μ̄ᵢ − μ = α Σ uᵢ        Σ̄ᵢ = (Σ − α Σ Pᵢ Σ) / (1 − α)

so a step costs one inverse a member, and that same elimination gives the member's overlap.
"""

from __future__ import annotations

import numpy as np

from .. import _linalg as la
from .._arrays import Floats
from .._gaussians import Gaussians
from .._groups import Groups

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
        self._segments, self._covariances, self._alpha = groups.segments, at.covariances, alpha
        blended = (alpha * at.covariances)[groups.owners]
        blended += (1 - alpha) * groups.members.covariances
        offsets = groups.members.means - at.means[groups.owners]
        self._precisions, self.log_dets = la.inverse(blended)
        self._pulls = la.apply(self._precisions, offsets)
        self.distances = la.inner(offsets, self._pulls)
        """With `log_dets`, what `blend` returns."""

    def average(self, shares: Floats, spread: float) -> tuple[Floats, Floats]:
        """Return a change and its reach, from the averages P̄, ū and Ū of Pᵢ, uᵢ and uᵢ uᵢ'.

        The change is α Σ ū for the mean and α / (1 − α) · (Σ − Σ (P̄ − spread · Ū) Σ) for the
        covariance. The reach α P̄ Σ is about the part of the way that such a step covers.
        """
        alpha, covariances = self._alpha, self._covariances
        size = covariances.shape[1]
        precisions = self._segments.weighted_sum(shares, self._precisions)
        pulls, squares = self._segments.weighted_moments(shares, self._pulls)
        # Ready to be multiplied by Σ from the right, as packed.
        halves = np.empty((len(pulls), size + 1, size))
        halves[:, size] = (1 - alpha) * pulls
        halves[:, :size] = la.identity(size) - covariances @ (precisions - spread * squares)
        scaled = alpha * covariances
        return halves @ scaled / (1 - alpha), precisions @ scaled


def leap(change: Floats, reaches: Floats, alpha: float) -> Floats:
    """Return `change` divided by its reach: an approximate Newton step."""
    if alpha < _LEAST_ALPHA_FOR_CHORD:
        return change @ la.general_inverse(reaches)
    # Near the fixed point the reach lies between α and 1, where 1/x is close to its chord.
    return ((1 + alpha) * change - change @ reaches) / alpha
