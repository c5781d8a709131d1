"""Each object's size, which outlasts a partial view and a sensor that only guesses sizes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, Segments, find, row_of_least

from .._matching._boxes import Boxes, in_axes
from .._matching._identifying import Identities
from .._matching._pool import Planar, Pool
from .._state._estimate import Points
from .._state._fields import SIZE

PARTIAL = 0.1
"""What a track that shows only a part of its object counts for."""
_SPREAD = 0.1  # Of the log of a size. A box that is shorter by more is seen only in part.
_MEMORY = 3.0  # The seconds of measurements that a size is the mean of.

_INSTANT = 0.1  # The least seconds that a cycle's measurement stands for.

_PER_SIZE = ("sizes", "precisions", "information")
_RECORD = np.dtype(
    [("id", np.uint64), ("axes", complex)] + [(name, float, 3) for name in _PER_SIZE]
)


@dataclass(frozen=True)
class Extents:
    """For each object. A size that has never been measured is 0."""

    sizes: Floats
    precisions: Floats
    axes: Points
    """The direction of the length, or 0."""
    spins: Floats
    centres: Points
    """Where it was expected or, if it is new or an outline, the centre of its leading box."""
    outlines: Points
    """Empty, or the corners of its measured outline in the frame."""
    remembered: Mask
    """Whether its size is not what its tracks now say."""


class ExtentMemory:
    """A running mean of each size l, weighted by precision: Σ l / σ² over Σ 1 / σ²."""

    def __init__(self) -> None:
        self._records = np.zeros(0, _RECORD)

    def measure(
        self, members: Pool, boxes: Boxes, keys: Indices, objects: Identities, elapsed: float
    ) -> Extents:
        """Return the extents of the objects, of which `keys` gives each member's."""
        records = np.zeros(len(objects.ids), _RECORD)
        found, places = find(objects.ids, self._records["id"])
        records[found] = self._records[places]
        leads = _leading_boxes(members, boxes, keys)
        outlined = boxes.are_outlines[leads]
        records[outlined] = 0  # An outline is what it is now.
        axes = np.where(boxes.are_points[leads], records["axes"], boxes.axes[leads])
        before, best, information = (
            in_axes(records[name], records["axes"], axes) for name in _PER_SIZE
        )

        shapes, (segments, order) = members.estimate.over(SIZE), Segments.sorting(keys)
        values, variances = (
            in_axes(part, boxes.axes, axes[keys])[order]
            for part in (shapes.means, shapes.variances)
        )
        trusts = (shapes.weights * members.input_weights).clip(1e-9)[order, None] * (variances > 0)
        precisions = trusts / (segments.sum(trusts)[segments.owners] * variances).clip(1e-100)
        shortfalls = np.log((before[segments.owners] / values.clip(1e-3)).clip(1.0)) / _SPREAD
        weights = precisions * (PARTIAL + (1 - PARTIAL) * np.exp(-(shortfalls**2) / 2))
        offered = segments.sum(precisions)
        best, present = (
            np.maximum(best, offered),
            segments.sum(precisions * values) / offered.clip(1e-100),
        )
        # If it is now clearly longer, it was seen only in part before.
        information *= np.exp(
            -((np.log((present / before.clip(1e-3)).clip(1.0)) / (3 * _SPREAD)) ** 2) / 2
        )
        seconds = np.where(before > 0, min(max(elapsed, _INSTANT), _MEMORY), _INSTANT)
        information = np.minimum(information + seconds * segments.sum(weights), _MEMORY * best)
        pulls = segments.sum(weights * (values - before[segments.owners]))
        sizes = before + seconds * pulls / information.clip(1e-100)

        records["id"], records["axes"], records["sizes"] = objects.ids, axes, sizes
        records["precisions"], records["information"] = best, information
        awaited = np.zeros(len(self._records), bool)
        awaited[find(self._records["id"], objects.known.ids)[0]], awaited[places] = True, False
        self._records = np.concatenate([records, self._records[awaited]])

        # A mixture states how well it knows a size, so one that is about right stands as it is.
        tolerances = _SPREAD * (np.bincount(keys, members.are_listed) == 0)
        remembered = (abs(sizes - present) > tolerances[:, None] * present).any(axis=1)
        predicted = Planar.of(objects.known, "x", "y")
        expected = np.append(predicted.known, False)[objects.rows] & ~outlined
        places = np.append(predicted.values, 0)[objects.rows]
        centres = np.where(expected, places, members.positions.values[leads])
        outlines = np.zeros((0, 0), complex)
        if outlined.any():
            outlines = (centres[:, None] + boxes.outlines[leads] * axes[:, None]) * outlined[
                :, None
            ]
        return Extents(sizes, best, axes, boxes.spins[leads], centres, outlines, remembered)


def _leading_boxes(members: Pool, boxes: Boxes, keys: Indices) -> Indices:
    """Return each object's longest box, among those with a heading if there are any."""
    headed = members.estimate.over(("yaw",)).known[:, 0] & ~boxes.are_points
    return row_of_least(np.lexsort((-boxes.sizes[:, :2].max(axis=1), ~headed)).argsort(), keys)
