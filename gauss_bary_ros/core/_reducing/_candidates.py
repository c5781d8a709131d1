"""A shortlist of partners for each cluster, so that only pairs that can win are priced.

It goes by an estimate of Runnalls' cost that one matrix product gives for a whole block of pairs.
With precisions P, twice the divergence KL(νᵢ‖νⱼ) is the inner product

    K = ⟨Σᵢ + μᵢ μᵢ', Pⱼ⟩ − 2 μᵢ' Pⱼ μⱼ + (μⱼ' Pⱼ μⱼ + log |Σⱼ|) − (log |Σᵢ| + d)

and for r = wⱼ / wᵢ the cost is about ½ wᵢ (1 + r) log (1 + K r / (1 + r)²). That is exact for equal
covariances, and as νᵢ's weight vanishes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats, Indices
from .._batch._gaussians import Gaussians
from ._merging import Clusters, Merging, classes_differ

_SHORTLIST = 4
# A cell of nearby clusters is compared with a window of those around it, so time is about linear.
_CELL, _WINDOW = 256, 512
# Beyond this ratio of weights, single precision would lose K beside the 1 in the logarithm.
_LARGEST_RATIO = 1e3


def shortlists(clusters: Clusters, merging: Merging, rows: Indices) -> Indices:
    """Return a few promising partners for each of the ascending `rows`, from the rows before it.

    Where too few of those are of a class that fits, the list is filled up with the row itself.
    """
    gaussians, labels = merging.embedded(clusters.gaussians), clusters.labels
    weights = (clusters.weights / clusters.weights.max()).astype(np.float32)
    left, right = _divergence_factors(gaussians)
    found = np.empty((len(rows), _SHORTLIST), np.intp)
    for places, columns in _tiles(gaussians, labels, rows):
        merging.budget.check_time()
        block = rows[places, None]
        divergences = left.take(block[:, 0], 0) @ right.take(columns, 0).T
        scores = _estimated_costs(divergences, weights[columns] / weights[block])
        barred = columns >= block
        if labels.any():
            barred |= classes_differ(labels[block], labels[columns])
        np.putmask(scores, barred, np.inf)
        least = _least(scores)
        found[places] = np.where(barred[least], block, columns[least[1]])
    return found


def scaled_means(gaussians: Gaussians) -> Floats:
    """Return the means as (d, n) columns, each axis in units of its median standard deviation."""
    variances = gaussians.covariances.diagonal(axis1=1, axis2=2)
    return np.ascontiguousarray((gaussians.means / np.sqrt(_medians(variances))).T)


def _medians(values: Floats) -> Floats:
    """Return each column's middle value, in a tenth of the time of `np.median`."""
    return np.partition(values, len(values) // 2, axis=0)[len(values) // 2]


def _divergence_factors(gaussians: Gaussians) -> tuple[Floats, Floats]:
    """Return the rows whose inner products are K."""
    count, size = gaussians.means.shape
    means = gaussians.means - _medians(gaussians.means)  # UTM coordinates would cancel.
    precisions, log_dets = gaussians.precisions, gaussians.log_dets
    information = la.apply(precisions, means)
    left, right = np.ones((2, count, size * size + size + 2))
    left[:, size + 2 :] = (gaussians.covariances + la.outer(means)).reshape(count, -1)
    right[:, size + 2 :] = precisions.reshape(count, -1)
    left[:, 2 : size + 2], right[:, 2 : size + 2] = means, -2 * information
    left[:, 0], right[:, 1] = -size - log_dets, la.inner(information, means) + log_dets
    return left, right


def _estimated_costs(divergences: Floats, ratios: Floats) -> Floats:
    """Return (1 + r) log (1 + K r / (1 + r)²), finite. For speed, in place in single precision."""
    scores = np.abs(divergences, dtype=np.float32)
    np.minimum(ratios, _LARGEST_RATIO, out=ratios)
    scores *= ratios
    ratios += 1
    scores /= ratios * ratios
    scores += 1
    np.log(scores, out=scores)
    scores *= ratios
    return np.fmin(scores, np.finfo(np.float32).max, out=scores)


def _least(scores: Floats) -> tuple[Indices, Indices]:
    """Return the index of each row's least scores. For so few, this beats `argpartition`."""
    rows = np.arange(len(scores))
    places = np.empty((_SHORTLIST, len(rows)), np.intp)
    for place in places:
        scores[rows, scores.argmin(axis=1, out=place)] = np.inf
    return rows[:, None], places.T


def _tiles(
    gaussians: Gaussians, labels: Indices, rows: Indices
) -> Iterator[tuple[Indices, Indices]]:
    """Yield places in `rows`, and the rows to compare those with.

    The later half is searched for among all, then likewise the earlier half among itself. So at
    least about half of each window comes before the row, and can be its partner.
    """
    count, end = len(labels), len(rows)
    while count > 2 * _WINDOW:
        points = scaled_means(Gaussians(gaussians.means[:count], gaussians.covariances[:count]))
        first = int(np.searchsorted(rows, count // 2))
        places = np.full(count, -1)
        places[rows[first:end]] = np.arange(first, end)
        for cell in _cells(points, np.arange(count)):
            if len(wanted := cell[places[cell] >= 0]):
                yield places[wanted], _window(points, labels[:count], wanted)
        count, end = count // 2, first
    for first in range(0, end, _CELL // 2):
        block = np.arange(first, min(first + _CELL // 2, end))
        yield block, np.arange(rows[block[-1]] + 1)


def _cells(points: Floats, rows: Indices) -> list[Indices]:
    """Return the leaves of a k-d tree."""
    if len(rows) <= _CELL:
        return [rows]
    inside, half = points.take(rows, 1), len(rows) // 2
    rows = rows[inside[np.ptp(inside, axis=1).argmax()].argpartition(half)]
    return _cells(points, rows[:half]) + _cells(points, rows[half:])


def _window(points: Floats, labels: Indices, rows: Indices) -> Indices:
    """Return the points nearest to the box around these rows, of the classes that fit them."""
    inside = points[:, rows]
    gaps = points - points.clip(inside.min(axis=1)[:, None], inside.max(axis=1)[:, None])
    distances = np.einsum("in,in->n", gaps, gaps)
    if labels[rows].all():
        distances[(labels > 0) & ~np.isin(labels, labels[rows])] = np.inf
    return distances.argpartition(_WINDOW)[:_WINDOW]
