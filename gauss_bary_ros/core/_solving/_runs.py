"""The fixed-point iteration itself: many runs, each one group from one start, stepped together."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats, Indices, Mask
from .._batch._gaussians import Gaussians, pack, symmetrized_packed
from .._batch._groups import Groups
from .._measures import Measure
from ._anderson import Anderson
from ._options import Options

# Closer than this many standard deviations, rounding hides the cost's change: judge by the step.
_NEAR = 1e-2
# Extrapolate no farther than this many standard deviations, which keeps Σ positive definite.
_REACH = 0.9
# With one minimum, an extrapolation from steps as short as this needs no safeguard but the cost.
_TAME = 0.1
# A step that fails even when shortened to this part has met the limit of floating point.
_SHORTEST = 1e-6
# The error is a step times 1 / (1 − ρ), for the contraction rate ρ. Two steps show ρ; assume 0.99.
_FIRST_ERROR_FACTOR = 100.0
# Runs that last this many rounds are in a flat valley, where Newton's step is worth its price.
_ROUNDS_BEFORE_NEWTON = 24


class _Outcome(NamedTuple):
    """A step from `points`. `whitened` is the preconditioned one in their standard deviations."""

    points: Floats
    costs: Floats
    changes: Floats
    preconditioned: Floats
    whitened: Floats
    lengths: Floats
    whiteners: Floats


class Runs:
    """Each run keeps its best point so far, and a trial point for its next step to start from."""

    def __init__(self, groups: Groups, starts: Gaussians, measure: Measure, options: Options):
        count, size = starts.means.shape
        self._measure, self._options, self._starts = measure, options, starts
        if measure.is_affine_invariant:  # Solve where the start is N(0, I): units cannot matter.
            self._groups = groups.in_units_of(starts)
            self._origins = np.tile(np.eye(size + 1, size), (count, 1, 1))
        else:
            offsets = groups.members.means - starts.means[groups.owners]
            members = Gaussians(offsets, groups.members.covariances)
            self._groups = replace(groups, members=members)
            self._origins = pack(np.zeros((count, size)), starts.covariances)
        self._selection = (np.arange(count), self._groups)
        self._anderson = Anderson(count, size)
        self._rounds, self._by_newton = 0, False
        self._points, self._trials = self._origins.copy(), self._origins.copy()
        self._changes, self._preconditioned = (
            np.zeros_like(self._points),
            np.zeros_like(self._points),
        )
        self._lengths = np.full(count, np.inf)
        self._error_factors = np.ones(count)
        self._step_sizes = np.ones(count)
        self._start_costs = np.full(count, np.inf)
        self.costs = np.full(count, np.inf)
        self.residuals = np.full(count, np.inf)
        self.iterations = np.zeros(count, np.int64)

    @property
    def unfinished(self) -> Mask:
        """Which runs would gain from another step."""
        return (self.residuals > self._options.tolerance) & (self._step_sizes > _SHORTEST)

    @property
    def likely_errors(self) -> Floats:
        """The distances to the fixed points, without the caution that `residuals` starts with."""
        return self._error_factors * self._lengths

    def price_starts(self) -> None:
        """Find the cost of every start, which takes no step."""
        self.costs = self._price(np.arange(len(self.costs)), self._origins)
        self._start_costs = self.costs.copy()

    def step(self, rows: Indices) -> None:
        """Take one step of each of these runs, given in ascending order."""
        index: Indices | slice = slice(None) if len(rows) == len(self.costs) else rows  # No copies.
        trials = self._trials[index]
        at = Gaussians.unpack(trials)
        whiteners = at.whiteners
        groups, measure, accelerate = self._select(rows), self._measure, self._options.accelerate
        accelerated = measure.fast_step if self._options.pinned else measure.refined_step
        costs, changes, preconditioned = (accelerated if accelerate else measure.step)(groups, at)
        stalled = accelerate and self._rounds >= _ROUNDS_BEFORE_NEWTON
        newton_steps = measure.newton_step(groups, at) if stalled else None
        self._by_newton, self._rounds = newton_steps is not None, self._rounds + 1
        preconditioned = symmetrized_packed(
            preconditioned if newton_steps is None else newton_steps
        )
        whitened = _whitened(preconditioned, whiteners)
        lengths = _length(whitened)
        step = _Outcome(trials, costs, changes, preconditioned, whitened, lengths, whiteners)

        accepted = self._judge(index, step)
        self.iterations[index] += 1
        if np.count_nonzero(accepted) < len(rows):
            self._backtrack(rows[~accepted])
            index, step = rows[accepted], _Outcome(*(part[accepted] for part in step))
        if len(step.costs):
            self._accept(index, step)

    def _judge(self, index: Indices | slice, step: _Outcome) -> Mask:
        """Return which trial points are improvements."""
        accepted = np.isfinite(step.costs + step.lengths)
        if self._options.accelerate:
            lengths = self._lengths[index]
            closer = step.lengths < np.minimum(lengths, _NEAR)
            # Newton's steps cut the corners of a curved valley, and the next one makes up for it.
            limits = self._start_costs if self._by_newton else self.costs
            accepted &= (step.costs <= limits[index]) | closer | np.isinf(lengths)
        return accepted

    def _accept(self, index: Indices | slice, step: _Outcome) -> None:
        # The secant estimate of 1 / (1 − ρ): how much farther the point moved than its step did.
        moved = _length(step.points - self._points[index])
        error_factors = moved / _length(step.preconditioned - self._preconditioned[index])
        self._error_factors[index] = error_factors = np.fmax(
            error_factors, np.sqrt(self._error_factors[index])
        )
        first = np.isinf(self._lengths[index])
        if np.count_nonzero(first):
            error_factors[first] = _FIRST_ERROR_FACTOR
            self._start_costs[index] = np.where(first, step.costs, self._start_costs[index])
        self.residuals[index] = residuals = self._residuals(step, np.minimum(error_factors, 1e6))
        self._points[index], self._changes[index] = step.points, step.changes
        self._preconditioned[index], self._lengths[index] = step.preconditioned, step.lengths
        self.costs[index], self._step_sizes[index] = step.costs, 1.0
        if np.count_nonzero(residuals > self._options.tolerance):
            self._trials[index] = self._next_trials(index, step)

    def _next_trials(self, index: Indices | slice, step: _Outcome) -> Floats:
        if not self._options.accelerate:
            return step.points + symmetrized_packed(step.changes)
        if self._by_newton:
            return step.points + step.preconditioned
        trials = self._anderson.extrapolate(index, step.points + step.preconditioned, step.whitened)
        if self._measure.has_local_minima or np.count_nonzero(step.lengths > _TAME):
            return step.points + _safeguarded(trials - step.points, step)
        return trials

    def finish(self, rows: Indices) -> Gaussians:
        """Return the results of these runs, none costlier than its start, and settle `costs`."""
        cut_short = rows[self.residuals[rows] > self._options.tolerance]
        if len(cut_short):
            self._take_last_step(cut_short)
        worse = rows[self.costs[rows] > self._start_costs[rows]]
        if len(worse):
            # A run that converged beside its start can cost more only by rounding.
            origins = self._origins[worse]
            strayed = _length(self._points[worse] - origins) > _NEAR * _length(origins)
            worse = worse[strayed | (self.residuals[worse] > self._options.tolerance)]
            self._points[worse], self.costs[worse] = self._origins[worse], self._start_costs[worse]
            self.residuals[worse] = np.inf
        points, starts = Gaussians.unpack(self._points[rows]), self._starts[rows]
        if self._measure.is_affine_invariant:
            return points.from_units_of(starts)
        return Gaussians(starts.means + points.means, la.symmetrized(points.covariances))

    def _take_last_step(self, rows: Indices) -> None:
        """Move to where the last step leads: it has been paid for, but not yet priced."""
        for candidates in (self._trials, self._points + symmetrized_packed(self._changes)):
            costs = self._price(rows, candidates[rows])
            better = np.isfinite(costs)
            if self._options.accelerate:
                better &= costs <= self.costs[rows]
            self._points[rows[better]] = candidates[rows[better]]
            self.costs[rows[better]] = costs[better]
            rows = rows[~better]
            if not len(rows):
                break

    def _select(self, rows: Indices) -> Groups:
        if len(rows) == len(self.costs):
            return self._groups
        if not np.array_equal(rows, self._selection[0]):
            self._selection = (rows, self._groups[rows])
        return self._selection[1]

    def _price(self, rows: Indices, points: Floats) -> Floats:
        at = Gaussians.unpack(points)
        costs = self._measure.costs(self._select(rows), at)
        return np.where(np.isfinite(costs + at.log_dets), costs, np.inf)

    def _backtrack(self, rows: Indices) -> None:
        """Go back to the best point and try the plain step, shorter each time it fails."""
        step_sizes = self._step_sizes[rows]
        changes = la.scaled(step_sizes, symmetrized_packed(self._changes[rows]))
        self._trials[rows] = self._points[rows] + changes
        self._step_sizes[rows] = 0.25 * step_sizes * np.isfinite(self._lengths[rows])
        self._anderson.forget(rows)

    def _residuals(self, step: _Outcome, error_factors: Floats) -> Floats:
        if self._options.stopping == "parameters":
            return error_factors * step.lengths
        return error_factors**2 * _jeffreys_of_change(step.whitened)


def _safeguarded(moves: Floats, step: _Outcome) -> Floats:
    """Return the extrapolated moves, turned downhill and kept within reach."""
    whitened = _whitened(moves, step.whiteners)
    # Mixing seeks any stationary point; one that lies uphill is a saddle to move away from.
    downhill = la.inner(whitened, step.whitened)
    moves *= np.copysign(np.minimum(_REACH / _length(whitened), 1.0), downhill)[:, None, None]
    far = step.lengths > _REACH
    if np.count_nonzero(far):  # Far away, the plain step may safely go farther than that.
        far &= _length(_whitened(step.changes, step.whiteners)) > _REACH
        moves[far] = symmetrized_packed(step.changes[far])
    return moves


def _whitened(changes: Floats, whiteners: Floats) -> Floats:
    """Return packed changes in standard deviations of the point that they start from."""
    whitened = changes @ la.transposed(whiteners)
    whitened[:, :-1] = whiteners @ whitened[:, :-1]
    return whitened


def _length(points: Floats) -> Floats:
    return np.sqrt(la.inner(points, points))


def _jeffreys_of_change(whitened: Floats) -> Floats:
    """Return the Jeffreys divergence between N(0, I) and its changed self, without cancellation."""
    stretches, axes = la.eigen(whitened[:, :-1])
    shifts = la.apply_transposed(axes, whitened[:, -1])
    variances = np.maximum(1 + stretches, 1e-3)  # The step can overshoot zero.
    return 0.25 * ((stretches**2 + shifts**2 * (1 + variances)) / variances).sum(axis=1)
