"""A cheap first pass: which pairs of components are close enough to be worth comparing."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from gauss_bary_ros.core._arrays import Floats, Indices

from ._estimate import Estimate
from ._fields import ANGLES, columns

FEW_PAIRS = 60_000
"""Up to this many pairs, all are tested. Beyond, each component meets only its nearest few."""
_NEAREST = 24


def neighbours(
    estimate: Estimate, spreads: Floats, left: Indices, right: Indices
) -> tuple[Indices, Indices]:
    """Return pairs, as places in `left` and `right`, that lie near each other.

    A pair is ruled out if, along one axis, its squared gap exceeds the sum of its `spreads`.
    """
    placed = np.asarray(estimate.known[:, columns(estimate.fields, ["x", "y"])].all(axis=1))
    if placed.all():
        return _search(estimate, spreads, left, right)
    # A component without a position must not keep the others from being searched by theirs.
    firsts, seconds = [], []
    for ones in (np.flatnonzero(placed[left]), np.flatnonzero(~placed[left])):
        for others in (np.flatnonzero(placed[right]), np.flatnonzero(~placed[right])):
            found = _search(estimate, spreads, left[ones], right[others])
            firsts.append(ones[found[0]])
            seconds.append(others[found[1]])
    return np.concatenate(firsts), np.concatenate(seconds)


def _search(
    estimate: Estimate, spreads: Floats, left: Indices, right: Indices
) -> tuple[Indices, Indices]:
    means, axes = estimate.means, _common_axes(estimate, np.concatenate([left, right]))
    if len(left) * len(right) <= FEW_PAIRS or len(right) <= _NEAREST:
        places = np.arange(len(right))[None]
    else:
        searched = axes or list(range(means.shape[1]))
        units = np.sqrt(np.median(estimate.variances[right][:, searched], axis=0))
        points = means[:, searched] / np.where(units > 0, units, 1.0)
        _, places = cKDTree(points[right]).query(points[left], k=_NEAREST)
    near = np.ones((len(left), places.shape[1]), bool)
    for axis in axes[:2]:
        gaps = means[left, axis, None] - means[right, axis][places]
        near &= gaps**2 <= spreads[left, axis, None] + spreads[right, axis][places]
    firsts, slots = np.divmod(np.flatnonzero(near), near.shape[1])
    return firsts, np.broadcast_to(places, near.shape)[firsts, slots]


def _common_axes(estimate: Estimate, rows: Indices) -> list[int]:
    """Return x and y, or else whatever other straight axes all these rows know."""
    fields = estimate.fields
    common = np.flatnonzero(estimate.known[rows].all(axis=0)).tolist()
    straight = [at for at in common if fields[at] not in ANGLES]
    return [at for at in straight if fields[at] in ("x", "y")] or straight
