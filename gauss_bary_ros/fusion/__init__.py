"""The engine: a deterministic state machine from stamped estimates to fused ones.

`Fuser` is public. The rest is internal to the package: the node and bag replay drive it.
"""

from ._accounting._fates import Fate, Rejection
from ._accounting._provenance import Provenance
from ._config._classes import CLASSES, NOT_A_CLASS, class_key, class_table
from ._config._declaration import Declaration, SettingsError, suggestion
from ._config._input_settings import NATIVE_TYPES, InputSettings
from ._config._limits import MAX_COMPONENTS
from ._config._object_map import ObjectMap
from ._config._settings import Settings, declarations, input_names
from ._cycle import Cycle
from ._engine import Engine
from ._frames._boxing import boxed
from ._frames._conventions import to_body_axes, to_fixed_axes
from ._frames._link import StampedTransform
from ._fuser import Fuser
from ._intake._reading import Reading
from ._matching._model import SURE
from ._schedule import Schedule
from ._state._agreement import Agreement
from ._state._estimate import NANOSECONDS, UNKNOWN_VARIANCE, Estimate
from ._state._faults import Cause, InputError, Notice
from ._state._fields import ACCELERATION, ANGLES, POSE, SIZE, TWIST
from ._state._input_status import InputStatus
from ._state._prediction import predict
from ._state._variance_markers import unknowns_zeroed

__all__ = [
    "ACCELERATION",
    "ANGLES",
    "CLASSES",
    "MAX_COMPONENTS",
    "NANOSECONDS",
    "NATIVE_TYPES",
    "NOT_A_CLASS",
    "POSE",
    "SIZE",
    "SURE",
    "TWIST",
    "UNKNOWN_VARIANCE",
    "Agreement",
    "Cause",
    "Cycle",
    "Declaration",
    "Engine",
    "Estimate",
    "Fate",
    "Fuser",
    "InputError",
    "InputSettings",
    "InputStatus",
    "Notice",
    "ObjectMap",
    "Provenance",
    "Reading",
    "Rejection",
    "Schedule",
    "Settings",
    "SettingsError",
    "StampedTransform",
    "boxed",
    "class_key",
    "class_table",
    "declarations",
    "input_names",
    "predict",
    "suggestion",
    "to_body_axes",
    "to_fixed_axes",
    "unknowns_zeroed",
]
