"""The street as a whole: its trackers' lists, the vehicle's pose and the truth, in time order."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._kerbside import Things, populate
from ._road import Boxes, Road
from ._sensors import CAMERA, LIDAR, RADAR, Sensor, illusions
from ._tracker import Scan, Tracker
from ._traffic import TOP_SPEED, Traffic

_POSE_PERIOD = 0.04  # s
_TRUTH_PERIOD = 0.1  # s
_REMEMBERED = 1.0  # s for which an object that no sensor sees any more stays in the truth


@dataclass(frozen=True)
class Street:
    """What to simulate."""

    seconds: float
    seed: int = 0
    sensors: tuple[Sensor, ...] = (LIDAR, CAMERA, RADAR)
    density: float = 1.0
    """At 1, some 20 objects are in sight."""
    on_pole: bool = False
    """Whether the sensors stand at the roadside before a light, in place of riding on a car."""


class Pose(NamedTuple):
    """Of what carries the sensors."""

    arrival: float
    position: complex
    yaw: float


class Truth(NamedTuple):
    """The objects that some sensor has lately had in sight."""

    arrival: float
    objects: Boxes


def events(street: Street) -> Iterator[Scan | Pose | Truth]:
    """Yield everything in the order of its arrival, which is in seconds from the start."""
    world = _World(street)
    streams: list[Iterator[Scan | Pose]] = [world.poses()]
    streams += [world.scans(number) for number in range(len(street.sensors))]
    last_seen = np.full(world.last_id + 1, -np.inf)
    truth_times = _times(street.seconds, _TRUTH_PERIOD)[::-1]
    for event in heapq.merge(*streams, key=lambda event: event.arrival):
        while truth_times and truth_times[-1] < event.arrival:
            time = truth_times.pop()
            things = world.at(time)
            yield Truth(time, things[last_seen[things.ids] >= time - _REMEMBERED])
        if isinstance(event, Scan):
            last_seen[event.in_sight] = np.maximum(last_seen[event.in_sight], event.stamp)
        yield event


class _World:
    """All that is real. It is the same for a seed, whichever sensors look at it."""

    def __init__(self, street: Street) -> None:
        random, self._street = np.random.default_rng(street.seed), street
        self._road = Road(TOP_SPEED * street.seconds, random)
        self._traffic = Traffic(self._road, street.seconds, street.density, street.on_pole, random)
        blocks = self._traffic.blocks
        things = [thing for block in blocks for thing in populate(block, street.density, random)]
        self._kerbside = Things(self._road, things, self._traffic.last_id + 1)
        self.last_id = self._kerbside.last_id

    def at(self, time: float) -> Boxes:
        beside = self._kerbside.at(time, self._traffic.progress(time))
        return self._traffic.at(time).followed_by(beside)

    def poses(self) -> Iterator[Pose]:
        for time in _times(self._street.seconds, _POSE_PERIOD):
            yield Pose(time, *self._traffic.carrier(time))

    def scans(self, number: int) -> Iterator[Scan]:
        street, traffic = self._street, self._traffic
        sensor, random = street.sensors[number], np.random.default_rng([street.seed, number + 1])
        false = Things(
            self._road, illusions(sensor, traffic, street.seconds, random), self.last_id + 1
        )
        tracker = Tracker(sensor, false.last_id, random)
        first = random.uniform(0, sensor.period)
        # The last ones would lack a later pose to be placed with.
        for time in np.arange(first, street.seconds - _POSE_PERIOD, sensor.period):
            imagined = false.at(time, traffic.progress(time))
            yield tracker.scan(time, traffic.carrier(time), self.at(time), imagined)


def _times(seconds: float, period: float) -> list[float]:
    return [step * period for step in range(int(seconds / period) + 1)]
