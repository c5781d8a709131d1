"""The Kullback-Leibler family: forward, reverse, and their mix, the skew Jeffreys divergence."""

from __future__ import annotations

import numpy as np

from .. import _linalg as la
from .._arrays import Floats
from .._gaussians import Gaussians, pack
from .._groups import Groups
from ._base import ClosedForm, Measure, Step
from ._overlap import blend, chernoff_exponents


def kullback_leibler(p: Gaussians, q: Gaussians) -> Floats:
    """KL(p‖q) = ½ (tr(Σq⁻¹ Σp) + δ' Σq⁻¹ δ + log |Σq| / |Σp| − d)."""
    moments = p.covariances + la.outer(p.means - q.means)
    twice = la.inner(q.precisions, moments) - p.dimension + q.log_dets - p.log_dets
    return np.maximum(0.5 * twice, 0.0)


class ForwardKL(ClosedForm):
    """KL(νᵢ‖ν). The barycenter is the moment match."""

    def divergence(self, p: Gaussians, q: Gaussians) -> Floats:
        return kullback_leibler(p, q)

    def merge_costs(self, p: Gaussians, q: Gaussians, shares: Floats) -> Floats:
        """Runnalls' bound, for a pair of weight 1."""
        others = 1 - shares
        log_dets, distances = blend(p, q, others)
        merged = log_dets + np.log1p(shares * others * distances)
        return 0.5 * (merged - shares * p.log_dets - others * q.log_dets)


class ReverseKL(ClosedForm):
    """KL(ν‖νᵢ). The barycenter is the Kullback-Leibler average."""

    def divergence(self, p: Gaussians, q: Gaussians) -> Floats:
        return kullback_leibler(q, p)

    def start(self, groups: Groups) -> Gaussians:
        return groups.kl_average

    def merge_costs(self, p: Gaussians, q: Gaussians, shares: Floats) -> Floats:
        """The least cost is minus the logarithm of the Chernoff coefficient, with α the share."""
        return chernoff_exponents(*blend(p, q, shares), p.log_dets, q.log_dets, shares)


class Jeffreys(Measure):
    """(1 − α) KL(νᵢ‖ν) + α KL(ν‖νᵢ), for 0 < α < 1.

    A group enters only through its moment match and its Kullback-Leibler average.
    """

    def __init__(self, alpha: float) -> None:
        self.alpha = alpha

    def divergence(self, p: Gaussians, q: Gaussians) -> Floats:
        return (1 - self.alpha) * kullback_leibler(p, q) + self.alpha * kullback_leibler(q, p)

    def costs(self, groups: Groups, at: Gaussians) -> Floats:
        forward = kullback_leibler(groups.moment_match, at) + groups.once(_least_forward_costs)
        reverse = kullback_leibler(at, groups.kl_average) + groups.once(_least_reverse_costs)
        return (1 - self.alpha) * forward + self.alpha * reverse

    def step(self, groups: Groups, at: Gaussians) -> Step:
        alpha, matched, average = self.alpha, groups.moment_match, groups.kl_average
        precisions = alpha * average.precisions + (1 - alpha) * at.precisions
        pulls = alpha * la.apply(average.precisions, average.means - at.means)
        pulls += (1 - alpha) * la.apply(at.precisions, matched.means - at.means)
        shifts = la.apply(la.inverse(precisions)[0], pulls)
        moments = matched.covariances + la.outer(matched.means - at.means)
        if alpha == 0.5:  # The paper's simplified recursion for the symmetric case.
            covariances = _solve_riccati(average.precisions, moments)
        else:
            covariances = _solve_riccati(precisions, (1 - alpha) * moments + alpha * at.covariances)
        costs, _, leap = self.fast_step(groups, at)
        return Step(costs, pack(shifts, covariances - at.covariances), leap)

    def fast_step(self, groups: Groups, at: Gaussians) -> Step:
        """Minimise exactly over the covariance, then over the mean.

        In the units of the Kullback-Leibler average, the best covariance shares its eigenvectors
        with the second moments ψ about the mean, and α s² + (1 − 2α) s = (1 − α) ψ.
        """
        alpha, average = self.alpha, groups.kl_average
        matched = groups.once(_whitened_moment_match)
        offsets = matched.means - la.apply(average.whiteners, at.means - average.means)
        moments, axes = la.eigen(matched.covariances + la.outer(offsets))
        moments = np.maximum(moments, 1.0)
        slope = 1 - 2 * alpha
        root = np.sqrt(slope**2 + 4 * alpha * (1 - alpha) * moments) + abs(slope)
        variances = 2 * (1 - alpha) * moments / root if slope > 0 else root / (2 * alpha)
        means = (
            la.apply_transposed(axes, matched.means) * (1 - alpha) / (1 - alpha + alpha * variances)
        )
        axes = average.factors @ axes
        change = pack(
            average.means + la.apply(axes, means) - at.means,
            la.symmetrized(la.from_eigen(variances, axes)) - at.covariances,
        )
        return Step(self.costs(groups, at), change, change)


def _solve_riccati(precisions: Floats, moments: Floats) -> Floats:
    """Return the positive definite X with X · precisions · X = moments."""
    values, axes = la.eigen(la.congruence(la.transposed(la.cholesky(precisions)), moments))
    axes = la.transposed(la.whitener(precisions)[0]) @ axes
    return la.symmetrized(la.from_eigen(np.sqrt(values), axes))


def _whitened_moment_match(groups: Groups) -> Gaussians:
    return groups.moment_match.in_units_of(groups.kl_average)


def _least_forward_costs(groups: Groups) -> Floats:
    return ForwardKL().costs(groups, groups.moment_match)


def _least_reverse_costs(groups: Groups) -> Floats:
    return ReverseKL().costs(groups, groups.kl_average)
