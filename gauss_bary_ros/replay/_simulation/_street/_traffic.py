"""Three lanes of vehicles that follow one another and queue at red lights.

Each lane is a ring that travels with the sensors: a vehicle that leaves it out of sight at one end
comes in at the other as a new one, so that the traffic never thins out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices

from ._road import AHEAD, BEHIND, BLOCK, BUS, CAR, LANE, TRUCK, Boxes, Road, random_size, some

TOP_SPEED = 13.5  # m/s, above every vehicle's

_STEP = 0.05  # s
_CRUISE = (6.0, 12.0)  # m/s, the range of the lanes' speeds
_LARGE_SHARE = 0.2  # of vehicles that are trucks or buses
_RED_SHARE = 0.6  # of lights that turn red as the sensors enter their block
_SWAY = 0.2  # m to either side of the lane's middle
_EGO = 2  # The third vehicle of the first lane carries the sensors.
# Of each lane: its middle, its direction, and the range in which its first vehicle starts.
_LANES = ((-0.5 * LANE, 1, (25, 45)), (-1.5 * LANE, 1, (15, 45)), (0.5 * LANE, -1, (-90, -40)))
# The intelligent driver model (Treiber, Hennecke and Helbing, 2000), in metres and seconds.
_ACCELERATION, _BRAKING, _HARDEST_BRAKING, _LEAST_GAP, _HEADWAY = 1.5, 2.0, 4.0, 1.5, 1.0


class Block(NamedTuple):
    """A stretch of road. Its clock starts when the sensors enter it."""

    start: float
    light: float
    """Metres along the road, as `start` is."""
    red_for: float
    """Seconds; 0 if the light stays green."""
    entered: float = 0.0


class _Vehicle(NamedTuple):
    label: int
    size: Floats
    lane: float
    direction: int
    progress: float
    """Metres along the road, in its own direction."""
    cruise: float
    leader: int


class Traffic:
    """The vehicles' motion, and that of the sensors: on one of them, or on a pole by a light."""

    def __init__(
        self, road: Road, seconds: float, density: float, on_pole: bool, random: np.random.Generator
    ) -> None:
        self._road = road
        blocks = [
            Block(
                start,
                light=start + random.uniform(60, 90),
                red_for=random.uniform(9, 18) * (random.random() < _RED_SHARE),
            )
            for start in np.arange(0, TOP_SPEED * seconds + 2 * BLOCK, BLOCK)
        ]
        self._pole = complex(blocks[0].light - 35, LANE + 4.3) if on_pole else None
        columns = map(np.array, zip(*_line_up(density, random), strict=True))
        self._labels, self._sizes, self._lanes, self._directions, starts, cruises, leaders = columns
        count = len(starts)
        self._sway_lengths, self._sway_phases = random.uniform([8, 0], [20, 7], (count, 2)).T
        self._ring = max(BEHIND + AHEAD, (starts - starts[leaders]).max() + 30)

        self.blocks: list[Block] = []
        """Those that come within sight."""
        self._along, self._speeds = self._drive(starts, cruises, leaders, blocks, seconds)
        reached = self._along[-1, _EGO] if self._pole is None else self._pole.real
        self.blocks += [
            block._replace(entered=seconds + (block.start - reached) / _CRUISE[0])
            for block in blocks[len(self.blocks) :]
            if block.start < reached + AHEAD
        ]
        comes_in = np.abs(np.diff(self._along, axis=0, prepend=self._along[:1])) > self._ring / 2
        self._ids = 1 + np.arange(count) + count * np.cumsum(comes_in, axis=0)
        self.last_id = int(self._ids.max())

    def at(self, time: float) -> Boxes:
        """Every vehicle but the sensors' own."""
        boxes = self._boxes(time)
        return boxes if self._pole is not None else boxes[np.arange(len(boxes)) != _EGO]

    def carrier(self, time: float) -> tuple[complex, float]:
        """The position and yaw of what the sensors are mounted on."""
        if self._pole is None:
            boxes = self._boxes(time)
            return boxes.positions[_EGO], boxes.yaws[_EGO]
        positions, _, yaws = self._road.to_map(np.array([self._pole]), np.zeros(1, complex))
        return positions[0], yaws[0]

    def progress(self, time: float) -> float:
        """How far along the road the sensors are."""
        return self._along[int(time / _STEP), _EGO] if self._pole is None else self._pole.real

    def _boxes(self, time: float) -> Boxes:
        step = int(time / _STEP)
        speeds = self._directions * self._speeds[step]
        along = self._along[step] + speeds * (time - step * _STEP)
        phases = along / self._sway_lengths + self._sway_phases
        positions, velocities, headings = self._road.to_map(
            along + 1j * (self._lanes + _SWAY * np.sin(phases)),
            speeds * (1 + 1j * _SWAY / self._sway_lengths * np.cos(phases)),
        )
        yaws, present = headings + np.pi * (self._directions < 0), np.ones(len(along), bool)
        return Boxes(
            self._ids[step], self._labels, self._sizes, positions, velocities, yaws, present
        )

    def _drive(
        self, starts: Floats, cruises: Floats, leaders: Indices, blocks: list[Block], seconds: float
    ) -> tuple[Floats, Floats]:
        """Places along the road and speeds, by step and vehicle. Notes each block as entered."""
        along, speeds = self._directions * starts, 0.7 * cruises
        half_lengths = self._sizes[:, 0] / 2
        history = np.empty((2, int(seconds / _STEP) + 2, len(along)))
        for step in range(history.shape[1]):
            time, sensors = step * _STEP, along[_EGO] if self._pole is None else self._pole.real
            if not self.blocks or sensors >= self.blocks[-1].start + BLOCK:
                self.blocks.append(blocks[len(self.blocks)]._replace(entered=time))
            block = self.blocks[-1]
            along = (along - sensors + BEHIND) % self._ring + sensors - BEHIND

            gaps = self._directions * (along[leaders] - along) % self._ring
            gaps -= half_lengths + half_lengths[leaders]
            closing = speeds - speeds[leaders]
            if time < block.entered + block.red_for:
                to_line = self._directions * (block.light - along) - half_lengths - 2
                stops = (to_line < gaps) & (to_line > speeds**2 / (2 * _HARDEST_BRAKING))
                gaps, closing = np.where(stops, to_line, gaps), np.where(stops, speeds, closing)
            speeds = np.maximum(speeds + _STEP * _accelerations(speeds, cruises, gaps, closing), 0)
            history[:, step] = along, speeds
            along = along + _STEP * self._directions * speeds
        return history[0], history[1]


