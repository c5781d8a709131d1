"""`barycenter`: all inputs describe one thing. A cycle aligns, checks and averages them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from gauss_bary_ros.core._internal import Budget, Floats, Indices, row_of_least

from .._accounting._fates import Fate
from .._config._settings import Settings
from .._frames._mounting import has_heading, has_place
from .._localising._aligning import Aligner
from .._localising._checking import CrossCheck, Verdict
from .._localising._enforcing import covering, enforced
from .._localising._history import History, is_informed
from .._localising._holding import HeldPose
from .._localising._telling import comparisons, warnings, with_fates
from .._matching._pool import Pool
from .._state._estimate import Estimate
from .._state._faults import Cause, FaultLog, InputError
from .._state._fields import POSE
from .._state._input_status import InputStatus
from ._mode import Grouping, Mode, Outcome


class BarycenterMode(Mode):
    """One output, of the heaviest known class, weighing as the surest input."""

    def __init__(self, settings: Settings, faults: FaultLog) -> None:
        super().__init__(settings, faults)
        self.reset()

    def reset(self) -> None:
        super().reset()
        count = len(self.settings.inputs)
        self._histories = [History() for _ in range(count)]
        self._aligner, self._cross_check, self._held = Aligner(), CrossCheck(count), HeldPose()
        self._outvoted = np.zeros(count, bool)
        self._latest: Estimate | None = None

    def vehicle(self, held: Iterable[Estimate | None]) -> Estimate | None:
        """The last output or else the first input that has a heading or, failing that, a place."""
        estimates = [one for one in (self._latest, *held) if one and len(one) == 1]
        return next(chain(filter(has_heading, estimates), filter(has_place, estimates)), None)

    def run(self, inputs: Sequence[InputStatus], now: int, budget: Budget) -> Outcome | None:
        if not any(status.aligned for status in inputs):
            return None
        pool = Pool.gather(inputs, self.settings.inputs)
        rows = self._of_heaviest_class(pool)
        own_rates = self._own_rates(inputs)
        aligned = self._align(pool, rows, own_rates, inputs)
        verdict = self._check(aligned, rows, pool.ages)
        outcome = self._average_checked(aligned, rows, verdict, budget)
        self._held.withdraw_unlisted(inputs)
        self._latest = self._complete(outcome.fused, pool, verdict, own_rates)
        return replace(outcome, fused=self._latest)

    def _of_heaviest_class(self, pool: Pool) -> Indices:
        labels = pool.estimate.labels
        if not labels.any():
            return np.arange(len(pool))
        masses = np.bincount(labels, pool.estimate.weights * pool.input_weights + 1e-300)
        fits = (labels == 0) | (labels == 1 + masses[1:].argmax())
        for at, count in Counter(pool.inputs[~fits].tolist()).items():
            text = "its class differs from the others'; use mode fuse, or drop the labels"
            error = InputError(Cause.OTHER_CLASS, text, count)
            self._faults.drop(self.settings.inputs[at].name, error)
        return np.flatnonzero(fits)

    def _own_rates(self, inputs: Sequence[InputStatus]) -> Floats:
        """Record the new messages; return the rates that each input's show, and their sigmas."""
        own_rates = np.zeros((len(inputs), 2, 6))
        for at, status in enumerate(inputs):
            if status.message and status.stated:
                self._histories[at].add(status.message, status.stated, self.settings)
                own_rates[at] = self._histories[at].rates(status.age)
        return own_rates

    def _align(
        self, pool: Pool, rows: Indices, own_rates: Floats, inputs: Sequence[InputStatus]
    ) -> Pool:
        lenders = np.isin(np.arange(len(pool)), rows)
        if self.settings.cross_check:
            distrusted = self._outvoted | [history.breaks.any() for history in self._histories]
            lenders &= ~distrusted[pool.inputs]
        vehicle = self.vehicle(status.aligned for status in inputs)
        return self._aligner.aligned(pool, own_rates[pool.inputs], lenders, vehicle)

    def _check(self, pool: Pool, rows: Indices, ages: Floats) -> Verdict:
        """Each input votes with its heaviest component."""
        settings = self.settings
        inputs, keys = np.unique(pool.inputs[rows], return_inverse=True)
        voters = rows[row_of_least(-pool.estimate.weights[rows], keys)]
        histories = [self._histories[at] for at in inputs]
        verdict = self._cross_check.verdict(pool, voters, ages, histories, settings.gate)
        self._outvoted[inputs] = verdict.outvoted.any(axis=0)
        sources = [settings.inputs[at] for at in inputs]
        for name, text in warnings(verdict, sources, enforced=settings.cross_check):
            self._faults.warn(name, Cause.CONTRADICTED, text)
        return verdict

    def _average_checked(
        self, pool: Pool, rows: Indices, verdict: Verdict, budget: Budget
    ) -> Outcome:
        members, used = pool.select(rows), rows
        voters = np.searchsorted(pool.inputs[verdict.rows], members.inputs)
        if self.settings.cross_check:
            members = enforced(members, voters, verdict)
            gives = np.flatnonzero(members.estimate.known.any(axis=1))
            members, used = members.select(gives), rows[gives]
        keys = np.zeros(len(members), np.intp)
        weight = np.bincount(members.inputs, members.estimate.weights).max(keepdims=True)
        outcome = self._solve(Grouping(members, keys, weight, np.ones(1, np.uint64)), budget)
        outcome = outcome.accounted(pool, used, keys, Fate.OTHER_CLASS)
        decisions = outcome.decisions
        if decisions and self.settings.cross_check:
            decisions = with_fates(decisions, rows, voters, verdict)
        return replace(
            outcome, decisions=decisions and replace(decisions, comparisons=comparisons(verdict))
        )

    def _complete(
        self, fused: Estimate, pool: Pool, verdict: Verdict, own_rates: Floats
    ) -> Estimate:
        """Cover what is in doubt, and hold what is lost."""
        live = is_informed(fused.over(POSE))[0]  # However wide a dispute will make it.
        if self.settings.cross_check:
            fused = covering(fused, pool.input_weights[verdict.rows], verdict)
        paces = np.linalg.norm(own_rates, axis=1).max(axis=0)
        return self._held.completed(fused, live, paces, self.settings)
