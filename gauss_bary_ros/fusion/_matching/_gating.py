"""Which components lie near each other, judged on the fields that both know."""

from __future__ import annotations

import functools
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from gauss_bary_ros.core._internal import (
    Floats,
    Gaussians,
    Indices,
    Mask,
    classes_differ,
    in_batches,
    la,
    resolve,
)

from .._state._estimate import Estimate, padded
from .._state._fields import ANGLES, SIZE, columns
from .._state._footprints import are_round, elongations_of
from .._state._motion_compensation import MotionCompensation
from .._state._orientation import matrices_of, turned_states, wrapped
from ._neighbours import neighbours

# rad². With it, a round object's heading still tells walkers apart, but cannot alone split a match.
_ROUND_HEADING_VARIANCE = 0.8


class Gating:
    """Compares rows of one estimate. `flips` marks those whose heading may be off by π.

    Sizes are left out, since sensors see different parts of an object.
    """

    def __init__(
        self,
        estimate: Estimate,
        flips: Mask,
        ages: Floats | None = None,
        ignored: Collection[str] = (),
    ) -> None:
        """With `ages`, a component that lacks a rate is moved at that of the one it is held to."""
        fields = tuple(name for name in estimate.fields if not (name in SIZE or name in ignored))
        self._elongations = elongations_of(estimate)
        estimate = _with_round_headings_doubted(estimate)
        self.estimate = estimate = estimate.over(fields or estimate.fields)
        self._flips, self._known = flips, estimate.known
        self._compensation = None if ages is None else MotionCompensation(estimate, ages)
        self.variances = (
            self._compensation.widened_variances(estimate)
            if self._compensation
            else estimate.variances
        )
        """With what a component that lacks a rate may have moved by."""
        self._angles = columns(estimate.fields, ANGLES)
        self._yaw = columns(estimate.fields, ["yaw"])

    def candidates(self, left: Indices, right: Indices, reach: float) -> tuple[Indices, Indices]:
        """Return pairs, as places in `left` and `right`, that may be of one class and within χ²."""
        firsts, seconds = neighbours(self.estimate, reach * self.variances, left, right)
        labels = self.estimate.classes
        allowed = ~classes_differ(labels[left[firsts]], labels[right[seconds]])
        return firsts[allowed], seconds[allowed]

    def share_fields(self, firsts: Indices, seconds: Indices) -> Mask:
        """Return which pairs know at least one field in common."""
        return np.asarray(self._shared(firsts, seconds).any(axis=1))

    def differences(self, firsts: Indices, seconds: Indices) -> tuple[Floats, Floats, Mask]:
        """Return the covariance and mean of first less second, and the fields that both know."""
        ones, others, offsets = self._compared(firsts, seconds)
        return ones + others, offsets, self._shared(firsts, seconds)

    def squared_distances(self, firsts: Indices, seconds: Indices) -> Floats:
        """Return each pair's squared Mahalanobis distance, e' (S₁ + S₂)⁻¹ e."""

        def evaluate(batch: slice) -> Floats:
            ones, others, offsets = self._compared(firsts[batch], seconds[batch])
            return la.log_det_and_distance(ones + others, offsets)[1]

        return in_batches(evaluate, len(firsts), len(self.estimate.fields))

    def margins(self, firsts: Indices, seconds: Indices, gate: float) -> Floats:
        """Return the gate less each pair's squared distance: negative if outside."""
        counts = -1 if self.estimate.complete else self._shared(firsts, seconds).sum(axis=1)
        gates = gate_sizes(gate, len(self.estimate.fields))[counts]
        return np.asarray(gates - self.squared_distances(firsts, seconds))

    def distances_over(
        self, firsts: Indices, seconds: Indices, fields: Mask
    ) -> tuple[Indices, Floats]:
        """Return how many of the `fields` each pair shares, and its squared distance over them."""
        ones, others, offsets = self._compared(firsts, seconds)
        used = self._shared(firsts, seconds) & fields
        squares = la.log_det_and_distance(padded(ones + others, used), offsets * used)[1]
        return np.asarray(used.sum(axis=1)), squares

    def bhattacharyya(self, firsts: Indices, seconds: Indices) -> Floats:
        """Return each pair's Bhattacharyya distance, which also tells wide from narrow."""

        def evaluate(batch: slice) -> Floats:
            ones, others, offsets = self._compared(firsts[batch], seconds[batch])
            p, q = Gaussians(offsets, ones), Gaussians(np.zeros_like(offsets), others)
            return resolve("bhattacharyya").divergence(p, q)

        distances = in_batches(evaluate, len(firsts), len(self.estimate.fields))
        return np.where(self.share_fields(firsts, seconds), distances, np.inf)

    def _shared(self, firsts: Indices, seconds: Indices) -> Mask:
        return np.asarray(self._known.take(firsts, 0) & self._known.take(seconds, 0))

    def _compared(self, ones: Indices, others: Indices) -> tuple[Floats, Floats, Floats]:
        """Return each pair's two covariances and its offset, over the fields that both know."""
        p, q = self._side_by_side(ones, others)
        offsets = p.means - q.means
        if self._angles:
            offsets = self._wrapped(offsets, ones, others)
        if self.estimate.complete:
            return p.covariances, q.covariances, offsets
        shared = self._shared(ones, others)
        return padded(p.covariances, shared), padded(q.covariances, shared), offsets * shared

    def _side_by_side(self, ones: Indices, others: Indices) -> list[Gaussians]:
        """Return both sides. Steep orientations, whose angles mislead, are seen from the first."""
        gaussians, angles = Gaussians(self.estimate.means, self.estimate.covariances), self._angles
        sides = [gaussians[ones], gaussians[others]]
        if self._compensation:
            self._compensation.extrapolate(sides[0], ones, sides[1])
            self._compensation.extrapolate(sides[1], others, sides[0])
        if len(angles) == 3:
            firsts, shared = sides[0].means[:, angles], self._shared(ones, others)
            rows = np.flatnonzero(shared[:, angles].all(axis=1) & (np.cos(firsts[:, 1]) < 0.5))
            back = la.transposed(matrices_of(firsts[rows]))
            for side in sides if len(rows) else ():
                side.means[rows], side.covariances[rows] = turned_states(
                    side.means[rows], side.covariances[rows], angles, back
                )
        return sides

    def _wrapped(self, offsets: Floats, ones: Indices, others: Indices) -> Floats:
        flips = self._flips[ones] | self._flips[others]
        offsets[:, self._angles] = wrapped(offsets[:, self._angles])
        if self._yaw and flips.any():
            exchanged = (self._elongations[ones] * self._elongations[others])[flips] < 0
            symmetries = np.where(exchanged, 4, 2)
            offsets[flips, self._yaw] = wrapped(symmetries * offsets[flips, self._yaw]) / symmetries
        return offsets


def _with_round_headings_doubted(estimate: Estimate) -> Estimate:
    if not (is_round := are_round(estimate)).any():
        return estimate
    yaw, covariances = estimate.fields.index("yaw"), estimate.covariances.copy()
    covariances[is_round, yaw, yaw] += _ROUND_HEADING_VARIANCE
    return replace(estimate, covariances=covariances)


@functools.lru_cache(maxsize=64)
def gate_sizes(gate: float, most_fields: int) -> Floats:
    """Return the χ² quantile of `gate` by the number of fields; with none, nothing passes."""
    return np.concatenate([[-1.0], chdtri(np.arange(1, most_fields + 1), 1 - gate)])


def gate_radii(gate: float, traces: Floats) -> Floats:
    """Return the radius of the gate of a round Gaussian in the plane, from its trace."""
    return np.sqrt(gate_sizes(gate, 2)[2] / 2 * traces)
