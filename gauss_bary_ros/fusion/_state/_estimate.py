"""A stamped Gaussian mixture with named fields: what the engine takes in and gives out."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Floats, Ids, Indices, Mask, la

from ._fields import columns, union

NANOSECONDS = 1_000_000_000

Points = NDArray[np.complex128]
"""Vectors in the plane, as x + iy."""

UNKNOWN_VARIANCE = 1e6
"""By ROS custom, the variance that a message gives to a field it has no estimate of."""


@dataclass(frozen=True)
class Estimate:
    """n Gaussians over d named fields, at one time (nanoseconds) and in one frame.

    Once screened, a field that a component does not know has a row and column of zeros in its
    covariance. `with_unknowns_marked` turns that back into what messages hold. Such a field may
    still have a mean: a yaw then names the axes of the size and the outline, and any other is a
    guess that is passed on.
    """

    stamp: int
    frame: str
    fields: tuple[str, ...]
    weights: Floats
    means: Floats
    covariances: Floats
    ids: Ids = field(default_factory=lambda: np.zeros(0, np.uint64))
    """Empty, or one for each component. So are `labels` and `heading_flips`."""
    labels: Indices = field(default_factory=lambda: np.zeros(0, np.uint16))
    heading_flips: Mask = field(default_factory=lambda: np.zeros(0, bool))
    """Whose yaw may be off by half a turn, by the publisher's own word."""
    apparent_rates: Floats = field(default_factory=lambda: np.zeros((0, 2, 6)))
    """Empty, or (n, 2, 6): rates of the `POSE` fields from successive messages, and variances."""
    outlines: Points = field(default_factory=lambda: np.zeros((0, 0), complex))
    """Empty, or (n, k): the corners of each measured outline, about its x and y and along its yaw.

    A shorter one repeats its last corner, and a component without one has zeros."""
    elevations: Floats = field(default_factory=lambda: np.zeros(0))
    """Empty, or, in place of a field z, where each lies in the plane in which it was tracked."""

    @classmethod
    def empty(cls, stamp: int, frame: str, fields: tuple[str, ...] = ()) -> Estimate:
        """Return the estimate that says "I see nothing"."""
        size = len(fields)
        return cls(
            stamp, frame, fields, np.zeros(0), np.zeros((0, size)), np.zeros((0, size, size))
        )

    @classmethod
    def join(cls, parts: list[Estimate]) -> Estimate:
        """Return estimates of one time and frame, all with ids, end to end over all fields."""
        fields = union(part.fields for part in parts)
        wide = [part.over(fields) for part in parts]
        return cls(
            parts[0].stamp,
            parts[0].frame,
            fields,
            np.concatenate([part.weights for part in wide]),
            np.concatenate([part.means for part in wide]),
            np.concatenate([part.covariances for part in wide]),
            np.concatenate([part.ids for part in wide]),
            np.concatenate([part.classes for part in wide]),
            np.concatenate([part.flips for part in wide]),
            _joined_rates(parts),
            _joined_outlines(parts),
            _joined_elevations(wide),
        )

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def variances(self) -> Floats:
        """The diagonals of the covariances, (n, d)."""
        return self.covariances.diagonal(axis1=1, axis2=2)

    @cached_property
    def known(self) -> Mask:
        """Which fields each screened component has an estimate of, (n, d)."""
        known = self.variances > 0
        known.flags.writeable = False
        return known

    @cached_property
    def complete(self) -> bool:
        """Whether every component knows every field."""
        return bool(self.known.all())

    @property
    def classes(self) -> Indices:
        """A label for each component, 0 where the message had none."""
        return self.labels if len(self.labels) else np.zeros(len(self), np.uint16)

    @property
    def flips(self) -> Mask:
        """`heading_flips` for each component, False where the message had none."""
        return self.heading_flips if len(self.heading_flips) else np.zeros(len(self), bool)

    def changed(self, **changes: Any) -> Estimate:
        """Like `dataclasses.replace`, in a quarter of the time: a cycle makes dozens of copies."""
        copy = object.__new__(Estimate)
        vars(copy).update(vars(self), **changes)
        if "covariances" in changes:
            vars(copy).pop("known", None)
            vars(copy).pop("complete", None)
        return copy

    def select(self, rows: Indices | Mask) -> Estimate:
        """Return some of the components."""
        return self.changed(
            weights=self.weights[rows],
            means=self.means[rows],
            covariances=self.covariances[rows],
            ids=self.ids[rows] if len(self.ids) else self.ids,
            labels=self.labels[rows] if len(self.labels) else self.labels,
            heading_flips=self.flips[rows],
            apparent_rates=self.apparent_rates[rows]
            if len(self.apparent_rates)
            else self.apparent_rates,
            outlines=self.outlines[rows] if len(self.outlines) else self.outlines,
            elevations=self.elevations[rows] if len(self.elevations) else self.elevations,
        )

    def over(self, fields: tuple[str, ...]) -> Estimate:
        """Return the marginal over `fields`, in that order; those it lacks are unknown."""
        if fields == self.fields:
            return self
        count, size = len(self), len(fields)
        *_, new, old = _shared_columns(fields, self.fields)
        covariances = np.zeros((count, size**2))
        covariances[:, new] = self.covariances.reshape(count, len(self.fields) ** 2)[:, old]
        return self.changed(
            fields=fields,
            means=self.means_over(fields),
            covariances=covariances.reshape(count, size, size),
            elevations=self.elevations[:0] if "z" in fields else self.elevations,
        )

    def means_over(self, fields: tuple[str, ...]) -> Floats:
        """Return a copy of the means of `fields`, with 0 for those it lacks."""
        new, old, *_ = _shared_columns(fields, self.fields)
        means = np.zeros((len(self), len(fields)))
        means[:, new] = self.means[:, old]
        if len(self.elevations) and "z" in fields:
            means[:, fields.index("z")] = self.elevations
        return means

    def with_unknowns_marked(self) -> Estimate:
        """Return it with `UNKNOWN_VARIANCE` on unknown fields, which makes it positive definite."""
        if self.complete:
            return self
        marks = UNKNOWN_VARIANCE * ~self.known[:, :, None] * la.identity(len(self.fields))
        return self.changed(covariances=self.covariances + marks)

    def without_marks(self) -> Estimate:
        """Undo `with_unknowns_marked`."""
        known = self.variances != UNKNOWN_VARIANCE
        known |= ~known.any(axis=1, keepdims=True)
        return self.changed(covariances=self.covariances * la.outer(known))


