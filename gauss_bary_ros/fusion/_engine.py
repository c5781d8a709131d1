"""The engine: handed estimates, transforms and times, it gives fused estimates."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core import _linalg as la
from gauss_bary_ros.core._arrays import Ids
from gauss_bary_ros.core._groups import Groups
from gauss_bary_ros.core._intersection import with_intersection_weights
from gauss_bary_ros.core._measures import resolve
from gauss_bary_ros.core._options import Budget, Options
from gauss_bary_ros.core._segments import greatest
from gauss_bary_ros.core._solver import Barycenters

from ._blending import blend
from ._borrowing import Lags
from ._cycle import Cycle, InputStatus
from ._estimate import NANOSECONDS, Estimate
from ._faults import Cause, InputError, Notice
from ._frame_tree import FrameTree, StampedTransform
from ._grouping import Grouping, group_as_one, group_by_cost, group_by_object
from ._identity import Roster
from ._partial import Blocks
from ._pool import Pool
from ._settings import Settings
from ._source import Source
from ._warm import WarmStarts

_MIXING = np.uint64(0x9E3779B97F4A7C15)  # An odd constant that scatters numbers into hashes.


class Engine:
    """A deterministic state machine. It has no clock: every call says what time it is.

    Bad input never raises. It is counted, and explained in the next cycle's notices.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._frames = FrameTree()
        self._sources = {own.name: Source(settings, own, self._frames) for own in settings.inputs}
        self._frame = settings.frame.lstrip("/")
        self._fields: tuple[str, ...] = ()
        self._notices: dict[Cause, Notice] = {}
        self._roster = Roster(len(settings.inputs))
        self.reset()

    def reset(self) -> None:
        """Start afresh, but keep static transforms and the counts, and never reuse an id."""
        self._frames.forget_moving()
        for source in self._sources.values():
            source.forget()
        self._roster = Roster(len(self._sources), self._roster.next_id)
        self._warm = WarmStarts()
        self._last_cycle = self._last_arrival = 0

    def reconfigure(self, settings: Settings) -> None:
        """Go on with settings that came from `Settings.changed`."""
        if (settings.measure, settings.alpha) != (self.settings.measure, self.settings.alpha):
            self._warm = WarmStarts()
        self.settings = settings
        for own in settings.inputs:
            self._sources[own.name].settings, self._sources[own.name].own = settings, own

    @la.quietly
    def receive(self, name: str, estimate: Estimate, now: int) -> None:
        """Take a message of the input `name`."""
        self._note_arrival(now)
        source = self._sources[name]
        source.received += 1
        if source.admit(estimate, now):
            self._frame = self._frame or estimate.frame
            source.advance(self._frame, now)

    def refuse(self, name: str, error: InputError) -> None:
        """Count a message of the input `name` that could not even be read."""
        self._sources[name].received += 1
        self._sources[name].drop(error)

    @la.quietly
    def add_transforms(self, transforms: Iterable[StampedTransform], now: int) -> bool:
        """Take transforms; return whether a message that waited for one has become usable."""
        self._note_arrival(now)
        for transform in transforms:
            try:
                self._frames.add(transform, now)
            except InputError as error:
                self._notify(error.cause, str(error))
        released = [source.advance(self._frame, now) for source in self._sources.values()]
        return any(released)

    @la.quietly
    def cycle(self, now: int) -> Cycle:
        """Fuse the newest message of each input, predicted to `now`."""
        settings = self.settings
        budget = Budget(settings.iteration_budget, settings.time_budget)
        self._reset_if_before(now, self._last_cycle)
        self._last_cycle = now
        self._frames.prune(now)
        self._roster.advance(now, settings)
        sources = self._sources.values()
        for source in sources:
            source.advance(self._frame, now)
        statuses = tuple(source.status(now) for source in sources)

        grouping = self._group(statuses)
        if grouping is None or not len(grouping.pool):
            fused = Estimate.empty(now, self._frame, self._fields)
            solved, contributors = _nothing_solved(fused), np.zeros(0, np.uint64)
        else:
            contributors = _contributors(grouping)
            solved = self._solve(grouping, contributors, budget)
            fused = self._name(grouping, solved)

        notices, self._notices = list(self._notices.values()), {}
        return Cycle(
            fused=fused.with_unknowns_marked(),
            iterations=solved.iterations,
            residuals=solved.residuals,
            converged=solved.converged,
            costs=solved.costs,
            contributors=contributors,
            iterations_spent=budget.spent,
            iteration_budget=settings.iteration_budget,
            out_of_time=budget.out_of_time and not solved.converged.all(),
            inputs=statuses,
            notices=(*notices, *(notice for s in sources for notice in s.take_notices())),
        )

    def _group(self, statuses: tuple[InputStatus, ...]) -> Grouping | None:
        if not any(status.aligned for status in statuses):
            return None
        pool = Pool.gather(statuses, self.settings.inputs)
        if self.settings.mode == "fuse":
            return group_by_object(pool, self._roster, self.settings)
        if self.settings.mode == "reduce":
            return group_by_cost(pool, self.settings)
        grouping = group_as_one(pool)
        for at, source in enumerate(self._sources.values()):
            used = np.count_nonzero(grouping.pool.inputs == at)
            if lost := np.count_nonzero(pool.inputs == at) - used:
                text = "its class differs from the others'; use mode fuse, or drop the labels"
                source.drop(InputError(Cause.OTHER_CLASS, text, int(lost)))
        return grouping

    def _solve(self, grouping: Grouping, contributors: Ids, budget: Budget) -> Barycenters:
        settings, pool = self.settings, grouping.pool
        measure = resolve(settings.measure, settings.alpha)
        options = Options(settings.tolerance, settings.max_iterations, settings.accelerate)
        # A warm start holds for the same object made of the same inputs. In reduce mode, which has
        # no objects, it holds for a cluster in the same place of the list.
        ids = grouping.ids if len(grouping.ids) else np.arange(len(contributors), dtype=np.uint64)
        names = (ids * _MIXING + contributors) * _MIXING

        def solve(groups: Groups, blocks: Blocks) -> Barycenters:
            if settings.weighting != "fixed":
                groups = with_intersection_weights(groups, settings.weighting)
            block_names = names[blocks.groups] + blocks.leads.astype(np.uint64)
            return self._warm.solve(groups, block_names, measure, options, budget)

        weights = pool.estimate.weights * pool.trusts
        members = Lags(pool.estimate, pool.ages).caught_up(pool.estimate, grouping.keys)
        return blend(members, weights, pool.heading_flips, grouping.keys, solve)

    def _name(self, grouping: Grouping, solved: Barycenters) -> Estimate:
        pooled = grouping.pool.estimate
        self._fields = pooled.fields
        labels = greatest(pooled.labels, grouping.keys, len(solved.means))
        fused = replace(
            pooled,
            weights=grouping.weights,
            means=solved.means,
            covariances=solved.covariances,
            ids=grouping.ids,
            labels=labels if labels.any() else labels[:0],
        )
        if grouping.confirmed is not None:
            self._roster.record(fused, grouping.pool, grouping.keys, grouping.confirmed)
        return fused

    def _note_arrival(self, now: int) -> None:
        self._reset_if_before(now, max(self._last_arrival, self._last_cycle))
        self._last_arrival = now

    def _reset_if_before(self, now: int, latest: int) -> None:
        if now < latest:
            seconds = (latest - now) / NANOSECONDS
            self._notify(
                Cause.CLOCK_JUMP, f"the clock jumped back {seconds:.3f} s; starting afresh"
            )
            self.reset()

    def _notify(self, cause: Cause, text: str) -> None:
        self._notices[cause] = Notice("", cause, text)


def _contributors(grouping: Grouping) -> Ids:
    masks = np.zeros(len(grouping.weights), np.uint64)
    np.bitwise_or.at(masks, grouping.keys, np.uint64(1) << grouping.pool.inputs.astype(np.uint64))
    return masks


def _nothing_solved(empty: Estimate) -> Barycenters:
    none = np.zeros(0)
    return Barycenters(empty.means, empty.covariances, none, none.astype(np.int64), none, none > 0)
