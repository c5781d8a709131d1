"""The algebra of products of Gaussians, which the Chernoff and likeness families share.

The paper's recursions average the mean μ̄ᵢ and covariance Σ̄ᵢ of each product νᵢ^α ν^(1−α). With
δᵢ = μᵢ − μ, Pᵢ = ((1 − α) Σᵢ + α Σ)⁻¹ and uᵢ = Pᵢ δᵢ, these are

    μ̄ᵢ − μ = α Σ uᵢ        Σ̄ᵢ = (Σ − α Σ Pᵢ Σ) / (1 − α)

so a step costs one inverse a member, and that same elimination gives the member's overlap.
"""

from __future__ import annotations

from .. import _linalg as la
from .._arrays import Floats
from .._gaussians import Gaussians, pack
from .._groups import Groups


def blend(p: Gaussians, q: Gaussians, alpha: float) -> tuple[Floats, Floats]:
    """Return log |S| and δ' S⁻¹ δ for S = (1 − α) Σp + α Σq."""
    blended = (1 - alpha) * p.covariances + alpha * q.covariances
    return la.log_det_and_distance(blended, p.means - q.means)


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
        """Return a change and a gain, from the averages P̄, ū and Ū of Pᵢ, uᵢ and uᵢ uᵢ'.

        The change is α Σ ū for the mean and α / (1 − α) · (Σ − Σ (P̄ − spread · Ū) Σ) for the
        covariance. A step covers about the part α Σ P̄ of the way; the gain is its inverse.
        """
        alpha, covariances, total = self._alpha, self._covariances, self._segments.weighted_sum
        precisions = total(shares, self._precisions)
        curvatures = precisions - spread * total(shares, la.outer(self._pulls))
        change = pack(
            alpha * la.apply(covariances, total(shares, self._pulls)),
            alpha / (1 - alpha) * (covariances - covariances @ curvatures @ covariances),
        )
        change[:, :-1] = la.symmetrized(change[:, :-1])
        return change, la.inverse(alpha * precisions)[0]


def leap(change: Floats, gains: Floats, at: Gaussians) -> Floats:
    """Return `change` stretched by the gains: an approximate Newton step."""
    stretched = change @ (at.precisions @ gains)
    stretched[:, :-1] = la.symmetrized(stretched[:, :-1])
    return stretched
