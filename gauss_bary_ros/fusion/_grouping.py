"""The three modes: each decides which components make up which output component."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gauss_bary_ros.core._arrays import Floats, Ids, Indices, Mask
from gauss_bary_ros.core._clustering import cluster, survivors
from gauss_bary_ros.core._gaussians import Gaussians
from gauss_bary_ros.core._measures import resolve
from gauss_bary_ros.core._merging import Clusters, Merging
from gauss_bary_ros.core._segments import greatest, row_of_least

from ._association import associate
from ._comparing import Comparison
from ._estimate import Estimate
from ._fields import ANGLES
from ._identity import Roster
from ._neighbours import neighbours
from ._pool import Pool
from ._settings import Settings


@dataclass(frozen=True)
class Grouping:
    """The components in use, the output that each goes into, and each output's weight and id."""

    pool: Pool
    keys: Indices
    weights: Floats
    ids: Ids
    """Empty if the outputs have no identity."""
    confirmed: Mask | None = None


def group_by_object(pool: Pool, roster: Roster, settings: Settings) -> Grouping:
    """`fuse`: one output for each object, as sure to exist as the surest input says."""
    former = roster.former_rows(pool)
    keys, speakers = associate(pool, former, settings.gate)
    count, weights = len(speakers), pool.estimate.weights
    groups = replace(
        pool.estimate.select(speakers), labels=greatest(pool.estimate.labels, keys, count)
    )
    # Where an object splits, its id goes with the inputs that may start tracks.
    tied = former >= 0
    ties = keys[tied], former[tied], np.where(pool.starts_tracks[tied], 1.0, 0.01)
    rows = roster.recognise(groups, pool.heading_flips[speakers], ties, settings.gate)

    vouched = greatest(np.where(pool.starts_tracks, weights, -1.0), keys, count)
    confirmed = roster.confirmed(rows) | (vouched >= settings.confirm_weight)
    weights = np.where(confirmed, greatest(weights, keys, count), vouched)
    published = np.flatnonzero(weights >= 0)
    ids = roster.ids(rows[published])
    published, ids = published[ids.argsort()], np.sort(ids)
    numbers = np.full(count, -1)
    numbers[published] = np.arange(len(published))
    keys = numbers[keys]
    if len(published) < count:
        pool, keys = pool.select(keys >= 0), keys[keys >= 0]
    return Grouping(pool, keys, weights[published], ids, confirmed[published])


def group_by_cost(pool: Pool, settings: Settings) -> Grouping:
    """`reduce`: merge the cheapest pairs, and conserve the total weight."""
    rows, weights = survivors(pool.estimate.weights, settings.prune_weight)
    pool = pool.select(rows)
    judged = _filled_in(pool)
    periods = np.array([2 * np.pi * (name in ANGLES) for name in judged.fields])
    if pool.heading_flips.any() and "yaw" in judged.fields:
        periods[judged.fields.index("yaw")] = np.pi
    keys = cluster(
        Clusters(weights * pool.trusts, Gaussians(judged.means, judged.covariances), judged.labels),
        Merging(resolve(settings.measure, settings.alpha), periods if periods.any() else None),
        settings.max_components,
        settings.max_merge_cost or None,
    )
    return Grouping(pool, keys, np.bincount(keys, weights), np.zeros(0, np.uint64))


def group_as_one(pool: Pool) -> Grouping:
    """`barycenter`: one output, of the heaviest known class, weighing as the surest input."""
    labels = pool.estimate.labels
    if labels.any():
        masses = np.bincount(labels, pool.estimate.weights * pool.trusts + 1e-300)
        pool = pool.select((labels == 0) | (labels == 1 + masses[1:].argmax()))
    weight = np.bincount(pool.inputs, pool.estimate.weights).max(keepdims=True)
    return Grouping(pool, np.zeros(len(pool), np.intp), weight, np.ones(1, np.uint64))


def _filled_in(pool: Pool) -> Estimate:
    """Return the components over the fields of the best informed, for judging merges.

    One that lacks some takes them from the nearest that has them all, so they cost nothing there.
    """
    estimate, known = pool.estimate, pool.estimate.known
    widest = np.flatnonzero(known[known.sum(axis=1).argmax()])
    estimate = estimate.over(tuple(estimate.fields[at] for at in widest))
    known = estimate.known
    complete = known.all(axis=1)
    lacking, donors = np.flatnonzero(~complete), np.flatnonzero(complete)
    if not len(lacking):
        return estimate
    firsts, seconds = neighbours(estimate, np.full(known.shape, np.inf), lacking, donors)
    margins = Comparison(estimate, pool.heading_flips).margins(
        lacking[firsts], donors[seconds], 0.5
    )
    nearest, missing = donors[seconds[row_of_least(-margins, firsts)]], ~known[lacking]
    means, covariances = estimate.means.copy(), estimate.covariances.copy()
    means[lacking] = np.where(missing, means[nearest], means[lacking])
    covariances[lacking] += covariances[nearest] * missing[:, :, None] * missing[:, None]
    return replace(estimate, means=means, covariances=covariances)
