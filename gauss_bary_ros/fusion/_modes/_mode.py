"""What the modes share: groups of components become one barycenter each."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gauss_bary_ros.core._internal import (
    Barycenters,
    Budget,
    Floats,
    Groups,
    Ids,
    Indices,
    Mask,
    Options,
    WarmStarts,
    greatest,
    pair_keys,
    resolve,
    with_intersection_weights,
)

from .._accounting._decisions import Comparisons, Decisions, fates_of_members
from .._accounting._fates import Fate
from .._averaging._average import average, average_with_size_apart
from .._averaging._boxes import aligned_boxes
from .._averaging._marginals import Marginals
from .._config._settings import Settings
from .._matching._pool import Pool
from .._state._agreement import Agreement
from .._state._estimate import Estimate
from .._state._faults import FaultLog
from .._state._fields import columns
from .._state._input_status import InputStatus
from .._state._motion_compensation import MotionCompensation

_NEGLIGIBLE = 1e-200  # A weight that could underflow beside another.
_TINY = 1e-300  # In a group of no weight at all, it makes all members count the same.


@dataclass(frozen=True)
class Grouping:
    """The components in use, the output that each goes into, and each output's weight and id."""

    pool: Pool
    keys: Indices
    weights: Floats
    ids: Ids
    """Empty if the outputs have no identity."""


@dataclass(frozen=True)
class Outcome:
    """The fused components, how each was solved, and the inputs that it is made of, as bits."""

    fused: Estimate
    solved: Barycenters
    contributors: Ids
    cut_short: bool = False
    """Whether the time budget ended the grouping."""
    shares: Floats = field(default_factory=lambda: np.zeros(0))
    """The weight of each component of the `Grouping` in the barycenter of its group's position."""
    decisions: Decisions | None = None
    """What became of each of the inputs' tracks. Every mode sets it on what it returns."""

    def accounted(self, whole: Pool, rows: Indices, keys: Indices, withheld: Fate) -> Outcome:
        """Add the decisions, where the `rows` of all tracks went into the outputs `keys`."""
        outputs, shares = np.full(len(whole), -1), np.zeros(len(whole))
        outputs[rows], shares[rows] = keys, self.shares
        fates = fates_of_members(outputs, withheld)
        decisions = Decisions(
            whole.estimate, whole.inputs, outputs, fates, shares, Comparisons.none()
        )
        return replace(self, decisions=decisions)

    def without(self, withheld: Mask, fate: Fate) -> Outcome:
        """Return it without these components, whose tracks get this fate."""
        shown, decisions = ~withheld, self.decisions
        solved = Barycenters(**{name: rows[shown] for name, rows in vars(self.solved).items()})
        decisions = decisions and decisions.withholding(
            np.append(withheld, False)[decisions.outputs], fate
        )
        return Outcome(
            self.fused.select(shown), solved, self.contributors[shown], decisions=decisions
        )

    @classmethod
    def nothing(cls, empty: Estimate, decisions: Decisions | None = None) -> Outcome:
        """Return the outcome that has no components."""
        none = np.zeros(0)
        solved = Barycenters(empty.means, empty.covariances, none, none.astype(int), none, none > 0)
        return cls(empty, solved, np.zeros(0, np.uint64), decisions=decisions)


