"""One Gaussian for each group of components that may have angles and unknown fields."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gauss_bary_ros.core import _linalg as la
from gauss_bary_ros.core._arrays import Floats, Indices, Mask
from gauss_bary_ros.core._gaussians import Gaussians
from gauss_bary_ros.core._groups import Groups
from gauss_bary_ros.core._segments import Segments
from gauss_bary_ros.core._solver import Barycenters

from ._chart import Chart
from ._estimate import Estimate
from ._partial import Blocks
from ._repairing import repaired


def blend(
    estimate: Estimate,
    weights: Floats,
    flips: Mask,
    keys: Indices,
    solve: Callable[[Groups, Blocks], Barycenters],
) -> Barycenters:
    """Turn the groups 0..g-1 that `keys` names into plain problems, `solve` them, and turn back."""
    segments, order = Segments.sorting(keys)
    members, weights = estimate.select(order), weights[order]
    chart = Chart(members, weights, flips[order], segments)
    blocks = Blocks(members.known, segments)
    solved = solve(blocks.problems(weights, Gaussians(chart.means, chart.covariances)), blocks)
    # A value stated without a variance, such as a constant height, is passed on as stated.
    stated = segments.sum(chart.means) / np.maximum(segments.sum(1 * (chart.means != 0)), 1)
    joined = blocks.join(Gaussians(solved.means, solved.covariances), stated)
    means, covariances = chart.restore(*joined)
    # Variances that span more orders of magnitude than floating point can break the joining.
    lost = ~la.all_finite(covariances)
    covariances[lost] = members.covariances[segments.starts[lost]]
    of_group = blocks.segments
    return Barycenters(
        means=means,
        covariances=repaired(covariances)[0],
        costs=of_group.sum(solved.costs),
        iterations=of_group.sum(solved.iterations),
        residuals=of_group.max(solved.residuals),
        converged=np.logical_and.reduceat(solved.converged, of_group.starts) & ~lost,
    )
