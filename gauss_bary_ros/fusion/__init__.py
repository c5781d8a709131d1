"""The engine: a deterministic state machine from stamped estimates to fused ones.

Internal to the package: the node and bag replay drive it.
"""

from ._cycle import Cycle, InputStatus
from ._declaration import Declaration, SettingsError
from ._engine import Engine
from ._estimate import NANOSECONDS, UNKNOWN_VARIANCE, Estimate
from ._faults import Cause, InputError, Notice
from ._fields import ANGLES
from ._frame_tree import StampedTransform
from ._prediction import predict
from ._schedule import Schedule
from ._screening import unknowns_zeroed
from ._settings import InputSettings, Settings, declarations, input_names
from ._transforming import rotate_vectors

__all__ = [
    "ANGLES",
    "NANOSECONDS",
    "UNKNOWN_VARIANCE",
    "Cause",
    "Cycle",
    "Declaration",
    "Engine",
    "Estimate",
    "InputError",
    "InputSettings",
    "InputStatus",
    "Notice",
    "Schedule",
    "Settings",
    "SettingsError",
    "StampedTransform",
    "declarations",
    "input_names",
    "predict",
    "rotate_vectors",
    "unknowns_zeroed",
]
