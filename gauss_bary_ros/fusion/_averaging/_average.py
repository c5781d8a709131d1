"""One Gaussian for each group of components that may have angles and unknown fields."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import (
    Barycenters,
    Floats,
    Gaussians,
    Groups,
    Indices,
    Mask,
    Segments,
    la,
)

from .._state._estimate import Estimate
from .._state._fields import ANGLES, SIZE
from .._state._repairing import repaired
from ._marginals import Marginals, as_stated
from ._tangent import TangentCoordinates


def average(
    estimate: Estimate,
    weights: Floats,
    flips: Mask,
    keys: Indices,
    solve: Callable[[Groups, Marginals], Barycenters],
) -> Barycenters:
    """Turn the groups 0..g-1 that `keys` names into plain problems, `solve` them, and turn back."""
    segments, order = Segments.sorting(keys)
    members, weights = estimate.select(order), weights[order]
    tangent = TangentCoordinates(members, weights, flips[order], segments)
    marginals = Marginals(members.known, segments)
    solved = solve(
        marginals.problems(weights, Gaussians(tangent.means, tangent.covariances)), marginals
    )
    joined = marginals.join(Gaussians(solved.means, solved.covariances), tangent.means)
    means, covariances = tangent.restore(*joined)
    if covariances is solved.covariances:  # Nothing was joined or turned since the solver checked.
        return solved
    # Variances that span more orders of magnitude than floating point can break the joining.
    lost = ~la.all_finite(covariances)
    covariances[lost] = members.covariances[segments.starts[lost]]
    of_group = marginals.segments
    return Barycenters(
        means=means,
        covariances=repaired(covariances)[0],
        costs=of_group.sum(solved.costs),
        iterations=of_group.sum(solved.iterations),
        residuals=of_group.max(solved.residuals),
        converged=np.logical_and.reduceat(solved.converged, of_group.starts) & ~lost,
    )


def average_with_size_apart(
    estimate: Estimate,
    weights: Floats,
    flips: Mask,
    keys: Indices,
    solve: Callable[[Groups, Marginals], Barycenters],
) -> Barycenters:
    """Like `average`, but sizes, on which sensors differ widely, have no say in the kinematics.

    Each is the Kullback-Leibler average of its own: 1 / σ² = Σ wᵢ / σᵢ² with Σ wᵢ = 1. A field that
    no member knows, as a planar list's z, is set apart too, which keeps the problems complete.
    """
    known = np.asarray(estimate.known.any(axis=0)).tolist()
    apart = [
        at
        for at, name in enumerate(estimate.fields)
        if name in SIZE or not (known[at] or name in ANGLES)
    ]
    others = np.array([at for at in range(len(estimate.fields)) if at not in apart], np.intp)
    if not apart or not estimate.known[:, others].any(axis=1).all():
        return average(estimate, weights, flips, keys, solve)
    kinematics = estimate.over(tuple(estimate.fields[at] for at in others))
    solved = average(kinematics, weights, flips, keys, solve)
    count, size = len(solved.means), len(estimate.fields)
    means, covariances = np.zeros((count, size)), np.zeros((count, size, size))
    means[:, others], covariances[:, others[:, None], others] = solved.means, solved.covariances

    segments, order = Segments.sorting(keys)
    values, variances = (part[order][:, apart] for part in (estimate.means, estimate.variances))
    shares = np.maximum(weights[order, None], 1e-100) * (variances > 0)
    precisions = shares / np.where(variances > 0, variances, 1.0)
    totals = segments.sum(precisions)
    divisors = np.where(totals > 0, totals, 1.0)
    averages = segments.sum(precisions * values) / divisors
    means[:, apart] = np.where(totals > 0, averages, as_stated(values, segments))
    covariances[:, apart, apart] = segments.sum(shares) / divisors
    return replace(solved, means=means, covariances=covariances)
