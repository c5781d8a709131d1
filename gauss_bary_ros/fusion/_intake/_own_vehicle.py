"""Our own vehicle among the tracks of someone who sees it, such as a roadside unit."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Mask

from .._config._classes import typical_widths
from .._config._settings import Settings
from .._frames._rigid_motion import Pose
from .._matching._gating import gate_radii
from .._matching._pool import Planar
from .._state._estimate import NANOSECONDS, Estimate

_MEMORY = 2.0  # Seconds for which an id that was in the footprint's middle may stray off it.
_LEAST_WIDTH = 0.5  # Of the footprint's. What is narrower is something else, wherever it is.


class OwnVehicle:
    """Finds at most one track a message. In doubt it finds none, so that a bystander is kept."""

    def __init__(self) -> None:
        self._id, self._last_inside = np.zeros(0, np.uint64), 0

    def among(self, estimate: Estimate, vehicle: Pose, settings: Settings) -> Mask:
        """Return which track lies on `ego_footprint`, and is of a size and height to be us."""
        rear, front, right, left = settings.ego_limits
        positions = Planar.of(estimate, "x", "y")
        heading = np.exp(1j * np.arctan2(vehicle.rotation[1, 0], vehicle.rotation[0, 0]))
        places = (positions.values - complex(*vehicle.translation[:2])) / heading
        beyond = abs(places - places.real.clip(rear, front) - 1j * places.imag.clip(right, left))

        shape = estimate.over(("width", "height", "z"))
        widths, heights, zs = (shape.means * shape.known).T
        widths = np.where(widths > 0, widths, typical_widths(estimate.classes))
        possible = positions.known & ((widths == 0) | (widths >= _LEAST_WIDTH * (left - right)))
        # A gantry or a bridge begins higher above child_frame than any vehicle's width.
        possible &= ~shape.known[:, 2] | (zs - heights / 2 - vehicle.translation[2] < left - right)

        allowed = np.zeros(len(estimate))
        if len(estimate.ids) and estimate.stamp - self._last_inside < _MEMORY * NANOSECONDS:
            allowed = gate_radii(settings.gate, positions.variances) * np.isin(
                estimate.ids, self._id
            )
        found, rows = np.zeros(len(estimate), bool), np.flatnonzero(possible & (beyond <= allowed))
        if len(rows):
            centre = complex(rear + front, right + left) / 2
            row = rows[np.lexsort((abs(places[rows] - centre), allowed[rows] == 0))[0]]
            found[row] = True
            inner = 2 * (places[row] - centre)
            if 2 * abs(inner.real) < front - rear and 2 * abs(inner.imag) < left - right:
                self._id, self._last_inside = estimate.ids[row : row + 1], estimate.stamp
        return found
