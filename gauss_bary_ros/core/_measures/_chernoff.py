"""The α-divergences, built on the Chernoff coefficient c = ∫ νᵢ^α ν^(1−α)."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from .._gaussians import Gaussians
from .._groups import Groups
from ._base import Measure, Step
from ._newton import newton_leap
from ._overlap import Products, blend, chernoff_exponents, leap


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
        products = Products(groups, at, self.alpha)
        exponents = chernoff_exponents(
            products.log_dets,
            products.distances,
            groups.members.log_dets,
            at.log_dets[groups.owners],
            self.alpha,
        )
        shares = self._shares(groups, exponents)
        change, reaches = products.average(shares, spread=self.alpha * (1 - self.alpha))
        costs = groups.average(self._from_exponents(exponents))
        return Step(costs, change, leap(change, reaches, self.alpha))

    def newton_leap(self, groups: Groups, at: Gaussians) -> Floats | None:
        if self.has_local_minima:
            return None
        return newton_leap(groups, at, self.alpha, spread=self.alpha * (1 - self.alpha))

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
