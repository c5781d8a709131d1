"""One input's components into one component an object, with its mass conserved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._arrays import Indices, Mask
from gauss_bary_ros.core._groups import Groups
from gauss_bary_ros.core._measures import resolve
from gauss_bary_ros.core._options import Budget, Options
from gauss_bary_ros.core._solver import Barycenters, solve

from ._blending import blend
from ._comparing import Comparison
from ._estimate import Estimate
from ._neighbours import FEW_PAIRS
from ._partial import Blocks

_MOST_PASSES = 8


def condense(estimate: Estimate, duplicate_distance: float, heading_flips: bool) -> Estimate:
    """Merge the hypotheses of each id or, without ids, near-duplicates.

    They are alternatives and not repeated opinions, so their moments are matched whatever the
    node's measure: the spread between them is real uncertainty.
    """
    for _ in range(_MOST_PASSES):
        count, flips = len(estimate), np.full(len(estimate), heading_flips)
        if count < 2:
            break
        names = estimate.ids if len(estimate.ids) else _leaders(estimate, duplicate_distance, flips)
        if np.diff(np.sort(names)).all():
            break
        estimate = _merged(estimate, names, flips)
        if count**2 <= FEW_PAIRS:  # Every pair was compared. In a larger set, go on.
            break
    return estimate


def _merged(estimate: Estimate, names: Indices, flips: Mask) -> Estimate:
    _, keys = np.unique(names, return_inverse=True)
    # An id whose hypotheses disagree on the class is one object of its likeliest known class.
    order = np.lexsort((-estimate.weights, estimate.classes == 0, keys))
    likeliest = order[np.searchsorted(keys[order], np.arange(keys.max() + 1))]
    merged = blend(estimate, estimate.weights, flips, keys, _match_moments)
    return replace(
        estimate.select(likeliest),
        weights=np.bincount(keys, estimate.weights),
        means=merged.means,
        covariances=merged.covariances,
    )


def _match_moments(groups: Groups, blocks: Blocks) -> Barycenters:
    return solve(groups, resolve("forward_kl"), Options(), Budget(0))


def _leaders(estimate: Estimate, distance: float, flips: Mask) -> Indices:
    """Return the row that each joins when, heaviest first, components absorb their neighbours."""
    rows = np.arange(len(estimate))
    ranks = np.argsort(-estimate.weights, kind="stable").argsort()
    comparison = Comparison(estimate, flips)
    # The Bhattacharyya distance is at least a quarter of the squared Mahalanobis distance.
    lights, heavies = comparison.candidates(rows, rows, 4 * distance)
    ordered = ranks[heavies] < ranks[lights]
    lights, heavies = lights[ordered], heavies[ordered]
    near = comparison.bhattacharyya(lights, heavies) <= distance
    lights, heavies = lights[near], heavies[near]

    leaders, classes = rows.tolist(), estimate.classes.tolist()
    order = np.lexsort((ranks[lights], ranks[heavies]))
    for light, heavy in zip(lights[order].tolist(), heavies[order].tolist(), strict=True):
        free = leaders[heavy] == heavy and leaders[light] == light
        if free and (classes[light] in (0, classes[heavy]) or not classes[heavy]):
            leaders[light] = heavy
            classes[heavy] = classes[heavy] or classes[light]
    return np.array(leaders)
