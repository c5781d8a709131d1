"""Each object's extent, which outlasts a partial view and a sensor that only guesses sizes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, find, row_of_least

from .._matching._boxes import Boxes, in_axes
from .._matching._identifying import Identities
from .._matching._model import LONGEST_STEP
from .._matching._pool import Planar, Pool
from .._state._estimate import Points
from .._state._fields import SIZE
from ._sizes import SPREAD, SizeMeans

_RECORD = np.dtype([("id", np.uint64), ("axes", complex), ("means", float, (3, 3))])


@dataclass(frozen=True)
class Extents:
    """For each object. A size that has never been measured is 0."""

    sizes: Floats
    precisions: Floats
    axes: Points
    """The direction of the length, or 0."""
    leads: Indices
    """The member that has its longest box, among those with a heading if there are any."""
    centres: Points
    """Where it was expected or, if that is not known or it is an outline, where its lead is."""
    remembered: Mask
    """Whether its size is not what its tracks now say."""


class ExtentMemory:
    """Remembers the size of each object of late."""

    def __init__(self) -> None:
        self._records = np.zeros(0, _RECORD)

    def measure(
        self, members: Pool, boxes: Boxes, keys: Indices, objects: Identities, elapsed: float
    ) -> Extents:
        """Return the objects' extents, from members whose boxes are stated along common axes."""
        records = np.zeros(len(objects.ids), _RECORD)
        found, places = find(objects.ids, self._records["id"])
        records[found] = self._records[places]
        shapes = members.estimate.over((*SIZE, "yaw"))
        headed = shapes.known[:, 3] & ~boxes.are_points
        leads = row_of_least(np.lexsort((-boxes.sizes[:, :2].max(axis=1), ~headed)).argsort(), keys)
        outlined = boxes.are_outlines[leads]
        records[outlined] = 0  # An outline is what it is now.

        axes = _axes(members, boxes, leads, records["axes"])
        past = SizeMeans(*records["means"].swapaxes(0, 1))
        # The same box may now be stated with its side as its front.
        turned = np.diff(past.sizes[:, :2])[:, 0] * np.diff(boxes.sizes[leads, :2])[:, 0] < 0
        if turned.any():
            past = SizeMeans(*(in_axes(part, records["axes"] * turned, axes) for part in past))
        trusts = (shapes.weights * members.input_weights).clip(1e-9)
        means, sizes, present = past.updated(
            shapes.means[:, :3], shapes.variances[:, :3], trusts, keys, min(elapsed, LONGEST_STEP)
        )
        records["id"], records["axes"], records["means"] = objects.ids, axes, np.stack(means, 1)
        awaited = np.zeros(len(self._records), bool)
        awaited[find(self._records["id"], objects.known.ids)[0]], awaited[places] = True, False
        self._records = np.concatenate([records, self._records[awaited]])

        # A mixture states how well it knows a size, so one that is about right stands as it is.
        tolerances = SPREAD * (np.bincount(keys, members.are_listed) == 0)
        remembered = (abs(sizes - present) > tolerances[:, None] * present).any(axis=1)
        centres = _centres(members, leads, objects, outlined)
        return Extents(sizes, means.precisions, axes, leads, centres, remembered)


def _axes(members: Pool, boxes: Boxes, leads: Indices, last: Points) -> Points:
    """Return those of the leading box or else the last, which follow a course that was theirs."""
    courses = np.exp(1j * np.angle(members.motions.values[leads]))
    along = members.moving[leads] & (((courses * last.conj()) ** 2).real > 0.5)
    return np.where(boxes.are_points[leads], np.where(along, courses, last), boxes.axes[leads])


def _centres(members: Pool, leads: Indices, objects: Identities, outlined: Mask) -> Points:
    places, velocities = Planar.of(objects.known, "x", "y"), Planar.of(objects.known, "vx", "vy")
    placed, paced = (np.append(one.known, False)[objects.rows] for one in (places, velocities))
    predicted = placed & (paced | ~members.moving[leads]) & ~outlined
    return np.where(
        predicted, np.append(places.values, 0)[objects.rows], members.positions.values[leads]
    )
