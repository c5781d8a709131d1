"""`reduce`: the inputs pooled, and merged down to a number of components."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import (
    Budget,
    Clusters,
    Floats,
    Gaussians,
    Groups,
    Merging,
    cluster,
    lowers_squared_error,
    resolve,
    row_of_least,
    survivors,
)

from .._accounting._fates import Fate
from .._config._settings import Settings
from .._matching._gating import Gating
from .._matching._neighbours import neighbours
from .._matching._pool import Pool
from .._state._estimate import Estimate
from .._state._faults import Cause
from .._state._fields import ANGLES
from .._state._input_status import InputStatus
from ._mode import Grouping, Mode, Outcome


class ReduceMode(Mode):
    """Mixture reduction."""

    def run(self, inputs: Sequence[InputStatus], now: int, budget: Budget) -> Outcome | None:
        if not any(status.aligned for status in inputs):
            return None
        settings = self.settings
        pool = Pool.gather(inputs, settings.inputs)
        rows, weights = survivors(pool.estimate.weights, settings.prune_weight)
        grouping, cut_short = _group_by_cost(pool.select(rows), weights, settings, budget)
        if cut_short:
            text = (
                f"time_budget ran out in merging {len(grouping.pool)} components, so the rest were "
                "merged by distance alone; raise time_budget, or send fewer"
            )
            self._faults.warn("", Cause.CUT_SHORT, text)
        outcome = replace(self._solve(grouping, budget), cut_short=cut_short)
        outcome = outcome.accounted(pool, rows, grouping.keys, Fate.PRUNED)
        if settings.exact_greedy or not resolve(settings.measure).is_squared_error:
            return outcome
        rival = ReduceMode(replace(settings, measure="forward_kl"), self._faults)
        matched = rival._solve(grouping, budget).fused
        return _with_least_squared_error(outcome, matched, grouping, budget)


def _group_by_cost(
    pool: Pool, weights: Floats, settings: Settings, budget: Budget
) -> tuple[Grouping, bool]:
    """Merge the cheapest pairs and conserve the total weight; say whether the time ran out."""
    judged = _filled_in(pool)
    keys, cut_short = cluster(
        Clusters(weights * pool.input_weights, _gaussians(judged), judged.labels),
        Merging(resolve(settings.measure, settings.alpha), budget, _periods(pool, judged.fields)),
        settings.max_components,
        settings.max_merge_cost or None,
        settings.exact_greedy,
    )
    return Grouping(pool, keys, np.bincount(keys, weights), np.zeros(0, np.uint64)), cut_short


def _with_least_squared_error(
    outcome: Outcome, matched: Estimate, grouping: Grouping, budget: Budget
) -> Outcome:
    """Take moment matches where they serve the mixture better, in the fields that all know."""
    pool, keys, estimate = grouping.pool, grouping.keys, grouping.pool.estimate
    fields = tuple(estimate.fields[at] for at in np.flatnonzero(estimate.known.all(axis=0)))
    if not fields:
        return outcome
    merging = Merging(resolve("l2"), budget, _periods(pool, fields))
    members, offers, matches = (
        _gaussians(part.over(fields)) for part in (estimate, outcome.fused, matched)
    )
    members = merging.beside(members, matches.means[keys])
    groups = Groups.collect(estimate.weights * pool.input_weights, members, keys)
    taken = lowers_squared_error(groups, grouping.weights, offers, matches, merging)
    ends = _gaussians(outcome.fused).where(taken, _gaussians(matched))
    costs = np.where(taken, outcome.solved.costs, merging.measure.costs(groups, matches))
    return replace(
        outcome,
        fused=replace(outcome.fused, means=ends.means, covariances=ends.covariances),
        solved=replace(outcome.solved, means=ends.means, covariances=ends.covariances, costs=costs),
        cut_short=budget.out_of_time,
    )


def _gaussians(estimate: Estimate) -> Gaussians:
    return Gaussians(estimate.means, estimate.covariances)


def _periods(pool: Pool, fields: tuple[str, ...]) -> Floats | None:
    """Return each field's period, 0 if it is no angle; None if there are no angles."""
    periods = np.array([2 * np.pi * (name in ANGLES) for name in fields])
    if pool.heading_flips.any() and "yaw" in fields:
        periods[fields.index("yaw")] = np.pi
    return periods if periods.any() else None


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
    margins = Gating(estimate, pool.heading_flips).margins(lacking[firsts], donors[seconds], 0.5)
    nearest, missing = donors[seconds[row_of_least(-margins, firsts)]], ~known[lacking]
    means, covariances = estimate.means.copy(), estimate.covariances.copy()
    means[lacking] = np.where(missing, means[nearest], means[lacking])
    covariances[lacking] += covariances[nearest] * missing[:, :, None] * missing[:, None]
    return replace(estimate, means=means, covariances=covariances)
