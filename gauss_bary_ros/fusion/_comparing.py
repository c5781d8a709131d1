"""Which components lie near each other, judged on the fields that both know."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from scipy.special import chdtri

from gauss_bary_ros.core import _linalg as la
from gauss_bary_ros.core._arrays import Floats, Indices, Mask
from gauss_bary_ros.core._gaussians import Gaussians
from gauss_bary_ros.core._measures import resolve
from gauss_bary_ros.core._merging import classes_differ, in_batches

from ._borrowing import Lags
from ._estimate import Estimate, padded
from ._fields import ANGLES, columns
from ._neighbours import neighbours
from ._orientation import matrices_of, turned_states, wrapped


class Comparison:
    """Compares rows of one estimate. `flips` marks those whose heading may be off by π."""

    def __init__(self, estimate: Estimate, flips: Mask, lags: Lags | None = None) -> None:
        self.estimate, self._flips, self._lags = estimate, flips, lags
        self._known = estimate.known
        self._variances = lags.widened_variances(estimate) if lags else estimate.variances
        self._angles = columns(estimate.fields, ANGLES)
        self._yaw = columns(estimate.fields, ["yaw"])

    def candidates(self, left: Indices, right: Indices, reach: float) -> tuple[Indices, Indices]:
        """Return pairs, as places in `left` and `right`, that may lie within `reach` in χ²."""
        firsts, seconds = neighbours(self.estimate, reach * self._variances, left, right)
        labels = self.estimate.classes
        allowed = ~classes_differ(labels[left[firsts]], labels[right[seconds]])
        return firsts[allowed], seconds[allowed]

    def share_fields(self, firsts: Indices, seconds: Indices) -> Mask:
        """Return which pairs know at least one field in common."""
        return np.asarray((self._known[firsts] & self._known[seconds]).any(axis=1))

    def margins(self, firsts: Indices, seconds: Indices, gate: float) -> Floats:
        """Return the gate less each pair's squared Mahalanobis distance: negative if outside."""
        gates = gate_sizes(gate, len(self.estimate.fields))

        def margins(ones: Floats, others: Floats, offsets: Floats, shared: Mask) -> Floats:
            return gates[shared.sum(axis=1)] - la.log_det_and_distance(ones + others, offsets)[1]

        return self._over_shared_fields(margins, firsts, seconds)

    def bhattacharyya(self, firsts: Indices, seconds: Indices) -> Floats:
        """Return each pair's Bhattacharyya distance, which also tells wide from narrow."""

        def distances(ones: Floats, others: Floats, offsets: Floats, shared: Mask) -> Floats:
            p, q = Gaussians(offsets, ones), Gaussians(np.zeros_like(offsets), others)
            return np.where(shared.any(axis=1), resolve("bhattacharyya").divergence(p, q), np.inf)

        return self._over_shared_fields(distances, firsts, seconds)

    def _over_shared_fields(
        self,
        function: Callable[[Floats, Floats, Floats, Mask], Floats],
        firsts: Indices,
        seconds: Indices,
    ) -> Floats:
        """Evaluate a function of each pair's two covariances, its offset and what it shares."""

        def evaluate(batch: slice) -> Floats:
            ones, others = firsts[batch], seconds[batch]
            shared = self._known[ones] & self._known[others]
            p, q = self._side_by_side(ones, others, shared)
            offsets = self._wrapped(p.means - q.means, self._flips[ones] | self._flips[others])
            pair = padded(p.covariances, shared), padded(q.covariances, shared)
            return function(*pair, offsets * shared, shared)

        return in_batches(evaluate, len(firsts), len(self.estimate.fields))

    def _side_by_side(self, ones: Indices, others: Indices, shared: Mask) -> list[Gaussians]:
        """Return both sides. Steep orientations, whose angles mislead, are seen from the first."""
        gaussians, angles = Gaussians(self.estimate.means, self.estimate.covariances), self._angles
        sides = [gaussians[ones], gaussians[others]]
        if self._lags:
            self._lags.catch_up(sides[0], ones, sides[1])
            self._lags.catch_up(sides[1], others, sides[0])
        if len(angles) == 3:
            firsts = sides[0].means[:, angles]
            rows = np.flatnonzero(shared[:, angles].all(axis=1) & (np.cos(firsts[:, 1]) < 0.5))
            back = la.transposed(matrices_of(firsts[rows]))
            for side in sides if len(rows) else ():
                side.means[rows], side.covariances[rows] = turned_states(
                    side.means[rows], side.covariances[rows], angles, back
                )
        return sides

    def _wrapped(self, offsets: Floats, flips: Mask) -> Floats:
        if self._angles:
            offsets[:, self._angles] = wrapped(offsets[:, self._angles])
        if self._yaw and flips.any():
            offsets[flips, self._yaw] = 0.5 * wrapped(2 * offsets[flips, self._yaw])
        return offsets


@functools.lru_cache(maxsize=64)
def gate_sizes(gate: float, most_fields: int) -> Floats:
    """Return the χ² quantile of `gate` by the number of fields; with none, nothing passes."""
    return np.concatenate([[-1.0], chdtri(np.arange(1, most_fields + 1), 1 - gate)])
