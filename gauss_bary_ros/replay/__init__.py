"""Testing with recorded bags, with no ROS installed: replay one, and compare the outputs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import ReplayError

if TYPE_CHECKING:
    from ._judging._compare import assert_same_tracks
    from ._running._replay import replay
    from ._simulation._simulate import simulate

__all__ = ["ReplayError", "assert_same_tracks", "replay", "simulate"]

# These need rosbags, which a vehicle may lack, so they are imported on first use.
_MODULES = {
    "assert_same_tracks": "._judging._compare",
    "replay": "._running._replay",
    "simulate": "._simulation._simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
