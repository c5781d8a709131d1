"""`barycenter`: all inputs describe one thing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from gauss_bary_ros.core._internal import Budget, Indices

from .._accounting._fates import Fate
from .._config._settings import Settings
from .._frames._mounting import has_heading, has_place
from .._matching._pool import Pool
from .._state._estimate import Estimate
from .._state._faults import Cause, FaultLog, InputError
from .._state._input_status import InputStatus
from ._contradictions import contradictions
from ._dead_reckoning import DeadReckoning
from ._held_fields import HeldFields
from ._mode import Grouping, Mode, Outcome


class BarycenterMode(Mode):
    """One output, of the heaviest known class, weighing as the surest input."""

    def __init__(self, settings: Settings, faults: FaultLog) -> None:
        super().__init__(settings, faults)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._held_fields, self._dead_reckoning = HeldFields(), DeadReckoning()
        self._latest: Estimate | None = None

    def vehicle(self, held: Iterable[Estimate | None]) -> Estimate | None:
        """The last output or else the first input that has a heading or, failing that, a place."""
        estimates = [one for one in (self._latest, *held) if one and len(one) == 1]
        return next(chain(filter(has_heading, estimates), filter(has_place, estimates)), None)

    def run(self, inputs: Sequence[InputStatus], now: int, budget: Budget) -> Outcome | None:
        if not any(status.aligned for status in inputs):
            return None
        pool = Pool.gather(inputs, self.settings.inputs)
        vehicle = self.vehicle(status.aligned for status in inputs)
        rows = _of_heaviest_class(pool)
        grouping = _group_as_one(self._dead_reckoning.compensated(pool.select(rows), vehicle))
        for at, status in enumerate(inputs):
            used = np.count_nonzero(grouping.pool.inputs == at)
            if lost := np.count_nonzero(pool.inputs == at) - used:
                text = "its class differs from the others'; use mode fuse, or drop the labels"
                self._faults.drop(status.name, InputError(Cause.OTHER_CLASS, text, int(lost)))
        for name, text in contradictions(grouping.pool, self.settings):
            self._faults.warn(name, Cause.CONTRADICTED, text)
        outcome = self._solve(grouping, budget).accounted(
            pool, rows, grouping.keys, Fate.OTHER_CLASS
        )
        self._latest = self._held_fields.completed(outcome.fused, inputs, self.settings)
        return replace(outcome, fused=self._latest)


def _of_heaviest_class(pool: Pool) -> Indices:
    labels = pool.estimate.labels
    if not labels.any():
        return np.arange(len(pool))
    masses = np.bincount(labels, pool.estimate.weights * pool.input_weights + 1e-300)
    return np.flatnonzero((labels == 0) | (labels == 1 + masses[1:].argmax()))


def _group_as_one(pool: Pool) -> Grouping:
    weight = np.bincount(pool.inputs, pool.estimate.weights).max(keepdims=True)
    return Grouping(pool, np.zeros(len(pool), np.intp), weight, np.ones(1, np.uint64))
