"""The Kullback-Leibler family: forward, reverse, and their mix, the skew Jeffreys divergence."""

from __future__ import annotations

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats
from .._batch._gaussians import Gaussians, pack
from .._batch._groups import Groups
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

    def start_costs(self, groups: Groups) -> Floats:
        return _least_forward_costs(groups)

    def merge_costs(self, p: Gaussians, q: Gaussians, shares: Floats) -> Floats:
        """Runnalls' bound ½ (log |Σ| − wp log |Σp| − wq log |Σq|), with Σ the moment match."""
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

    def start_costs(self, groups: Groups) -> Floats:
        return _least_reverse_costs(groups)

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
        costs, _, preconditioned = self.fast_step(groups, at)
        return Step(costs, pack(shifts, covariances - at.covariances), preconditioned)

    def fast_step(self, groups: Groups, at: Gaussians) -> Step:
        return self._alternate(groups, at, refine=False)

    def refined_step(self, groups: Groups, at: Gaussians) -> Step:
        return self._alternate(groups, at, refine=True)

    def _alternate(self, groups: Groups, at: Gaussians, refine: bool) -> Step:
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
        targets = la.apply_transposed(axes, matched.means)
        means = targets * (1 - alpha) / (1 - alpha + alpha * variances)
        units = average.factors @ axes
        change = guess = pack(
            average.means + la.apply(units, means) - at.means,
            la.symmetrized(la.from_eigen(variances, units)) - at.covariances,
        )
        if refine:
            offsets = la.apply_transposed(axes, offsets)
            shifts, stretches = self._further(variances, means, targets - means, offsets)
            guess = change + pack(la.apply(units, shifts), la.congruence(units, stretches))
        return Step(self.costs(groups, at), change, guess)

    def _further(
        self, variances: Floats, means: Floats, offsets: Floats, old_offsets: Floats
    ) -> tuple[Floats, Floats]:
        """Return how two more alternations would move a step's end, to first order, in its axes.

        A change of ψ moves the covariance by (1 − α) dψᵢⱼ / (α (sᵢ + sⱼ) + 1 − 2α).
        """
        alpha, shifts = self.alpha, np.zeros_like(means)
        gains = (1 - alpha) / (alpha * (variances[:, :, None] + variances[:, None]) + 1 - 2 * alpha)
        pulls, before = -alpha / (1 - alpha + alpha * variances), la.outer(old_offsets)
        for _ in range(2):
            stretches = gains * (la.outer(offsets - shifts) - before)
            shifts = pulls * la.apply(stretches, means + shifts)
        return shifts, stretches


def _solve_riccati(precisions: Floats, moments: Floats) -> Floats:
    """Return the positive definite X with X · precisions · X = moments."""
    values, axes = la.eigen(la.congruence(la.transposed(la.cholesky(precisions)), moments))
    axes = la.transposed(la.whitener(precisions)[0]) @ axes
    return la.symmetrized(la.from_eigen(np.sqrt(values), axes))


def _whitened_moment_match(groups: Groups) -> Gaussians:
    return groups.moment_match.in_units_of(groups.kl_average)


def _least_forward_costs(groups: Groups) -> Floats:
    """At the moment match the traces sum to d, which leaves the log-determinants."""
    twice = groups.moment_match.log_dets - groups.average(groups.members.log_dets)
    return np.maximum(0.5 * twice, 0.0)


def _least_reverse_costs(groups: Groups) -> Floats:
    """Likewise at the Kullback-Leibler average, but for the Mahalanobis distances."""
    members, average = groups.members, groups.kl_average
    offsets = members.means - average.means[groups.owners]
    distances = la.inner(offsets, la.apply(members.precisions, offsets))
    return np.maximum(0.5 * (groups.average(distances + members.log_dets) - average.log_dets), 0.0)
