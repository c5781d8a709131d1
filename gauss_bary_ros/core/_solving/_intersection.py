"""The weights of covariance intersection: those that make the fused covariance smallest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats
from .._batch._groups import Groups

_MOST_ROUNDS = 100
_TOLERANCE = 1e-7


def with_intersection_weights(groups: Groups, criterion: str) -> Groups:
    """Return the groups with weights that minimise the `determinant` or `trace` of (Σ wᵢ Σᵢ⁻¹)⁻¹.

    Both are convex, and this is the pairwise Frank-Wolfe method: each round moves weight from the
    member of the least slope, tr(Σ Σᵢ⁻¹) or tr(Σ² Σᵢ⁻¹), to that of the greatest, by a damped
    Newton step. It starts from the given weights, so those decide where members tie.
    """
    segments, precisions = groups.segments, groups.members.precisions
    weights = groups.weights.copy()
    for _ in range(_MOST_ROUNDS):
        covariances = la.inverse(segments.weighted_sum(weights, precisions))[0]
        slopes = covariances if criterion == "determinant" else covariances @ covariances
        merits = la.inner(precisions, slopes[groups.owners])
        gainers = segments.argmin(-merits)
        losers = segments.argmin(np.where(weights > 0, merits, np.inf))
        gaps = merits[gainers] - merits[losers]
        open_ = gaps > _TOLERANCE * merits[gainers]
        if not open_.any():
            break
        lengths = _newton_lengths(
            covariances, precisions[gainers] - precisions[losers], gaps, criterion
        )
        moves = np.where(open_, np.fmin(lengths, weights[losers]), 0.0)
        weights[gainers] += moves
        weights[losers] -= moves
    return replace(groups, weights=weights)


def _newton_lengths(
    covariances: Floats, directions: Floats, gaps: Floats, criterion: str
) -> Floats:
    relative = covariances @ directions
    squared = relative @ relative
    sizes = np.trace(squared, axis1=1, axis2=2)
    curvatures = sizes if criterion == "determinant" else 2 * la.inner(squared, covariances)
    # Damped so that no step changes the fused precision by as much as itself.
    return gaps / (curvatures + gaps * np.sqrt(sizes))
