"""The likeness-based family: functions s(Jᵢᵢ, Jᵢν, Jνν) of the integrals J of products.

Likenesses underflow for distant components, so the recursion is fed their logarithms.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._batch import _linalg as la
from .._batch._arrays import Floats
from .._batch._gaussians import Gaussians
from .._batch._groups import Groups
from ._base import Measure, Step
from ._newton import newton_step
from ._overlap import Products, Recursion, blend

_LikenessFunction = Callable[[Floats, Floats, Floats], ArrayLike]


class _Logs(NamedTuple):
    """log Jᵢᵢ, log Jᵢν and log Jνν."""

    member: Floats
    cross: Floats
    centre: Floats


class _Likeness(Measure):
    """A function s of the three likenesses."""

    @abstractmethod
    def _values(self, logs: _Logs) -> Floats:
        """Return s."""

    def divergence(self, p: Gaussians, q: Gaussians) -> Floats:
        return self._values(_logs(*blend(p, q, 0.5), p, q.log_dets, 0.0))

    def costs(self, groups: Groups, at: Gaussians) -> Floats:
        blended = blend(groups.members, at[groups.owners], 0.5)
        return groups.average(self._values(_group_logs(*blended, groups, at)))


class _Family(_Likeness):
    """The paper's general recursion. A member gives its value and its coefficients c₁ and c₂."""

    has_local_minima = True

    @abstractmethod
    def _coefficients(self, groups: Groups, logs: _Logs) -> tuple[Floats, Floats]:
        """Return the shares w̃ᵢᶜ¹ / w̄ᶜ¹ of the members and the growth −w̄ᶜ² / w̄ᶜ¹ of each group."""

    def step(self, groups: Groups, at: Gaussians) -> Step:
        products = Products(groups, at, 0.5)
        logs = _group_logs(products.log_dets, products.distances, groups, at)
        shares, growths = self._coefficients(groups, logs)
        recursion = Recursion(products, shares, spread=0.5)
        change = recursion.change
        change[:, :-1] *= 0.5
        spanned = at.covariances * groups.spans[:, None]  # Padding must not grow.
        change[:, :-1] += la.scaled(growths - 0.5, spanned)
        guess = change.copy()
        guess[:, :-1] = 2 * self._damped(change[:, :-1], growths, at, spanned)
        return Step(groups.average(self._values(logs)), change, recursion.preconditioned(guess))

    def _damped(self, changes: Floats, growths: Floats, at: Gaussians, spanned: Floats) -> Floats:
        """Allow for the growth falling as Σ swells.

        Left alone, that feedback makes the L2 recursion overshoot, and past 14 dimensions diverge.
        """
        sizes = la.inner(at.precisions, spanned)
        swelling = la.inner(at.precisions, changes) * growths / (1 + growths * sizes)
        return changes - la.scaled(swelling, spanned)


class L2(_Family):
    """The integral squared error Jᵢᵢ − 2 Jᵢν + Jνν, with c₁ = −2 and c₂ = 1."""

    is_squared_error = True

    def _values(self, logs: _Logs) -> Floats:
        return np.maximum(np.exp(logs.member) - 2 * np.exp(logs.cross) + np.exp(logs.centre), 0.0)

    def _coefficients(self, groups: Groups, logs: _Logs) -> tuple[Floats, Floats]:
        shares, log_ratios = groups.segments.softmax(
            np.log(groups.weights) + logs.cross - logs.centre
        )
        # From a start that overlaps nothing, the growth would swamp the rest of the step.
        return shares, 0.5 * np.exp(np.minimum(-log_ratios, 20.0))


class CauchySchwarz(_Likeness):
    """−log (Jᵢν / √(Jᵢᵢ Jνν)), with c₁ = −1 / Jᵢν and c₂ = 1 / (2 Jνν)."""

    def _values(self, logs: _Logs) -> Floats:
        return np.maximum(0.5 * (logs.member + logs.centre) - logs.cross, 0.0)

    def step(self, groups: Groups, at: Gaussians) -> Step:
        return self._step(groups, at, refine=False)

    def refined_step(self, groups: Groups, at: Gaussians) -> Step:
        return self._step(groups, at, refine=True)

    def _step(self, groups: Groups, at: Gaussians, refine: bool) -> Step:
        """The paper solves the general recursion for the Σ on its right, which doubles the step."""
        products = Products(groups, at, 0.5)
        logs = _group_logs(products.log_dets, products.distances, groups, at)
        recursion = Recursion(products, groups.weights, spread=0.5)
        guess = recursion.preconditioned(recursion.change)
        costs = groups.average(self._values(logs))
        return Step(costs, recursion.change, recursion.refined(guess) if refine else guess)

    def newton_step(self, groups: Groups, at: Gaussians) -> Floats | None:
        return newton_step(groups, at, 0.5, spread=0.5)


class LikenessMeasure(_Family):
    """A member of the likeness-based family of your own, to pass as `measure`.

    Each argument is a function of three arrays, (Jᵢᵢ, Jᵢν, Jνν): `function` is the dissimilarity,
    `c1` its derivative by Jᵢν and `c2` its derivative by Jνν. A cross-likeness that would
    underflow is passed as 1e-300.
    """

    def __init__(
        self, function: _LikenessFunction, c1: _LikenessFunction, c2: _LikenessFunction
    ) -> None:
        self._function, self._c1, self._c2 = function, c1, c2

    def _values(self, logs: _Logs) -> Floats:
        return np.asarray(self._function(*_likenesses(logs)), np.float64)

    def _coefficients(self, groups: Groups, logs: _Logs) -> tuple[Floats, Floats]:
        member, cross, centre = _likenesses(logs)
        pulls = cross * np.asarray(self._c1(member, cross, centre))
        pushes = centre * np.asarray(self._c2(member, cross, centre))
        totals = groups.average(pulls)
        return groups.weights * pulls / totals[groups.owners], -groups.average(pushes) / totals


def _likenesses(logs: _Logs) -> tuple[Floats, Floats, Floats]:
    return np.exp(logs.member), np.maximum(np.exp(logs.cross), 1e-300), np.exp(logs.centre)


def _logs(
    log_dets: Floats,
    distances: Floats,
    members: Gaussians,
    centre_log_dets: Floats,
    log_volumes: Floats | float,
) -> _Logs:
    unit = -0.5 * members.dimension * math.log(4 * math.pi) - log_volumes
    return _Logs(
        member=unit - 0.5 * members.log_dets,
        cross=unit - 0.5 * log_dets - 0.25 * distances,
        centre=unit - 0.5 * centre_log_dets,
    )


def _group_logs(log_dets: Floats, distances: Floats, groups: Groups, at: Gaussians) -> _Logs:
    owners = groups.owners
    return _logs(
        log_dets, distances, groups.members, at.log_dets[owners], groups.log_volumes[owners]
    )
