"""Draws a cycle for RViz: ellipses, boxes, velocities and ids of the inputs and of the output."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from rclpy.publisher import Publisher
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from gauss_bary_ros.fusion import SIZE, UNKNOWN_VARIANCE, Cycle, Estimate
from gauss_bary_ros.messages import header_values

from ._conversion import fill

_SIGMAS = 2.0
_MOST_COMPONENTS = 200  # of each estimate, the heaviest
_SHARE_OF_TIME = 0.1  # Markers are an object each, so drawing can cost more than fusing.
_BOX_OPACITY = 0.4  # beside that of the ellipse inside it
_FLAT = 0.1  # m: the height of a box that has none
_FUSED_COLOUR = (1.0, 1.0, 1.0, 0.8)
_INPUT_COLOURS = (
    (0.34, 0.71, 0.91, 0.4),
    (0.9, 0.62, 0.0, 0.4),
    (0.0, 0.62, 0.45, 0.4),
    (0.8, 0.47, 0.65, 0.4),
    (0.94, 0.89, 0.26, 0.4),
    (0.84, 0.37, 0.0, 0.4),
)


class Markers:
    """Publishes only while someone subscribes. Each array first deletes the one before."""

    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self._resume = 0.0

    def show(self, cycle: Cycle) -> None:
        started = time.monotonic()
        if started < self._resume or not self._publisher.get_subscription_count():
            return
        markers = list(_draw(cycle.fused, "fused", _FUSED_COLOUR, thickness=0.2))
        for status, colour in zip(cycle.inputs, itertools.cycle(_INPUT_COLOURS)):
            if status.aligned:
                markers += _draw(status.aligned, f"input/{status.name}", colour, 0.05)
        self._replace(markers)
        self._resume = started + (time.monotonic() - started) / _SHARE_OF_TIME

    def clear(self) -> None:
        self._replace([])

    def _replace(self, markers: list[Marker]) -> None:
        self._publisher.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *markers]))


def _draw(
    estimate: Estimate, space: str, rgba: tuple[float, ...], thickness: float
) -> Iterator[Marker]:
    colour = ColorRGBA(**dict(zip("rgba", rgba, strict=True)))
    faint = ColorRGBA(r=colour.r, g=colour.g, b=colour.b, a=colour.a * _BOX_OPACITY)
    # Where the output's frame moves, the inputs are held in another, at rest.
    header = fill(Header(), header_values(estimate.stamp, estimate.frame))

    def marker(name: str, number: int, kind: int, size: tuple[float, ...], **fields: Any) -> Marker:
        made = Marker(
            header=header, ns=f"{space}/{name}", id=number, type=kind, color=colour, **fields
        )
        made.scale.x, made.scale.y, made.scale.z = size
        return made

    shown = _drawable(estimate)
    variances, axes = np.linalg.eigh(shown.covariances[:, :2, :2])
    diameters = 2 * _SIGMAS * np.sqrt(np.abs(variances))
    directions = np.arctan2(axes[:, 1, 0], axes[:, 0, 0])
    lines = []
    for row, (x, y, z, vx, vy, vz, yaw, length, width, height) in enumerate(shown.means.tolist()):
        ellipse = marker("ellipses", row, Marker.CYLINDER, (*diameters[row].tolist(), thickness))
        centre = Point(x=x, y=y, z=z)
        yield _placed(ellipse, centre, directions[row])
        if length > 0 and width > 0:
            box = marker("boxes", row, Marker.CUBE, (length, width, max(height, _FLAT)))
            box.color = faint
            yield _placed(box, centre, yaw)
        if vx or vy or vz:  # The line ends where the object will be in a second.
            lines += [centre, Point(x=x + vx, y=y + vy, z=z + vz)]
        if len(shown.ids):
            text = _short(int(shown.ids[row]))
            label = marker("ids", row, Marker.TEXT_VIEW_FACING, (0.0, 0.0, 1.5), text=text)
            label.pose.position = Point(x=x, y=y, z=z + 1.5)
            yield label
    if lines:
        yield marker("velocities", 0, Marker.LINE_LIST, (0.12, 0.0, 0.0), points=lines)


def _placed(marker: Marker, centre: Point, yaw: float) -> Marker:
    marker.pose.position = centre
    marker.pose.orientation.z, marker.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return marker


def _short(number: int) -> str:
    """The id of a UUID has 20 digits, which would cover its neighbours."""
    return str(number) if number < 2**32 else f"..{number % 10_000:04}"


def _drawable(estimate: Estimate) -> Estimate:
    """Return the heaviest components that have a position."""
    motion = estimate.over(("x", "y", "z", "vx", "vy", "vz", "yaw", *SIZE))
    spread = motion.variances[:, :2]
    placed = motion.select(np.flatnonzero(((spread > 0) & (spread < UNKNOWN_VARIANCE)).all(axis=1)))
    return placed.select(np.argsort(-placed.weights, kind="stable")[:_MOST_COMPONENTS])
