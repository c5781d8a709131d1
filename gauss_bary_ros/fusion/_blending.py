"""One Gaussian for each group of components that may have angles and unknown fields."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gauss_bary_ros.core._arrays import Floats, Indices, Mask
from gauss_bary_ros.core._gaussians import Gaussians
from gauss_bary_ros.core._groups import Groups
from gauss_bary_ros.core._segments import Segments
from gauss_bary_ros.core._solver import Barycenters

from ._chart import Chart
from ._estimate import Estimate
from ._partial import Blocks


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
    problems = blocks.members(chart.means, chart.covariances)
    solved = solve(Groups.collect(weights[blocks.rows], problems, blocks.keys), blocks)
    # A value stated without a variance, such as a constant height, is passed on as stated.
    stated = chart.means[segments.argmin(-weights)]
    joined = blocks.join(Gaussians(solved.means, solved.covariances), stated)
    means, covariances = chart.restore(*joined)
    of_group = blocks.segments
    return Barycenters(
        means=means,
        covariances=covariances,
        costs=of_group.sum(solved.costs),
        iterations=of_group.sum(solved.iterations),
        residuals=of_group.max(solved.residuals),
        converged=np.logical_and.reduceat(solved.converged, of_group.starts),
    )
