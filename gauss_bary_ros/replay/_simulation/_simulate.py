"""`gauss-bary simulate`: a simulated scene as a bag, with a parameter file for it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

import yaml

from gauss_bary_ros.fusion import Estimate
from gauss_bary_ros.messages import mixture_values

from .._bags._bag import StrPath
from .._bags._types import MIXTURE
from .._bags._writer import PARAMETER_FILE, create_bag
from .._errors import ReplayError
from . import _scenario
from ._street import _recording
from ._street._scene import Street, events

_OBJECTS, _CORRELATION = 8, 0.5


def simulate(
    output: StrPath,
    *,
    duration: float = 30.0,
    seed: int = 0,
    objects: int = _OBJECTS,
    correlation: float = _CORRELATION,
    force: bool = False,
    scene: str = "crossing",
) -> Path:
    """Write a bag with three trackers and `/truth`; return the path of its parameter file.

    The bag lasts `duration` seconds. The scene `"street"` is town traffic, as the lidar, camera
    and radar of a car report it. The scene `"crossing"` has `objects` points that cross in pairs,
    and `correlation` is the share of each tracker's error variance that is common to all.
    """
    if not (0.1 <= duration < math.inf and seed >= 0 and objects >= 1 and 0 <= correlation <= 1):
        raise ReplayError(
            "simulate needs a duration of 0.1 s or more, a seed of 0 or more, at least one object,"
            " and a correlation from 0 to 1"
        )
    if scene == "crossing":
        estimates = _scenario.scene(duration, seed=seed, objects=objects, correlation=correlation)
        _record_crossing(output, estimates, force)
        parameters = _scenario.parameters()
    elif scene == "street":
        if (objects, correlation) != (_OBJECTS, _CORRELATION):
            raise ReplayError(
                "objects and correlation shape only the crossing scene; leave them out for a street"
            )
        street = Street(duration, seed)
        _recording.record(output, street.sensors, events(street), force)
        parameters = _recording.parameters(street.sensors)
    else:
        raise ReplayError(f"there is no scene {scene!r}; choose crossing or street")
    params = Path(output, PARAMETER_FILE)
    section = {"gauss_bary": {"ros__parameters": parameters}}
    params.write_text(yaml.safe_dump(section, sort_keys=False, default_flow_style=None))
    return params


def _record_crossing(
    output: StrPath, estimates: Iterable[tuple[str, Estimate]], force: bool
) -> None:
    topics = {tracker.name: tracker.topic for tracker in _scenario.TRACKERS}
    topics[_scenario.TRUTH] = "/truth"
    with create_bag(output, dict.fromkeys(topics.values(), MIXTURE), force=force) as writer:
        for name, estimate in estimates:
            writer.write(topics[name], estimate.stamp, mixture_values(estimate))
