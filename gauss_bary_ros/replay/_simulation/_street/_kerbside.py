"""What stands, walks or cycles beside the traffic: parked rows, cones, people and cyclists."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gauss_bary_ros.core._internal import Floats

from ._road import (
    AHEAD,
    BEHIND,
    BICYCLE,
    BLOCK,
    BUS,
    CAR,
    CONE,
    LANE,
    PEDESTRIAN,
    TRUCK,
    Boxes,
    Road,
    random_size,
    some,
)
from ._traffic import Block

_ALWAYS = (-math.inf, math.inf)
_AFTERLIFE = 1.0  # s, longer than any tracker coasts
_WALKING_PACE = 1.4  # m/s
# Metres left of the centre line.
_CYCLE_PATH = -2 * LANE - 0.6
_RIGHT_BAYS, _LEFT_BAYS = -2 * LANE - 2.9, LANE + 2.2
_PAVEMENTS = (-2 * LANE - 6.8, LANE + 4.9)


class Thing(NamedTuple):
    """A box that is at `place` at time `epoch`, and keeps its `pace` while it moves."""

    label: int
    size: Floats
    place: complex
    pace: complex = 0j
    facing: float = 0.0
    epoch: float = 0.0
    moves: tuple[float, float] = _ALWAYS
    """From when to when, in seconds after `epoch`. So is `exists`."""
    exists: tuple[float, float] = _ALWAYS


class Things:
    """Many a `Thing`, numbered from `first_id`."""

    def __init__(self, road: Road, things: Iterable[Thing], first_id: int) -> None:
        self._road = road
        # One that never exists gives the columns their shapes, even if there is no other.
        rows = [*things, Thing(0, np.ones(3), 0j, exists=(math.inf, math.inf))]
        self._table = dict(zip(Thing._fields, map(np.array, zip(*rows, strict=True)), strict=True))
        self._ids = first_id + np.arange(len(rows))
        self.last_id = int(self._ids[-1])

    def at(self, time: float, along: float) -> Boxes:
        """Those that sensors this far along the road might see."""
        table = self._table
        ages, (born, gone) = time - table["epoch"], table["exists"].T
        travelled = np.clip(ages, *table["moves"].T)
        places = table["place"] + table["pace"] * travelled
        is_near = (places.real > along - BEHIND) & (places.real < along + AHEAD)
        rows = np.flatnonzero(is_near & (ages >= born) & (ages < gone + _AFTERLIFE))
        paces = table["pace"][rows] * (travelled == ages)[rows]
        positions, velocities, headings = self._road.to_map(places[rows], paces)
        yaws, present = headings + table["facing"][rows], ages[rows] < gone[rows]
        labels, sizes = table["label"][rows], table["size"][rows]
        return Boxes(self._ids[rows], labels, sizes, positions, velocities, yaws, present)


def populate(block: Block, density: float, random: np.random.Generator) -> Iterator[Thing]:
    """Everything in one block but its traffic."""
    for part in _parked_rows, _cyclists, _strollers, _crossers:
        for thing in part(block, density, random):
            yield thing._replace(epoch=thing.epoch + block.entered)


def _parked_rows(block: Block, density: float, random: np.random.Generator) -> Iterator[Thing]:
    for left, first in (_RIGHT_BAYS, random.uniform(5, 40)), (_LEFT_BAYS, random.uniform(15, 50)):
        free_from = block.start + first
        for bay in range(some(2.5, 4.5, density, random)):
            is_large = bay == 1 and random.random() < 0.6
            label = int(random.choice([TRUCK, BUS])) if is_large else CAR
            size = random_size(label, random)
            rear = free_from + random.uniform(*((0.8, 2.4) if random.random() < 0.7 else (5, 20)))
            if rear - 3 < block.light < rear + size[0] + 3:
                rear = block.light + 3
            free_from = rear + size[0]
            if free_from > block.start + BLOCK:
                break
            parked = Thing(label, size, complex(rear + size[0] / 2, left), 0j, np.pi * (left > 0))
            yield parked
            if random.random() < (0.7 if is_large else 0.25):
                yield _person_beside(parked, random)
            if bay == 1 and left == _LEFT_BAYS:
                yield from _road_works(parked, density, random)


def _person_beside(parked: Thing, random: np.random.Generator) -> Thing:
    """Someone who stands there or gets out, and then walks along the row."""
    length, width, _ = parked.size
    aside = random.choice([-1, 1]) * (width / 2 + random.uniform(0.35, 0.6))
    place = parked.place + complex(random.uniform(-0.4, 0.4) * length, aside)
    pause = random.uniform(1, 4)
    return _person(place, random.uniform(-1.3, 1.3), random)._replace(
        epoch=random.uniform(1, 9) + pause,
        moves=(0, 30),
        exists=(-pause, math.inf) if random.random() < 0.5 else _ALWAYS,
    )


def _road_works(parked: Thing, density: float, random: np.random.Generator) -> Iterator[Thing]:
    length, width, _ = parked.size
    for number in range(some(2.5, 5.5, density, random)):
        offset = complex(2.5 * number - length / 2 - 2, -width / 2 - random.uniform(0.35, 0.75))
        yield Thing(CONE, random_size(CONE, random), parked.place + offset)


def _cyclists(block: Block, density: float, random: np.random.Generator) -> Iterator[Thing]:
    for _ in range(some(1, 3, density, random)):
        place = complex(block.start + random.uniform(0, 50), _CYCLE_PATH)
        size, pace = random_size(BICYCLE, random), complex(random.uniform(3, 6))
        yield Thing(BICYCLE, size, place, pace, exists=(-10, 20))


def _strollers(block: Block, density: float, random: np.random.Generator) -> Iterator[Thing]:
    """People on the pavements, alone or abreast."""
    for _ in range(some(1.5, 3.5, density, random)):
        place = complex(block.start + random.uniform(15, 100), random.choice(_PAVEMENTS))
        pace = random.uniform(0.9, 1.6) * random.choice([-1, 0, 1], p=[0.4, 0.2, 0.4])
        for number in range(_party(random)):
            offset = complex(random.uniform(-0.4, 0.4), 0.8 * number)
            yield _person(place + offset, pace, random)._replace(moves=(-30, 60))


def _crossers(block: Block, density: float, random: np.random.Generator) -> Iterator[Thing]:
    """People who cross at a red light, and have left the lanes when it turns green."""
    for party in range(some(0.6, 1.5, density, random) if block.red_for else 0):
        for number in range(_party(random)):
            place = complex(block.light + 0.8 * (number - 1), LANE + 0.5 + 1.5 * party)
            yield _person(place, 1j * _WALKING_PACE, random)._replace(
                epoch=block.red_for - random.uniform(0, 0.6), moves=(-10, 4)
            )


def _party(random: np.random.Generator) -> int:
    return int(random.choice([1, 1, 2, 3]))


def _person(place: complex, pace: complex, random: np.random.Generator) -> Thing:
    size = random_size(PEDESTRIAN, random)
    return Thing(PEDESTRIAN, size, place, complex(pace), float(np.angle(pace)))