class Mode(ABC):
    """Turns the inputs of each cycle into its output, and keeps what that needs between cycles."""

    def __init__(self, settings: Settings, faults: FaultLog) -> None:
        self.settings, self._faults = settings, faults
        self._warm = WarmStarts()

    def reset(self) -> None:
        """Forget all earlier cycles."""
        self._warm = WarmStarts()

    def reconfigure(self, settings: Settings) -> None:
        """Go on with other values of the live settings."""
        if (settings.measure, settings.alpha) != (self.settings.measure, self.settings.alpha):
            self._warm = WarmStarts()
        self.settings = settings

    def agreements(self) -> Mapping[str, Agreement]:
        """Return how each other input, by name, agrees with the reference, if there is one."""
        return {}

    def vehicle(self, held: Iterable[Estimate | None]) -> Estimate | None:
        """Return the best estimate of the vehicle's attitude, if the output is of the vehicle."""
        return None

    @abstractmethod
    def run(self, inputs: Sequence[InputStatus], now: int, budget: Budget) -> Outcome | None:
        """Return the output of the cycle at `now`, or None if it has no components."""

    def _solve(self, grouping: Grouping, budget: Budget) -> Outcome:
        """Return the barycenter of each group, of which there is at least one."""
        return self._solve_aligned(
            replace(grouping, pool=aligned(grouping.pool, grouping.keys)), budget
        )

    def _solve_aligned(self, grouping: Grouping, budget: Budget) -> Outcome:
        """The same, for members that are `aligned` already."""
        settings, pool, keys = self.settings, grouping.pool, grouping.keys
        measure = resolve(settings.measure, settings.alpha)
        pinned = settings.mode == "reduce" and settings.exact_greedy
        options = Options(
            settings.tolerance, settings.max_iterations, settings.accelerate, pinned=pinned
        )
        contributors = pool.input_bits(keys)
        # A warm start holds for the same object made of the same inputs. In reduce mode, which has
        # no objects, it holds for a cluster in the same place of the list.
        ids = grouping.ids if len(grouping.ids) else np.arange(len(contributors), dtype=np.uint64)
        names = pair_keys(ids, contributors)

        weights = pool.estimate.weights * pool.input_weights
        weights[weights < _NEGLIGIBLE] = 0.0
        shares = (weights + _TINY) / np.bincount(keys, weights + _TINY)[keys]

        def solve(groups: Groups, marginals: Marginals) -> Barycenters:
            if settings.weighting != "fixed":
                groups = with_intersection_weights(groups, settings.weighting)
                order = keys.argsort(kind="stable")
                shares[order] = marginals.shares(weights[order], groups)
            marginal_names = pair_keys(names[marginals.groups], marginals.leads)
            return self._warm.solve(groups, marginal_names, measure, options, budget)

        members = pool.estimate
        has_boxes = any(source.is_object_list for source in settings.inputs)
        averaged = average_with_size_apart if has_boxes else average
        solved = averaged(members, weights, pool.heading_flips, keys, solve)
        labels = greatest(pool.estimate.labels, keys, len(contributors))
        fused = members.changed(
            weights=grouping.weights,
            means=solved.means,
            covariances=solved.covariances,
            ids=grouping.ids,
            labels=labels if labels.any() else labels[:0],
            heading_flips=_still_flipping(pool, keys, len(labels)),
            apparent_rates=members.apparent_rates[:0],
            outlines=members.outlines[:0],
            elevations=_mean_elevations(members.elevations, keys),
        )
        return Outcome(fused, solved, contributors, shares=shares)


def aligned(pool: Pool, keys: Indices) -> Pool:
    """Return each group's members at one time, and with their boxes along common axes."""
    members = MotionCompensation(pool.estimate, pool.ages).compensated(pool.estimate, keys)
    members = aligned_boxes(members, pool.heading_flips, keys)
    return pool if members is pool.estimate else replace(pool, estimate=members)


def _mean_elevations(elevations: Floats, keys: Indices) -> Floats:
    if not len(elevations):
        return elevations
    return np.asarray(np.bincount(keys, elevations) / np.bincount(keys, elevations != 0).clip(1))


def _still_flipping(pool: Pool, keys: Indices, count: int) -> Mask:
    """Return the groups in which no member is sure of the sign of its heading."""
    if not pool.heading_flips.any():
        return np.zeros(count, bool)
    headed = pool.estimate.known[:, columns(pool.estimate.fields, ["yaw"])].any(axis=1)
    return np.bincount(keys, headed & ~pool.heading_flips, count) == 0
