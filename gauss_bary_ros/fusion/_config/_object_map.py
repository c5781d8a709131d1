"""Where an object list keeps each quantity."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ._declaration import setting


def _path(meaning: str) -> Any:
    return setting("", meaning, takes_list=True)


@dataclass(frozen=True)
class ObjectMap:
    """The settings under `input.NAME.map`. Those left empty are the built-in type's own."""

    list: str = _path("Path from the message to its array of objects.")
    id: str = _path("Path from an object to its track id: an integer, a text or a UUID.")
    position: str = _path("Path to x, y and perhaps z.")
    position_covariance: str = _path("Path to the covariance of the position, or of the pose.")
    velocity: str = _path("Path to vx, vy and perhaps vz.")
    velocity_covariance: str = _path("Path to the covariance of the velocity, or of the twist.")
    acceleration: str = _path("Path to ax, ay and perhaps az.")
    acceleration_covariance: str = _path("Path to the covariance of the acceleration.")
    axes: str = setting(
        "",
        "Whether velocity and acceleration lie along the header frame's axes, or the object's own. "
        "Empty means frame.",
        choices=("frame", "object"),
    )
    orientation: str = _path("Path to a quaternion, a yaw, or roll, pitch and yaw.")
    yaw_variance: str = _path("Path to the variance of the yaw, if the pose's does not hold it.")
    yaw_rate: str = _path("Path to the yaw rate.")
    heading_availability: str = _path(
        "Path to a number: 0 no heading, 1 its sign is unknown, 2 known. Empty means 2."
    )
    size: str = _path("Path to length, width and perhaps height, or to a shape.")
    size_covariance: str = _path("Path to the covariance of the size.")
    weight: str = _path("Path to the probability that the object exists. Empty means 1.")
    classification: str = _path("Path to the class: a number or a text.")
    classification_score: str = _path("Path to the score by which [best] chooses from an array.")
    classes: str = setting(
        "",
        "What the publisher's classes are, as in 'forklift=truck, 6=car'.",
        takes_list=True,
    )
    skip_empty: bool = setting(
        False, "Whether to pass over empty lists, for a publisher that sends one after each scan."
    )
