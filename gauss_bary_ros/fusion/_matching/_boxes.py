"""Where on an object a track may lie, given the sizes that are stated."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask

from .._config._classes import typical_widths
from .._state._estimate import Estimate, Points, as_columns
from .._state._fields import SIZE, columns
from ._model import AT_THE_ENDS, LEAST_REACH, SIZE_SPREAD, TOO_WIDE

_GUESS = 1.0  # m². A width that is stated with a greater variance says nothing of the object.


@dataclass(frozen=True)
class Boxes:
    """The measured extent of each component. What is not measured is 0."""

    sizes: Floats
    """Length, width and height, (n, 3)."""
    axes: Points
    """The direction of the length, as a unit vector."""
    spins: Floats
    outlines: Points
    labels: Indices
    are_returns: Mask
    """The points that may be any part of an object, as a radar's: listed, or of no class."""

    @classmethod
    def of(cls, estimate: Estimate, listed: Mask | bool = True) -> Boxes | None:
        """Return them, or None if no component can have a size."""
        return cls.measured(estimate, listed) if "width" in estimate.fields else None

    @classmethod
    def measured(cls, estimate: Estimate, listed: Mask | bool) -> Boxes:
        """The yaw of a `listed` component gives the axes of its size, even if it is no heading."""
        shape = estimate.over((*SIZE, "yaw", "vyaw"))
        known, means = shape.known, shape.means
        measured = known[:, :3] & (means[:, :3] > 0) & (shape.variances[:, 1:2] <= _GUESS)
        measured[:, :2] = measured[:, :2].all(axis=1, keepdims=True)
        oriented = measured[:, 0] & (known[:, 3] | (listed & ("yaw" in estimate.fields)))
        axes, spins = np.exp(1j * means[:, 3]) * oriented, means[:, 4] * known[:, 4]
        labels = estimate.classes
        are_returns = ~measured[:, 0] & (listed | (labels == 0))
        return cls(means[:, :3] * measured, axes, spins, estimate.outlines, labels, are_returns)

    @cached_property
    def are_points(self) -> Mask:
        return np.asarray(self.sizes[:, 0] == 0)

    @property
    def are_outlines(self) -> Mask:
        if not len(self.outlines):
            return np.zeros(len(self.axes), bool)
        return np.asarray(self.outlines.any(axis=1))

    def larger_first(self, ones: Indices, others: Indices) -> tuple[Indices, Indices]:
        """Return the pairs with the longer box first."""
        lengths = self.sizes[:, :2].max(axis=1)
        swapped = lengths[others] > lengths[ones]
        return np.where(swapped, others, ones), np.where(swapped, ones, others)

    def seen_along(self, rows: Indices, axes: Points) -> Floats:
        return in_axes(self.sizes[rows], self.axes[rows], axes)

    def slacks(self, boxes: Indices, rows: Indices) -> Floats:
        """Return how far from a box's centre each track may lie along, across and above it.

        A shorter box may be either end of it, and a point may be anywhere on it.
        """
        slacks = (self.sizes[boxes] - self.seen_along(rows, self.axes[boxes])).clip(0.0) / 2
        slacks[:, 1:] *= self.are_points[rows, None]
        slacks[:, :2] *= self.axes[boxes, None] != 0
        return np.asarray(slacks)

    def unexplained(
        self, boxes: Indices, rows: Indices, offsets: Floats, fields: tuple[str, ...]
    ) -> tuple[Floats, Floats]:
        """Return each track's offset from its box less the slack, and the free space beside it."""
        offsets, plane = offsets.copy(), columns(fields, ("x", "y"))
        axes, slacks = self.axes[boxes], self.slacks(boxes, rows)
        places = offsets[:, plane] @ [1, 1j] * axes.conj()
        on_box = clipped(places, slacks)
        widths = self.sizes[boxes, 1] + self.seen_along(rows, axes)[:, 1]
        sideways = (abs(places.imag) - (widths / 2).clip(LEAST_REACH)).clip(0.0)
        lengthways = (abs(places.real) - slacks[:, 0].clip(LEAST_REACH)).clip(0.0)
        lengthways *= AT_THE_ENDS * self.are_points[rows]
        gaps = np.copysign(lengthways, places.real) + 1j * np.copysign(sideways, places.imag)
        if len(self.outlines):
            outlined = self.are_outlines
            pairs = np.flatnonzero(outlined[boxes] & ~outlined[rows])
            nearest = _nearest_within(self.outlines[boxes[pairs]], places[pairs])
            beyond, radii = places[pairs] - nearest, self.sizes[rows[pairs], :2].max(axis=1) / 2
            gaps[pairs] = beyond * (1 - radii / abs(beyond).clip(1e-9)).clip(0.0)
            on_box[pairs] = np.where(self.are_points[rows[pairs]], nearest, on_box[pairs])
        offsets[:, plane] -= as_columns(on_box * axes)
        if "z" in fields:
            z = fields.index("z")
            offsets[:, z] -= offsets[:, z].clip(-slacks[:, 2], slacks[:, 2])
        if len(velocity := columns(fields, ("vx", "vy"))) == 2 and self.spins.any():
            sweeps = 1j * self.spins[boxes] * on_box * axes  # The end of a turning bus swings out.
            slips = offsets[:, velocity] @ [1, 1j]
            shares = (slips * sweeps.conj()).real / abs(sweeps).clip(1e-9) ** 2
            offsets[:, velocity] -= as_columns(shares.clip(0.0, 1.0) * sweeps)
        return offsets, as_columns(gaps * axes)

    def mismatches(self, boxes: Indices, rows: Indices) -> Floats:
        """Return the χ² of the widths and heights. Lengths differ with the part that is seen."""
        wholes, sizes = self.sizes[boxes, 1:], self.seen_along(rows, self.axes[boxes])[:, 1:]
        ratios = np.log(np.where(wholes * sizes > 0, wholes / sizes, 1.0))
        return np.asarray((ratios**2).sum(axis=1) / SIZE_SPREAD**2)

    def headroom(self, boxes: Indices, rows: Indices, rises: Floats) -> Floats:
        """Return the free space between each box and a track whose centre is so far above it."""
        heights = self.sizes[boxes, 2]
        return (abs(rises) - (heights + self.sizes[rows, 2]) / 2).clip(0.0) * (heights > 0)

    def outsize(self, boxes: Indices, rows: Indices) -> Mask:
        """Return the boxes of no class that are far too wide to be of their point's class."""
        typical = typical_widths(self.labels[rows]) * self.are_points[rows]
        too_wide = self.sizes[boxes, :2].min(axis=1) > TOO_WIDE * typical
        return np.asarray(too_wide & (typical > 0) & (self.labels[boxes] == 0))


def in_axes(sizes: Floats, own: Points, wanted: Points) -> Floats:
    """Return sizes along their `own` axes with length and width exchanged if those lie across."""
    crosswise = ((own * wanted.conj()) ** 2).real < 0
    return np.where(crosswise[:, None], sizes[:, [1, 0, 2]], sizes)


def clipped(places: Points, slacks: Floats) -> Points:
    """Return the nearest point within ± the slacks along and across."""
    along, across = slacks[:, 0], slacks[:, 1]
    return places.real.clip(-along, along) + 1j * places.imag.clip(-across, across)


def _nearest_within(polygons: Points, places: Points) -> Points:
    """Return each place if it is inside its polygon, and else the nearest point of the edge."""
    starts = polygons - places[:, None]
    edges = np.roll(starts, -1, axis=1) - starts
    shares = (-(starts * edges.conj()).real / abs(edges).clip(1e-9) ** 2).clip(0.0, 1.0)
    feet = starts + shares * edges
    windings = np.angle((starts + edges) * starts.conj()).sum(axis=1)
    nearest = feet[np.arange(len(feet)), abs(feet).argmin(axis=1)]
    return np.asarray(places + nearest * (abs(windings) < np.pi))
