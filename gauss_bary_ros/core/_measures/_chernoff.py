"""The α-divergences, built on the Chernoff coefficient c = ∫ νᵢ^α ν^(1−α)."""

from __future__ import annotations

import numpy as np

from .._batch._arrays import Floats
from .._batch._gaussians import Gaussians
from .._batch._groups import Groups
from ._base import Measure, Step
from ._newton import newton_step
from ._overlap import Products, Recursion, blend, chernoff_exponents


class ChernoffSecondKind(Measure):
    """−log c, for 0 < α < 1. At α = ½ it is the Bhattacharyya distance."""

    def __init__(self, alpha: float) -> None:
        self.alpha = alpha

    def divergence(self, p: Gaussians, q: Gaussians) -> Floats:
        blended = blend(p, q, self.alpha)
        return self._from_exponents(
            chernoff_exponents(*blended, p.log_dets, q.log_dets, self.alpha)
        )

    def step(self, groups: Groups, at: Gaussians) -> Step:
        return self._step(groups, at, refine=False)

    def refined_step(self, groups: Groups, at: Gaussians) -> Step:
        # For a smaller α, a refinement costs more than the steps that it saves.
        return self._step(groups, at, refine=self.alpha >= 0.5 and not self.has_local_minima)

    def _step(self, groups: Groups, at: Gaussians, refine: bool) -> Step:
        products = Products(groups, at, self.alpha)
        exponents = chernoff_exponents(
            products.log_dets,
            products.distances,
            groups.members.log_dets,
            at.log_dets[groups.owners],
            self.alpha,
        )
        shares = self._shares(groups, exponents)
        recursion = Recursion(products, shares, spread=self.alpha * (1 - self.alpha))
        guess = recursion.preconditioned(recursion.change)
        costs = groups.average(self._from_exponents(exponents))
        return Step(costs, recursion.change, recursion.refined(guess) if refine else guess)

    def newton_step(self, groups: Groups, at: Gaussians) -> Floats | None:
        if self.has_local_minima:
            return None
        return newton_step(groups, at, self.alpha, spread=self.alpha * (1 - self.alpha))

    def _from_exponents(self, exponents: Floats) -> Floats:
        return exponents

    def _shares(self, groups: Groups, exponents: Floats) -> Floats:
        return groups.weights


class ChernoffFirstKind(ChernoffSecondKind):
    """(1 − c) / (α (1 − α)), for 0 < α < 1. Its recursion weighs each member by c as well."""

    has_local_minima = True

    def _from_exponents(self, exponents: Floats) -> Floats:
        return -np.expm1(-exponents) / (self.alpha * (1 - self.alpha))

    def _shares(self, groups: Groups, exponents: Floats) -> Floats:
        return groups.segments.softmax(np.log(groups.weights) - exponents)[0]


class Hellinger(ChernoffFirstKind):
    """The squared Hellinger distance 1 − c, at α = ½."""

    def __init__(self) -> None:
        super().__init__(0.5)

    def _from_exponents(self, exponents: Floats) -> Floats:
        return -np.expm1(-exponents)
