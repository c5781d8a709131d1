"""The squared 2-Wasserstein distance.

Everything is written with factors F F' = Σ. Turned by the best rotation, a factor of Σᵢ lies at
Euclidean distance W₂ from one of Σ. Unlike the root of Σ^½ Σᵢ Σ^½, this does not square the
condition number, and it gives a distance without cancellation.
"""

from __future__ import annotations

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats, Indices, Mask
from .._batch._gaussians import Gaussians, pack
from .._batch._groups import Groups
from .._batch._polar import orthogonal_factors
from ._base import Measure, Step


class Wasserstein(Measure):
    """‖δ‖² + tr(Σᵢ + Σ − 2 (Σ^½ Σᵢ Σ^½)^½)."""

    is_affine_invariant = False

    def divergence(self, p: Gaussians, q: Gaussians) -> Floats:
        return _transport(p, q)[0]

    def merge_costs(self, p: Gaussians, q: Gaussians, shares: Floats) -> Floats:
        return shares * (1 - shares) * self.divergence(p, q)

    def start(self, groups: Groups) -> Gaussians:
        """Average the covariances, which is right to first order; a pair has a closed form."""
        members, segments = groups.members, groups.segments
        covariances = groups.average(members.covariances)
        pairs = np.flatnonzero(segments.sizes == 2)
        if len(pairs):
            firsts = segments.starts[pairs]
            _, moves = _transport(members[firsts + 1], members[firsts])
            shares = groups.weights[firsts + 1, None, None]
            covariances[pairs] = _squared(members.factors[firsts] + shares * moves)
        return Gaussians(groups.moment_match.means, covariances)

    def start_is_exact(self, sizes: Indices) -> Mask:
        return sizes <= 2

    def step(self, groups: Groups, at: Gaussians) -> Step:
        """Σ ← Σᵢ wᵢ (Σ^½ Σᵢ Σ^½)^½."""
        costs, factors = _average_transport(groups, at)
        values, axes = la.eigen(at.covariances)
        roots = la.from_eigen(np.sqrt(values), axes)
        covariances = la.symmetrized(roots @ factors @ at.whiteners @ roots)
        return Step(costs, _change(groups, at, covariances), _change(groups, at, _squared(factors)))

    def fast_step(self, groups: Groups, at: Gaussians) -> Step:
        """Σ ← T Σ T, with T the average optimal transport map (Álvarez-Esteban et al., 2016)."""
        costs, factors = _average_transport(groups, at)
        change = _change(groups, at, _squared(factors))
        return Step(costs, change, change)


def _transport(p: Gaussians, q: Gaussians) -> tuple[Floats, Floats]:
    """Return the squared distances, and the moves from q's factors to the nearest factors of p."""
    rotations = orthogonal_factors(
        la.transposed(p.factors) @ q.factors, p.whiteners @ la.transposed(q.whiteners)
    )
    moves = p.factors @ rotations - q.factors
    offsets = p.means - q.means
    return la.inner(offsets, offsets) + la.inner(moves, moves), moves


def _average_transport(groups: Groups, at: Gaussians) -> tuple[Floats, Floats]:
    distances, moves = _transport(groups.members, at[groups.owners])
    return groups.average(distances), at.factors + groups.average(moves)


def _squared(factors: Floats) -> Floats:
    return factors @ la.transposed(factors)


def _change(groups: Groups, at: Gaussians, covariances: Floats) -> Floats:
    return pack(groups.moment_match.means - at.means, covariances - at.covariances)
