"""The road, and the boxes that stand on it at one time."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Floats, Indices, Mask
from gauss_bary_ros.fusion import CLASSES

Points = NDArray[np.complex128]

LANE = 3.2  # m. Two lanes lie right of the centre line, and the oncoming one left of it.
BLOCK = 150.0  # m of road with one traffic light
BEHIND, AHEAD = 80.0, 150.0  # m from the sensors, beyond which none of them sees

UNKNOWN, CAR, TRUCK, BUS, BICYCLE, PEDESTRIAN, CONE = map(
    CLASSES.index, ("unknown", "car", "truck", "bus", "bicycle", "pedestrian", "hazard")
)
_SIZES = {
    UNKNOWN: (1.2, 0.8, 0.8),
    CAR: (4.5, 1.8, 1.5),
    TRUCK: (8.5, 2.4, 3.3),
    BUS: (12.0, 2.5, 3.2),
    BICYCLE: (1.8, 0.6, 1.7),
    PEDESTRIAN: (0.6, 0.6, 1.7),
    CONE: (0.4, 0.4, 0.7),
}
_TIGHTEST_RADIUS = 250.0  # m
_BEND_LENGTH = 150.0  # m of road to a radian of the sine that its heading follows


def random_size(label: int, random: np.random.Generator) -> Floats:
    """A length, width and height near those typical of the class."""
    return np.multiply(_SIZES[label], random.uniform([0.88, 0.95, 0.9], [1.1, 1.05, 1.1]))


def some(low: float, high: float, density: float, random: np.random.Generator) -> int:
    """A count between the limits, times the density."""
    return round(random.uniform(low, high) * density)


class Road:
    """A gently winding centre line. A *place* on it is metres along, plus i times metres left."""

    def __init__(self, length: float, random: np.random.Generator) -> None:
        self._bearing = random.uniform(-np.pi, np.pi)
        self._bend = random.uniform(-1, 1) / _TIGHTEST_RADIUS
        self._marks = np.arange(-2 * BLOCK, length + 2 * BLOCK)
        centres = np.cumsum(np.exp(1j * self._heading(self._marks - 0.5)))
        self._centres = centres - centres[self._marks == 0]

    def to_map(self, places: Points, rates: Points) -> tuple[Points, Points, Floats]:
        """The positions and velocities of moving places, and the road's heading at each."""
        headings = self._heading(places.real)
        tangents = np.exp(1j * headings)
        centres = np.interp(places.real, self._marks, self._centres)
        curvatures = self._bend * np.cos(places.real / _BEND_LENGTH)
        velocities = tangents * (rates - curvatures * places.imag * rates.real)
        return centres + 1j * places.imag * tangents, velocities, headings

    def _heading(self, along: Floats) -> Floats:
        return self._bearing + self._bend * _BEND_LENGTH * np.sin(along / _BEND_LENGTH)


@dataclass(frozen=True)
class Boxes:
    """Things on the street at one time, in the map."""

    ids: Indices
    labels: Indices
    sizes: Floats
    positions: Points
    velocities: Points
    yaws: Floats
    present: Mask
    """False for what has just gone, while trackers may still coast on it."""

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Indices | Mask) -> Boxes:
        return Boxes(*(getattr(self, column.name)[rows] for column in fields(self)))

    def followed_by(self, others: Boxes) -> Boxes:
        names = [column.name for column in fields(self)]
        return Boxes(*(np.concatenate([getattr(self, n), getattr(others, n)]) for n in names))

    @property
    def axes(self) -> Points:
        """Unit vectors from rear to front."""
        return np.exp(1j * self.yaws)
