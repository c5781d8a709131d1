"""`fuse`: one output for each object that is matched across the inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import (
    Barycenters,
    Budget,
    Floats,
    Ids,
    Indices,
    Mask,
    greatest,
    la,
)

from .._accounting._fates import Fate
from .._calibration._calibration import Calibration
from .._config._settings import Settings
from .._matching._association import Association, associate
from .._matching._class_votes import ClassVotes, with_canonical_classes
from .._matching._extents import Returns, fragments
from .._matching._gating import Gating
from .._matching._pool import Pool
from .._matching._relays import NO_SAY, relayed
from .._matching._track_table import TrackTable
from .._matching._tracks import Tracks
from .._state._agreement import Agreement
from .._state._faults import FaultLog
from .._state._fields import POSITION, SIZE, columns
from .._state._input_status import InputStatus
from ._mode import Grouping, Mode, Outcome


class FuseMode(Mode):
    """Track-to-track fusion."""

    def __init__(self, settings: Settings, faults: FaultLog) -> None:
        super().__init__(settings, faults)
        self._table = TrackTable()
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._table, self._votes = TrackTable(self._table.next_id), ClassVotes()
        self._tracks: Tracks | None = None
        self._calibration = Calibration(self.settings, self._faults)
        self._confusable = self.settings.confusable_classes()

    def reconfigure(self, settings: Settings) -> None:
        super().reconfigure(settings)
        self._calibration = self._calibration.reconfigured(settings)
        self._confusable = settings.confusable_classes()

    def agreements(self) -> Mapping[str, Agreement]:
        return self._calibration.agreements()

    def run(self, inputs: Sequence[InputStatus], now: int, budget: Budget) -> Outcome | None:
        settings, table = self.settings, self._table
        table.advance(now, settings)
        if not any(status.aligned for status in inputs):
            self._tracks = None
            table.record_nothing()
            return None
        pool = self._calibration.scaled(Pool.gather(inputs, settings.inputs))
        tracks = self._tracks = Tracks.follow(pool, self._tracks, settings.gate)
        compared = with_canonical_classes(pool.estimate, self._confusable)
        gating = Gating(compared, pool.heading_flips, pool.ages)
        returns = Returns.find(tracks, gating, settings.inputs, settings.gate)
        former = table.former_rows(tracks)
        found = associate(tracks, gating, former, returns, settings.gate)
        keys, members = found.keys, self._members(pool, found, returns)
        rows = table.recognise(members, found, tracks, former)
        weights, confirmed = self._existence(tracks, gating, keys, rows, inputs)
        self._calibration.learn(members, keys, inputs, tracks.now - tracks.born)

        published, ids, places = self._in_order_of_id(rows, weights >= 0)
        tracks.objects = keys = places[keys]
        if not len(published):
            table.record_nothing()
            nothing = Outcome.nothing(pool.estimate.select(published))
            return nothing.accounted(pool, published, published, Fate.UNCONFIRMED)
        outcome = self._average(members, keys, weights[published], ids, budget)
        table.record(outcome.fused, rows[published], confirmed[published], tracks)
        used = np.flatnonzero(keys >= 0)
        outcome = replace(outcome, shares=1 / np.bincount(keys[used])[keys[used]])
        outcome = outcome.accounted(pool, used, keys[used], Fate.UNCONFIRMED)
        return _without_vague(outcome, settings.max_position_sigma)

    def _members(self, pool: Pool, found: Association, returns: Returns) -> Pool:
        """Return the pool without the fields and labels that say nothing true of their objects."""
        ignored = returns.uninformative(pool, found.keys, self.settings.inputs)
        if len(disputed := found.disputes.objects):
            ignored |= found.disputes.outliers(self._table.predicted(disputed))
        if not (ignored.any() or len(returns.rows)):
            return pool
        estimate, used, labels = pool.estimate, ~ignored, pool.estimate.labels.copy()
        labels[returns.rows[labels[returns.boxes] > 0]] = 0  # A part tells less than the whole.
        means, covariances = estimate.means * used, estimate.covariances * la.outer(used)
        return replace(
            pool, estimate=replace(estimate, means=means, covariances=covariances, labels=labels)
        )

    def _existence(
        self,
        tracks: Tracks,
        gating: Gating,
        keys: Indices,
        rows: Indices,
        inputs: Sequence[InputStatus],
    ) -> tuple[Floats, Mask]:
        """Return each group's weight, negative if it is not published, and if it is confirmed."""
        settings, pool, count = self.settings, tracks.pool, len(rows)
        stated, weights = pool.estimate.weights, self._calibration.existence(pool, keys, inputs)
        for at, source in enumerate(settings.inputs):
            if source.relays:
                weights = np.where(pool.inputs == at, relayed(stated), weights)
            if source.splits_objects:
                weights = np.where(
                    fragments(tracks, gating, keys, at, settings.gate), NO_SAY, weights
                )
        confirmed = self._table.confirmed(rows)
        confirmed[keys[pool.starts_tracks & (stated >= settings.confirm_weight)]] = True
        weights = np.where(pool.starts_tracks | confirmed[keys], weights, NO_SAY)
        return greatest(weights, keys, count), confirmed

    def _in_order_of_id(self, rows: Indices, published: Mask) -> tuple[Indices, Ids, Indices]:
        """Return the published groups, their ids, and every group's place among them or -1."""
        groups = np.flatnonzero(published)
        ids = self._table.ids(rows[groups])
        order, places = ids.argsort(), np.full(len(rows), -1)
        places[groups[order]] = np.arange(len(groups))
        return groups[order], ids[order], places

    def _average(
        self, pool: Pool, keys: Indices, weights: Floats, ids: Ids, budget: Budget
    ) -> Outcome:
        """Return the objects. A key of -1 marks a component that goes into none."""
        used = keys >= 0
        votes = pool.estimate.weights * pool.input_weights
        labels = self._votes.elect(
            pool.estimate.stamp, ids, keys, pool.estimate.labels * used, votes
        )
        if not pool.estimate.complete:  # Leave out a member of which nothing is left to average.
            kinematic = [name not in SIZE for name in pool.estimate.fields]
            informed = pool.estimate.known[:, kinematic].any(axis=1) & used
            used &= informed | (np.bincount(keys + 1, informed)[keys + 1] == 0)
        if not used.all():
            pool, keys = pool.select(used), keys[used]
        pool = self._calibration.weighted(pool, keys)
        outcome = self._solve(Grouping(pool, keys, weights, ids), budget)
        return replace(outcome, fused=replace(outcome.fused, labels=labels))


def _without_vague(outcome: Outcome, largest_sigma: float) -> Outcome:
    """Withhold the objects whose position is too uncertain, or unknown beside that of others."""
    if not largest_sigma:
        return outcome
    fused = outcome.fused
    shown = fused.variances[:, columns(fused.fields, POSITION)].sum(axis=1) <= largest_sigma**2
    shown &= fused.known[:, columns(fused.fields, POSITION[:2])].all(axis=1)
    solved = Barycenters(**{name: rows[shown] for name, rows in vars(outcome.solved).items()})
    assert outcome.decisions
    vague = np.append(~shown, False)[outcome.decisions.outputs]
    decisions = outcome.decisions.withholding(vague, Fate.VAGUE)
    return Outcome(fused.select(shown), solved, outcome.contributors[shown], decisions=decisions)
