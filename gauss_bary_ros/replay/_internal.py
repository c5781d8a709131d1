"""All that the demo may use of `replay`: the scene, the scores and a bag. Not for users.

Importing it does not need `rosbags`, which a vehicle may lack.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._defaults import CUTOFF
from ._errors import install_advice
from ._judging._metrics import Score, on_the_ground
from ._judging._table import markdown, score_columns
from ._simulation._scenario import PROCESS_NOISE, TRACKERS, TRUTH, scene

if TYPE_CHECKING:
    from ._bags._writer import create_bag

__all__ = [
    "CUTOFF",
    "PROCESS_NOISE",
    "TRACKERS",
    "TRUTH",
    "Score",
    "create_bag",
    "install_advice",
    "markdown",
    "on_the_ground",
    "scene",
    "score_columns",
]


def __getattr__(name: str) -> Any:
    if name != "create_bag":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("._bags._writer", __package__).create_bag
