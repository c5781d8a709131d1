"""`gauss-bary simulate`: the simulated scene as a bag, with a parameter file for it."""

from __future__ import annotations

import math
from pathlib import Path

import yaml

from gauss_bary_ros.messages import mixture_values

from .._bags._bag import StrPath
from .._bags._types import MIXTURE
from .._bags._writer import PARAMETER_FILE, create_bag
from .._errors import ReplayError
from . import _scenario


def simulate(
    output: StrPath,
    *,
    duration: float = 30.0,
    seed: int = 0,
    objects: int = 8,
    correlation: float = 0.5,
    force: bool = False,
) -> Path:
    """Write a bag with three trackers and `/truth`; return the path of its parameter file.

    The bag lasts `duration` seconds. `objects` exist at any time, and `correlation` is the share
    of each tracker's error variance that is common to all.
    """
    if not (0.1 <= duration < math.inf and seed >= 0 and objects >= 1 and 0 <= correlation <= 1):
        raise ReplayError(
            "simulate needs a duration of 0.1 s or more, a seed of 0 or more, at least one object,"
            " and a correlation from 0 to 1"
        )
    topics = {tracker.name: tracker.topic for tracker in _scenario.TRACKERS}
    topics[_scenario.TRUTH] = "/truth"
    estimates = _scenario.scene(duration, seed=seed, objects=objects, correlation=correlation)
    with create_bag(output, dict.fromkeys(topics.values(), MIXTURE), force=force) as writer:
        for name, estimate in estimates:
            writer.write(topics[name], estimate.stamp, mixture_values(estimate))
    params = Path(output, PARAMETER_FILE)
    section = {"gauss_bary": {"ros__parameters": _scenario.parameters()}}
    params.write_text(yaml.safe_dump(section, sort_keys=False, default_flow_style=None))
    return params
