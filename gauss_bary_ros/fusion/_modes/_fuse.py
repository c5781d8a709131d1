"""`fuse`: one output for each object that is matched across the inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Budget, Floats, Mask

from .._accounting._decisions import Decisions, fates_of_members
from .._accounting._fates import Fate
from .._calibration._advice import TOLERATED_SCALE
from .._calibration._calibration import Calibration
from .._config._settings import Settings
from .._estimating._centring import centred, with_outlines, with_sizes
from .._estimating._class_votes import ClassVotes
from .._estimating._existence import LEAST_RELAYED, Existence
from .._estimating._extent import ExtentMemory
from .._estimating._state import averaged_tracks
from .._matching._boxes import Boxes
from .._matching._evidence import PairMemory
from .._matching._following import Follower
from .._matching._grouping import Groups, group
from .._matching._identifying import Identifier, Identities
from .._matching._pool import Pool
from .._matching._scoring import Scorer
from .._state._agreement import Agreement
from .._state._estimate import Estimate
from .._state._faults import FaultLog
from .._state._fields import POSITION, SIZE, columns
from .._state._input_status import InputStatus
from ._mode import Grouping, Mode, Outcome, aligned


class FuseMode(Mode):
    """Track-to-track fusion."""

    def __init__(self, settings: Settings, faults: FaultLog) -> None:
        super().__init__(settings, faults)
        self._identifier = Identifier()
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._follower, self._pairs = Follower(), PairMemory()
        self._identifier = Identifier(self._identifier.next_id)
        self._existence, self._extents, self._votes = Existence(), ExtentMemory(), ClassVotes()
        self._calibration = Calibration(self.settings, self._faults)

    def reconfigure(self, settings: Settings) -> None:
        super().reconfigure(settings)
        self._calibration = self._calibration.reconfigured(settings)

    def agreements(self) -> Mapping[str, Agreement]:
        return self._calibration.agreements()

    def run(self, inputs: Sequence[InputStatus], now: int, budget: Budget) -> Outcome:
        settings, calibration = self.settings, self._calibration
        stated = Pool.gather(inputs, settings.inputs, now, boxes_first=True)
        pool, scaled = calibration.scaled(stated, TOLERATED_SCALE), calibration.scaled(stated)

        # Follow: which of last cycle's tracks is this input track?
        tracks = self._follower.follow(pool, settings)

        # Group: which tracks are one object?
        scorer = Scorer(
            pool.estimate, settings, pool.ages, Boxes.of(pool.estimate, pool.are_listed)
        )
        groups = group(pool, self._pairs.weigh(pool, tracks, scorer), scorer)
        self._pairs.remember(groups.pairs, groups.keys, groups.members, tracks)

        # Identify: which known object is this group?
        weights = calibration.discounted(pool, groups.keys, inputs)
        weights, rights = self._existence.judge(
            pool, tracks, groups, weights, settings.confirm_weight
        )
        objects = self._identifier.identify(pool, tracks, groups, rights, settings)
        self._existence.settle(objects.outputs >= 0)

        # Estimate: its state, extent and class.
        used = averaged_tracks(pool, tracks, groups, objects, settings)
        outcome, spreads = self._estimate(scaled, used, objects, weights, tracks.elapsed, budget)
        labels = self._votes.elect(pool, scorer.boxes, groups.members, objects)
        outcome = replace(outcome, fused=outcome.fused.changed(labels=labels))
        self._identifier.remember(outcome.fused, objects)
        calibration.learn(scaled, groups, inputs, tracks.lifetimes)

        # Account: what became of each track?
        outcome = replace(
            outcome, decisions=_decisions(stated, groups, objects, used, outcome, weights)
        )
        limit = settings.max_position_sigma
        return outcome.without(~(spreads <= limit**2), Fate.VAGUE) if limit else outcome

    def _estimate(
        self,
        pool: Pool,
        used: Mask,
        objects: Identities,
        weights: Floats,
        elapsed: float,
        budget: Budget,
    ) -> tuple[Outcome, Floats]:
        """Return the objects, and the variance of where each is."""
        if not used.any():
            return Outcome.nothing(pool.estimate.select(used)), np.zeros(0)
        stated, keys = pool if used.all() else pool.select(used), objects.outputs[used]
        members = aligned(stated, keys)
        weighted = replace(members, input_weights=self._calibration.weights(stated, keys))
        grouping = Grouping(weighted, keys, weights[objects.groups], objects.ids)
        if set(SIZE).isdisjoint(pool.estimate.fields + objects.known.fields):
            outcome = self._solve_aligned(grouping, budget)
            return outcome, _spreads(outcome.fused)

        boxes = Boxes.measured(members.estimate, members.are_listed)
        extents = self._extents.measure(members, boxes, keys, objects, elapsed)
        centres = centred(weighted, boxes, keys, extents, self.settings.gate)
        outcome = self._solve_aligned(replace(grouping, pool=centres), budget)
        fused = with_sizes(outcome.fused, extents)
        if boxes.are_outlines.any():
            fused = with_outlines(fused, stated.estimate.select(extents.leads), extents.centres)
        # Not knowing which part of a bus a sharp track is on does not make the bus vague.
        own, spreads = _spreads(members.estimate), _spreads(fused)
        moved = (_spreads(centres.estimate) > own).nonzero()[0]
        np.minimum.at(spreads, keys[moved], own[moved])
        return replace(outcome, fused=fused), spreads


def _spreads(estimate: Estimate) -> Floats:
    """Return the trace of each position's covariance, or inf if x or y is unknown."""
    placed = estimate.known[:, columns(estimate.fields, POSITION[:2])].all(axis=1)
    return np.where(
        placed, estimate.variances[:, columns(estimate.fields, POSITION)].sum(axis=1), np.inf
    )


def _decisions(
    pool: Pool, groups: Groups, objects: Identities, used: Mask, outcome: Outcome, weights: Floats
) -> Decisions:
    outputs, shares = np.where(groups.fragments, -1, objects.outputs), np.zeros(len(pool))
    shares[used] = outcome.shares
    fates, published = fates_of_members(outputs, Fate.UNCONFIRMED), outputs >= 0
    lowered = weights[groups.keys] < pool.estimate.weights
    fates[published & lowered & pool.starts_tracks & ~pool.relays] = Fate.DISCOUNTED
    fates[published & ~used] = Fate.HELD
    fates[published & groups.parts] = Fate.PART
    fates[~published & pool.relays & (pool.estimate.weights < LEAST_RELAYED)] = Fate.ECHO
    fates[groups.fragments] = Fate.FRAGMENT
    return Decisions(pool.estimate, pool.inputs, outputs, fates, shares, groups.comparisons())
