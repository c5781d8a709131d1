"""One input's components into one component an object, with its mass conserved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import (
    Barycenters,
    Budget,
    Groups,
    Ids,
    Indices,
    Mask,
    Options,
    resolve,
    solve,
)

from .._accounting._fates import Fate
from .._averaging._average import average
from .._averaging._marginals import Marginals
from .._matching._gating import Gating
from .._matching._neighbours import FEW_PAIRS
from .._state._estimate import Estimate
from .._state._input_status import Roll

_MOST_PASSES = 8


def condense(
    estimate: Estimate, roll: Roll, duplicate_distance: float, heading_flips: bool
) -> tuple[Estimate, Roll]:
    """Merge the hypotheses of each id or, without ids, near-duplicates.

    They are alternatives and not repeated opinions, so their moments are matched whatever the
    node's measure: the spread between them is real uncertainty.
    """
    for _ in range(_MOST_PASSES):
        count, names = len(estimate), estimate.ids
        if count > 1 and not len(names):
            names = _absorbers(estimate, duplicate_distance, estimate.flips | heading_flips)
        if not has_repeats(names):
            break
        estimate, roll = _merged(estimate, roll, names, estimate.flips | heading_flips)
        if count**2 <= FEW_PAIRS:  # Every pair was compared. In a larger set, go on.
            break
    return estimate, roll


def has_repeats(names: Ids) -> bool:
    """Return whether any number occurs twice."""
    return len(set(names.tolist())) < len(names)


def _merged(estimate: Estimate, roll: Roll, names: Indices, flips: Mask) -> tuple[Estimate, Roll]:
    _, keys = np.unique(names, return_inverse=True)
    # An id whose hypotheses disagree on the class is one object of its likeliest known class.
    order = np.lexsort((-estimate.weights, estimate.classes == 0, keys))
    likeliest = order[np.searchsorted(keys[order], np.arange(keys.max() + 1))]
    merged = average(estimate, estimate.weights, flips, keys, _match_moments)
    weights = np.bincount(keys, estimate.weights)
    absorbed = np.append(likeliest[keys] != np.arange(len(keys)), False)[roll.rows]
    roll = replace(roll, rows=np.append(keys, -1)[roll.rows])
    if len(estimate.ids):  # The hypotheses of one id are one track.
        totals = np.where(roll.rows < 0, roll.weights, weights[roll.rows])
        roll = replace(roll, weights=totals).select(~absorbed)
    else:
        roll = replace(roll, fates=np.where(absorbed, Fate.MERGED, roll.fates))
    leaders = estimate.select(likeliest)
    return replace(
        leaders, weights=weights, means=merged.means, covariances=merged.covariances
    ), roll


def _match_moments(groups: Groups, marginals: Marginals) -> Barycenters:
    return solve(groups, resolve("forward_kl"), Options(), Budget(0))


def _absorbers(estimate: Estimate, distance: float, flips: Mask) -> Indices:
    """Return the row that each joins when, heaviest first, components absorb their neighbours."""
    rows = np.arange(len(estimate))
    ranks = np.argsort(-estimate.weights, kind="stable").argsort()
    gating = Gating(estimate, flips)
    # The Bhattacharyya distance is at least a quarter of the squared Mahalanobis distance.
    lights, heavies = gating.candidates(rows, rows, 4 * distance)
    ordered = ranks[heavies] < ranks[lights]
    lights, heavies = lights[ordered], heavies[ordered]
    near = gating.bhattacharyya(lights, heavies) <= distance
    lights, heavies = lights[near], heavies[near]

    absorbers, classes = rows.tolist(), estimate.classes.tolist()
    order = np.lexsort((ranks[lights], ranks[heavies]))
    for light, heavy in zip(lights[order].tolist(), heavies[order].tolist(), strict=True):
        free = absorbers[heavy] == heavy and absorbers[light] == light
        if free and (classes[light] in (0, classes[heavy]) or not classes[heavy]):
            absorbers[light] = heavy
            classes[heavy] = classes[heavy] or classes[light]
    return np.array(absorbers)
