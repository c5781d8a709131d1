"""`fuse`: one output for each object that is matched across the inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Barycenters, Budget, Floats, Mask

from .._accounting._decisions import Decisions, fates_of_members
from .._accounting._fates import Fate
from .._calibration._calibration import Calibration
from .._config._settings import Settings
from .._estimating._centring import centred, with_extents
from .._estimating._class_votes import ClassVotes
from .._estimating._existence import Existence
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
from .._state._faults import FaultLog
from .._state._fields import POSITION, SIZE, columns
from .._state._input_status import InputStatus
from ._mode import Grouping, Mode, Outcome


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
        stated = Pool.gather(inputs, settings.inputs, now)
        pool = calibration.scaled(stated)

        # Follow: which of last cycle's tracks is this input track?
        tracks = self._follower.follow(stated, settings)

        # Group: which tracks are one object?
        scorer = Scorer(
            pool.estimate, settings, pool.ages, Boxes.of(stated.estimate, pool.are_listed)
        )
        groups = group(pool, self._pairs.weigh(pool, tracks, scorer), scorer)
        self._pairs.remember(groups.pairs, groups.keys, tracks)

        # Identify: which known object is this group?
        weights = calibration.existence(pool, groups.keys, inputs)
        weights, rights = self._existence.judge(
            pool, tracks, groups, weights, settings.confirm_weight
        )
        objects = self._identifier.identify(pool, tracks, groups, rights, settings)
        self._existence.settle(objects.outputs >= 0)

        # Estimate: its state, extent and class.
        used = averaged_tracks(pool, tracks, groups, objects, settings)
        outcome = self._estimate(pool, used, objects, weights, tracks.elapsed, budget)
        labels = self._votes.elect(pool, scorer.boxes, groups.members, objects)
        outcome = replace(outcome, fused=replace(outcome.fused, labels=labels))
        self._identifier.remember(outcome.fused, objects)
        calibration.learn(pool, groups, inputs, tracks.lifetimes)

        # Account: what became of each track?
        decisions = _decisions(stated, groups, objects, used, outcome, weights)
        return _without_vague(outcome, decisions, settings.max_position_sigma)

    def _estimate(
        self,
        pool: Pool,
        used: Mask,
        objects: Identities,
        weights: Floats,
        elapsed: float,
        budget: Budget,
    ) -> Outcome:
        members, keys = pool if used.all() else pool.select(used), objects.outputs[used]
        if not len(members):
            return Outcome.nothing(members.estimate)
        extents = None
        if not set(SIZE).isdisjoint(pool.estimate.fields + objects.known.fields):
            boxes = Boxes.measured(members.estimate, members.are_listed)
            extents = self._extents.measure(members, boxes, keys, objects, elapsed)
            members = centred(members, boxes, keys, extents, self.settings.gate)
        members = self._calibration.weighted(members, keys)
        outcome = self._solve(Grouping(members, keys, weights[objects.groups], objects.ids), budget)
        return replace(outcome, fused=with_extents(outcome.fused, extents)) if extents else outcome


def _decisions(
    pool: Pool, groups: Groups, objects: Identities, used: Mask, outcome: Outcome, weights: Floats
) -> Decisions:
    outputs, shares = np.where(groups.fragments, -1, objects.outputs), np.zeros(len(pool))
    shares[used] = outcome.shares
    fates, published = fates_of_members(outputs, Fate.UNCONFIRMED), outputs >= 0
    lowered = weights[groups.keys] < pool.estimate.weights
    fates[published & lowered & pool.starts_tracks & ~pool.relays] = Fate.DISCOUNTED
    fates[published & groups.parts] = Fate.PART
    fates[~published & pool.relays & (pool.estimate.weights < 0.5)] = Fate.ECHO
    fates[groups.fragments] = Fate.FRAGMENT
    return Decisions(pool.estimate, pool.inputs, outputs, fates, shares, groups.comparisons())


def _without_vague(outcome: Outcome, decisions: Decisions, largest_sigma: float) -> Outcome:
    """Withhold the objects whose position is too uncertain, or unknown beside that of others."""
    if not largest_sigma:
        return replace(outcome, decisions=decisions)
    fused = outcome.fused
    shown = fused.variances[:, columns(fused.fields, POSITION)].sum(axis=1) <= largest_sigma**2
    shown &= fused.known[:, columns(fused.fields, POSITION[:2])].all(axis=1)
    solved = Barycenters(**{name: rows[shown] for name, rows in vars(outcome.solved).items()})
    decisions = decisions.withholding(np.append(~shown, False)[decisions.outputs], Fate.VAGUE)
    return Outcome(fused.select(shown), solved, outcome.contributors[shown], decisions=decisions)
