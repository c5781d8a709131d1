"""A cheap first pass: which pairs of components are close enough to be worth comparing."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from gauss_bary_ros.core._internal import Floats, Indices, Mask

from .._state._estimate import Estimate, Points, as_columns
from .._state._fields import ANGLES, columns

FEW_PAIRS = 60_000
"""Up to this many pairs, all are tested. Beyond, each component meets only its nearest few."""
_NEAREST = 24
_MOST_OVERLAPS = 100  # For each component. Beyond this, a tree is faster than a sweep.


def neighbours(
    estimate: Estimate, spreads: Floats, left: Indices, right: Indices
) -> tuple[Indices, Indices]:
    """Return pairs, as places in `left` and `right`, that lie near each other.

    A pair is ruled out if, along one axis, its squared gap exceeds the sum of its `spreads`.
    """
    plane = columns(estimate.fields, ["x", "y"])
    if estimate.complete or estimate.known[:, plane].all():
        return _search(estimate, spreads, left, right, plane)
    placed = np.asarray(estimate.known[:, plane].all(axis=1))
    # A component without a position must not keep the others from being searched by theirs.
    firsts, seconds = [], []
    for ones in (np.flatnonzero(placed[left]), np.flatnonzero(~placed[left])):
        for others in (np.flatnonzero(placed[right]), np.flatnonzero(~placed[right])):
            found = _search(estimate, spreads, left[ones], right[others], [])
            firsts.append(ones[found[0]])
            seconds.append(others[found[1]])
    return np.concatenate(firsts), np.concatenate(seconds)


def neighbours_across(
    estimate: Estimate, spreads: Floats, spans: list[tuple[int, int]]
) -> tuple[Indices, Indices]:
    """Return the pairs of rows in different `spans` that are `neighbours`, the lower row first.

    They are found by sweep and prune along x, unless too many overlap there.
    """
    plane, count = columns(estimate.fields, ["x", "y"]), len(estimate)
    if len(spans) > 1 and len(plane) == 2 and estimate.known[:, plane].all():
        (x, y), (wide, high) = estimate.means.T[plane], spreads.T[plane]
        lefts, rights = x - np.sqrt(wide), x + np.sqrt(wide)
        order = lefts.argsort()
        overlaps = (
            lefts[order].searchsorted(rights[order], "right") - np.arange(1, count + 1)
        ).clip(0)
        if (total := overlaps.sum()) <= max(FEW_PAIRS, _MOST_OVERLAPS * count):
            ones = np.arange(count).repeat(overlaps)
            others = order[ones + 1 + np.arange(total) - (overlaps.cumsum() - overlaps)[ones]]
            ones = order[ones]
            near = ((y[ones] - y[others]) ** 2 <= high[ones] + high[others]).nonzero()[0]
            ones, others = (
                np.minimum(ones[near], others[near]),
                np.maximum(ones[near], others[near]),
            )
            starts = np.repeat(*np.array([(start, end - start) for start, end in spans]).T)
            near = (ones < starts[others]) & (
                (x[ones] - x[others]) ** 2 <= wide[ones] + wide[others]
            )
            return ones[near], others[near]
    firsts, seconds = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
    for start, end in spans[1:]:
        later, earlier = neighbours(estimate, spreads, np.arange(start, end), np.arange(start))
        firsts.append(earlier)
        seconds.append(start + later)
    return np.concatenate(firsts), np.concatenate(seconds)


def nearest(points: Points, others: Points) -> Indices:
    """Return the place in `others`, which is not empty, of the one nearest to each point."""
    if len(points) * len(others) <= FEW_PAIRS:
        return np.asarray(abs(points[:, None] - others).argmin(axis=1))
    tree = cKDTree(as_columns(others))
    return np.asarray(tree.query(as_columns(points))[1])


def mutually_nearest(points: Points, others: Points) -> tuple[Indices, Indices]:
    """Return the pairs, as places in the two lists, of which each is the other's nearest."""
    if not (len(points) and len(others)):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    seconds = nearest(points, others)
    firsts = np.flatnonzero(nearest(others, points)[seconds] == np.arange(len(points)))
    return firsts, seconds[firsts]


def _search(
    estimate: Estimate, spreads: Floats, left: Indices, right: Indices, axes: list[int]
) -> tuple[Indices, Indices]:
    """Search along `axes`, or along any that are common if there are none."""
    means, axes = estimate.means, axes or _common_axes(estimate, np.concatenate([left, right]))

    def overlap(ones: Indices, others: Indices, axis: int) -> Mask:
        values, reaches = means[:, axis], spreads[:, axis]
        gaps = values[ones] - values[others]
        gaps *= gaps
        gaps -= reaches[others]
        return np.asarray(gaps <= reaches[ones])

    if len(left) * len(right) <= FEW_PAIRS or len(right) <= _NEAREST:
        near = overlap(left[:, None], right, axes[0]) if axes else np.ones(len(left) * len(right))
        firsts, seconds = np.divmod(near.ravel().nonzero()[0], len(right))
        untested = axes[1:2]
    else:
        searched = axes or list(range(means.shape[1]))
        units = np.sqrt(np.median(estimate.variances[right][:, searched], axis=0))
        points = means[:, searched] / np.where(units > 0, units, 1.0)
        seconds = cKDTree(points[right]).query(points[left], k=_NEAREST)[1].ravel()
        firsts, untested = np.arange(len(left)).repeat(_NEAREST), axes[:2]
    for axis in untested:
        near = overlap(left[firsts], right[seconds], axis)
        firsts, seconds = firsts[near], seconds[near]
    return firsts, seconds


def _common_axes(estimate: Estimate, rows: Indices) -> list[int]:
    """Return x and y, or else whatever other straight axes all these rows know."""
    fields = estimate.fields
    common = np.flatnonzero(estimate.known[rows].all(axis=0)).tolist()
    straight = [at for at in common if fields[at] not in ANGLES]
    return [at for at in straight if fields[at] in ("x", "y")] or straight
