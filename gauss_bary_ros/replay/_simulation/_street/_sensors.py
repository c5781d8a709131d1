"""The sensors, each with the faults of its tracker. The figures are estimates, not measurements."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ._kerbside import Thing
from ._road import LANE, UNKNOWN, random_size
from ._traffic import Traffic


@dataclass(frozen=True)
class Sensor:
    """The defaults are a roof lidar's. Units are metres, seconds and radians."""

    name: str
    is_radar: bool = False
    """A radar reports points on the near side, with no size, class, heading or weight."""

    # What it sees.
    mount: complex = 0j
    mount_yaw: float = 0.0
    height: float = 1.9
    field_of_view: float = 2 * np.pi
    reach: tuple[float, float, float] = (55, 35, 22)  # for vehicles, people and cones
    sees_through: float = 0.0  # the share of objects that it keeps behind others

    # When.
    period: float = 0.1
    latency: float = 0.08  # from the stamp to the arrival
    stamp_error: float = 0.01  # how much older than its stamp a measurement is

    # How well. Pairs are along and across the line of sight.
    position_sigma: tuple[float, float] = (0.1, 0.1)
    position_sigma_per_metre: tuple[float, float] = (0.003, 0.003)
    velocity_sigma: tuple[float, float] = (0.35, 0.35)
    yaw_sigma: float = 0.04
    relative_size_sigma: float = 0.05
    error_memory: float = 0.8  # the time constant of all those errors
    overconfidence: float = 1.2  # the true sigma over the stated one
    mount_sigma: float = 0.05
    mount_yaw_sigma: float = np.radians(0.1)
    shrinkage: float = 0.7  # the share of a vehicle's unseen length that its box lacks

    # How its tracker fails.
    weights: tuple[float, float] = (0.75, 0.99)  # of settled tracks
    dropout_share: float = 0.05  # of the time
    dropout_seconds: float = 0.8
    renumbering_rate: float = 0.02  # for each track
    wrong_class_share: float = 0.05  # of the time
    unnamed_cone_share: float = 0.4
    split_share: float = 0.03  # of the time, for each of two more tracks on a truck or bus
    split_seconds: float = 0.7
    clutter_rate: float = 1.6  # of brief false tracks, about half of them in sight
    ghosts: int = 0  # lasting false tracks at rest in the lanes, in each block

    @property
    def topic(self) -> str:
        return f"/{self.name}/tracks"


LIDAR = Sensor("lidar")
CAMERA = Sensor(
    "camera",
    mount=1 + 0j,
    height=1.5,
    field_of_view=np.radians(100),
    reach=(80, 60, 40),
    latency=0.12,
    stamp_error=0.02,
    position_sigma=(0.2, 0.08),
    position_sigma_per_metre=(0.025, 0.003),
    velocity_sigma=(1.0, 0.4),
    yaw_sigma=0.08,
    relative_size_sigma=0.12,
    error_memory=1.5,
    overconfidence=1.3,
    mount_sigma=0.1,
    mount_yaw_sigma=np.radians(0.2),
    shrinkage=0.3,
    weights=(0.65, 0.92),
    renumbering_rate=0.05,
    wrong_class_share=0.08,
    unnamed_cone_share=0.0,
    split_share=0.0,
    clutter_rate=0.8,
)
RADAR = Sensor(
    "radar",
    is_radar=True,
    mount=2.3 + 0j,
    height=0.5,
    field_of_view=np.radians(100),
    reach=(120, 30, 0),
    sees_through=0.5,
    period=0.08,
    latency=0.05,
    position_sigma=(0.2, 0.2),
    position_sigma_per_metre=(0.001, 0.008),
    velocity_sigma=(0.15, 0.8),
    mount_sigma=0.1,
    mount_yaw_sigma=np.radians(0.3),
    dropout_share=0.06,
    dropout_seconds=0.6,
    renumbering_rate=0.04,
    split_share=0.6,
    split_seconds=3.0,
    clutter_rate=3.0,
    ghosts=4,
)


def illusions(
    sensor: Sensor, traffic: Traffic, seconds: float, random: np.random.Generator
) -> Iterator[Thing]:
    """What only this sensor sees: its ghosts, such as manhole covers, and its clutter."""
    for block in traffic.blocks:
        for _ in range(sensor.ghosts):
            left = LANE * random.choice([-1.5, -0.5, 0.5]) + random.uniform(-0.6, 0.6)
            place = complex(block.start + random.uniform(20, 110), left)
            yield Thing(UNKNOWN, np.array([1.2, 0.8, 0.3]), place)
    for time in random.uniform(0, seconds, random.poisson(sensor.clutter_rate * seconds)):
        place = complex(traffic.progress(time) + random.uniform(-40, 80), random.uniform(-14, 10))
        life = (0, 0.2 + random.exponential(0.4))
        yield Thing(UNKNOWN, random_size(UNKNOWN, random), place, epoch=time, exists=life)