def _accelerations(speeds: Floats, cruises: Floats, gaps: Floats, closing: Floats) -> Floats:
    margins = speeds * (_HEADWAY + closing / (2 * np.sqrt(_ACCELERATION * _BRAKING)))
    wanted_gaps = _LEAST_GAP + np.maximum(margins, 0)
    wishes = _ACCELERATION * (1 - (speeds / cruises) ** 4 - (wanted_gaps / gaps) ** 2)
    return np.asarray(np.maximum(wishes, -_HARDEST_BRAKING))


def _line_up(density: float, random: np.random.Generator) -> list[_Vehicle]:
    """Each lane's vehicles, from front to back. The last one leads the first, round the ring."""
    vehicles: list[_Vehicle] = []
    for lane, direction, fronts in _LANES:
        first, count = len(vehicles), max(_EGO + 1, some(2.5, 4.5, density, random))
        rear, cruise = random.uniform(*fronts) + 12, random.uniform(*_CRUISE)
        for place in range(count):
            is_large = random.random() < _LARGE_SHARE and len(vehicles) != _EGO
            label = int(random.choice([TRUCK, BUS])) if is_large else CAR
            size = random_size(label, random)
            rear -= random.uniform(7, 16) + size[0]
            own_cruise, leader = cruise * random.uniform(0.9, 1.1), first + (place - 1) % count
            vehicles.append(
                _Vehicle(label, size, lane, direction, rear + size[0] / 2, own_cruise, leader)
            )
    return vehicles
