"""What a dissimilarity measure must provide. Iteration, stopping and budget are the solver's."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from .._batch._arrays import Floats, Indices, Mask
from .._batch._gaussians import Gaussians
from .._batch._groups import Groups


class Step(NamedTuple):
    """One fixed-point step of every group. Changes are packed, and need not be symmetric."""

    costs: Floats
    """The average dissimilarity where the step starts."""
    change: Floats
    """A change that lowers the cost if it is short enough."""
    preconditioned: Floats
    """The best guess of the whole way to the fixed point. It may be `change`, and may overshoot."""


class Measure(ABC):
    """A dissimilarity D(p‖q) between Gaussians, with the recursion for its barycenter."""

    has_local_minima = False
    """Whether one start is not enough."""
    is_affine_invariant = True
    """Whether the barycenter follows any linear map, so that it can be solved in whitened units."""
    is_squared_error = False
    """Whether it is the integral squared error, by which whole mixtures can be compared too."""

    @abstractmethod
    def divergence(self, p: Gaussians, q: Gaussians) -> Floats:
        """Return D(p‖q), row by row."""

    def start(self, groups: Groups) -> Gaussians:
        """Return the best closed-form guess of each barycenter."""
        return groups.moment_match

    def start_is_exact(self, sizes: Indices) -> Mask:
        """Return for which groups, given their sizes, `start` is the barycenter."""
        return sizes == 1

    def step(self, groups: Groups, at: Gaussians) -> Step:
        """Take a step of the recursion as the paper prints it. Closed forms need none."""
        raise NotImplementedError

    def fast_step(self, groups: Groups, at: Gaussians) -> Step:
        """Take a step of a faster recursion with the same fixed points, if there is one."""
        return self.step(groups, at)

    def refined_step(self, groups: Groups, at: Gaussians) -> Step:
        """Take a fast step whose preconditioned change is nearer to Newton's, if that pays."""
        return self.fast_step(groups, at)

    def newton_step(self, groups: Groups, at: Gaussians) -> Floats | None:
        """Return Newton's step, if there is one: costly, and kept for runs that make no headway."""
        return None

    def costs(self, groups: Groups, at: Gaussians) -> Floats:
        """Return each group's average dissimilarity Σ wᵢ D(νᵢ‖at)."""
        return groups.average(self.divergence(groups.members, at[groups.owners]))

    def start_costs(self, groups: Groups) -> Floats:
        """Return `costs` at `start`, where they may have a shorter formula."""
        return self.costs(groups, groups.once(self.start))

    def merge_costs(self, p: Gaussians, q: Gaussians, shares: Floats) -> Floats | None:
        """Return the cost of each pair's barycenter, if it has a short formula.

        `shares` is p's part of each pair's weight.
        """
        return None


class ClosedForm(Measure):
    """A measure whose `start` is the barycenter of any group."""

    def start_is_exact(self, sizes: Indices) -> Mask:
        return sizes > 0
