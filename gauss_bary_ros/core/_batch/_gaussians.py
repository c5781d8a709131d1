"""A stack of Gaussians that factorises its covariances at most once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from . import _linalg as la
from ._arrays import Floats, Indices, Mask

_Stack = TypeVar("_Stack", bound="Stack")
_Derived = TypeVar("_Derived")


class Stack:
    """Rows of data that never change, so that what is derived from them can be kept."""

    def __init__(self) -> None:
        self._source: tuple[Any, Indices] | None = None
        self._derived: dict[Callable[..., Any], Any] = {}

    def _selected_from(self: _Stack, source: _Stack, rows: Indices) -> _Stack:
        self._source = (source, rows)
        return self

    def once(self: _Stack, derive: Callable[[_Stack], _Derived]) -> _Derived:
        """Return `derive(self)`, computed once. A selection takes its rows of its source's."""
        if derive not in self._derived:
            if self._source is None:
                self._derived[derive] = derive(self)
            else:
                source, rows = self._source
                self._derived[derive] = source.once(derive)[rows]
        return self._derived[derive]


class Gaussians(Stack):
    """Means (n, d) and covariances (n, d, d), unchecked and unweighted."""

    def __init__(self, means: Floats, covariances: Floats, log_dets: Floats | None = None) -> None:
        super().__init__()
        self.means = means
        self.covariances = covariances
        if log_dets is not None:
            self._derived[_log_dets] = log_dets

    @classmethod
    def unpack(cls, points: Floats) -> Gaussians:
        """Read what `pack` wrote."""
        return cls(points[:, -1], points[:, :-1])

    @classmethod
    def join(cls, parts: list[Gaussians]) -> Gaussians:
        """Return the stacks end to end."""
        return cls(
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.covariances for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, rows: Indices) -> Gaussians:
        """Select rows. They share this stack's factorisations, which pays if most are used."""
        selection = Gaussians(self.means.take(rows, 0), self.covariances.take(rows, 0))
        return selection._selected_from(self, rows)

    @property
    def dimension(self) -> int:
        return int(self.means.shape[1])

    @property
    def factors(self) -> Floats:
        """The Cholesky factors L, with L L' = Σ."""
        return self.once(_factors)

    @property
    def whiteners(self) -> Floats:
        """The inverses of the Cholesky factors."""
        return self.once(_whiteners)

    @property
    def precisions(self) -> Floats:
        """The inverses of the covariances."""
        return self.once(_precisions)

    @property
    def log_dets(self) -> Floats:
        """log |Σ|, which is finite exactly where Σ is positive definite."""
        return self.once(_log_dets)

    def where(self, condition: Mask, others: Gaussians) -> Gaussians:
        """Return these where `condition` holds, and `others` elsewhere."""
        return Gaussians(
            np.where(condition[:, None], self.means, others.means),
            np.where(condition[:, None, None], self.covariances, others.covariances),
        )

    def with_rows(self, rows: Indices, others: Gaussians) -> Gaussians:
        """Return these with some rows replaced by `others`."""
        means, covariances = self.means.copy(), self.covariances.copy()
        means[rows], covariances[rows] = others.means, others.covariances
        return Gaussians(means, covariances)

    def moved_to(self, means: Floats) -> Gaussians:
        """Return the same covariances, and their factorisations, about other means."""
        return Gaussians(means, self.covariances)._selected_from(self, np.arange(len(self)))

    def in_units_of(self, units: Gaussians) -> Gaussians:
        """Return these in the coordinates in which each of `units` is the standard normal."""
        whiteners = units.whiteners
        return Gaussians(
            la.apply(whiteners, self.means - units.means),
            la.symmetrized(la.congruence(whiteners, self.covariances)),
        )

    def from_units_of(self, units: Gaussians) -> Gaussians:
        """Undo `in_units_of`."""
        return Gaussians(
            units.means + la.apply(units.factors, self.means),
            la.symmetrized(la.congruence(units.factors, self.covariances)),
        )


def pack(means: Floats, covariances: Floats) -> Floats:
    """Return (n, d + 1, d) points, each a covariance over its mean, to do arithmetic on both."""
    return np.concatenate([covariances, means[:, None]], axis=1)


def symmetrized_packed(points: Floats) -> Floats:
    """Return packed points or changes with their covariances made symmetric."""
    return pack(points[:, -1], la.symmetrized(points[:, :-1]))


def _factors(gaussians: Gaussians) -> Floats:
    return la.cholesky(gaussians.covariances)


def _whiteners(gaussians: Gaussians) -> Floats:
    whiteners, gaussians._derived[_log_dets] = la.whitener(gaussians.covariances)
    return whiteners


def _precisions(gaussians: Gaussians) -> Floats:
    if _whiteners in gaussians._derived:
        return la.transposed(gaussians.whiteners) @ gaussians.whiteners
    precisions, gaussians._derived[_log_dets] = la.inverse(gaussians.covariances)
    return precisions


def _log_dets(gaussians: Gaussians) -> Floats:
    return la.log_det(gaussians.covariances)