@lru_cache(maxsize=256)
def _shared_columns(first: tuple[str, ...], second: tuple[str, ...]) -> tuple[Indices, ...]:
    """Return where the common fields stand in each layout, and in its flattened covariance."""
    shared = [name for name in first if name in second]
    one, two = (np.array(columns(layout, shared), np.intp) for layout in (first, second))
    pairs = (one[:, None] * len(first) + one).ravel(), (two[:, None] * len(second) + two).ravel()
    return one, two, *pairs


def _joined_elevations(parts: list[Estimate]) -> Floats:
    if not any(len(part.elevations) for part in parts):
        return np.zeros(0)
    return np.concatenate([part.means_over(("z",))[:, 0] for part in parts])


def _joined_rates(parts: list[Estimate]) -> Floats:
    if not any(len(part.apparent_rates) for part in parts):
        return parts[0].apparent_rates
    return np.concatenate(
        [
            part.apparent_rates if len(part.apparent_rates) else np.zeros((len(part), 2, 6))
            for part in parts
        ]
    )


def _joined_outlines(parts: list[Estimate]) -> Points:
    corners = max(part.outlines.shape[1] * len(part.outlines[:1]) for part in parts)
    if not corners:
        return np.zeros((0, 0), complex)
    return np.concatenate(
        [
            np.pad(part.outlines, ((0, 0), (0, corners - part.outlines.shape[1])), "edge")
            if len(part.outlines)
            else np.zeros((len(part), corners), complex)
            for part in parts
        ]
    )


def as_columns(points: Points) -> Floats:
    """Return x and y, (n, 2)."""
    return np.column_stack([points.real, points.imag])


def median_of(points: Points) -> complex:
    """Return the median along each axis."""
    return complex(np.median(points.real), np.median(points.imag))


def padded(covariances: Floats, known: Mask) -> Floats:
    """Return covariances over the `known` fields, and the identity over the others.

    Matrices of any set of fields can then be factorised in one batch.
    """
    if known.all():
        return covariances
    return np.where(known[:, :, None] & known[:, None], covariances, la.identity(known.shape[1]))
