"""The settings of one input."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ._classes import class_table
from ._declaration import (
    Declaration,
    SettingsError,
    as_number,
    declared_in,
    setting,
    suggestion,
    values_of,
)
from ._object_map import ObjectMap

NATIVE_TYPES = {
    "mixture": "gauss_bary_ros/msg/GaussianMixture",
    "odometry": "nav_msgs/msg/Odometry",
    "pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "navsat_fix": "sensor_msgs/msg/NavSatFix",
}
"""The ROS type of each input type that has a short name."""

_NOTHING_MAPPED = ObjectMap()


def full_type_name(text: str) -> str:
    """Return `package/Name` as `package/msg/Name`, and any other text as it is."""
    return re.sub(r"^(\w+)/(\w+)$", r"\1/msg/\2", text)


def _input_type(text: str) -> str:
    ros_type = full_type_name(text)
    for short_name, native_type in NATIVE_TYPES.items():
        if text.lower() == short_name or ros_type == native_type:
            return short_name
    if not re.fullmatch(r"[a-z][a-z0-9_]*/msg/[A-Z][A-Za-z0-9]*", ros_type):
        raise ValueError(
            f"cannot be {text!r}; use one of {', '.join(NATIVE_TYPES)}, or a ROS type such as "
            "radar_msgs/msg/RadarTracks" + suggestion(text.lower(), NATIVE_TYPES)
        )
    return ros_type


@dataclass(frozen=True)
class InputSettings:
    """The settings under `input.NAME`."""

    name: str
    topic: str = setting("", "Topic to subscribe to. Empty means the input's name.")
    type: str = setting(
        "mixture",
        "Message type: mixture, odometry, pose, navsat_fix, or the ROS type of an object list, "
        "such as radar_msgs/msg/RadarTracks.",
        canonical=_input_type,
    )
    timeout: float = setting(
        1.0, "Seconds after its stamp that a message stays in use.", bounds=(1e-3, 1e6), live=True
    )
    updates: str = setting(
        "whole",
        "whole: a message replaces all of its tracks. by_id: it replaces only the ids that it "
        "names, and each track has its own timeout.",
        choices=("whole", "by_id"),
    )
    weight: float = setting(
        1.0, "Trust in this input beside the others. 0 mutes it.", bounds=(0.0, 1e6), live=True
    )
    starts_tracks: bool = setting(
        True,
        "In fuse mode, false lets it only refine and keep up objects that other inputs found.",
        live=True,
    )
    time_offset: float = setting(0.0, "Seconds added to its stamps.", bounds=(-4e9, 4e9), live=True)
    splits_objects: bool = setting(
        False,
        "In fuse mode, whether its tracker may report one large object as several.",
        live=True,
    )
    relays: bool = setting(
        False,
        "In fuse mode, whether it is another fuser, which may be hearing this one.",
        live=True,
    )
    heading_flips: bool = setting(False, "Whether its yaw may be off by half a turn.", live=True)
    velocity: str = setting(
        "ground",
        "Whether its velocities are over ground, or relative to its own moving frame.",
        choices=("ground", "relative"),
    )
    variance_floor: float = setting(
        0.0,
        "The least variance of a field. It also stands in for a covariance that is all zeros.",
        bounds=(0.0, 1e5),
        live=True,
    )
    variance_override: str = setting(
        "",
        "Variances that replace its own, as in 'x=0.04 y=0.04 yaw=0.01'; -1 ignores a field.",
        live=True,
    )
    reliability: str = setting(
        "best_effort",
        "QoS reliability. best_effort hears both kinds of publisher.",
        choices=("best_effort", "reliable"),
    )
    durability: str = setting(
        "volatile",
        "QoS durability. transient_local also gets a latched message, and makes reliable the "
        "default.",
        choices=("volatile", "transient_local"),
    )
    map: ObjectMap = _NOTHING_MAPPED

    @classmethod
    def from_values(cls, name: str, values: Mapping[str, Any]) -> InputSettings:
        """Return the settings of the input `name` among the values of all parameters."""

        def own(holder: type, prefix: str) -> dict[str, Any]:
            return {key: values[prefix + key] for key in declared_in(holder)}

        object_map = ObjectMap(**own(ObjectMap, f"input.{name}.map."))
        source = cls(name, **own(cls, f"input.{name}."), map=object_map)
        # These refuse a bad text now, not at the first message.
        source.overridden_variances()
        source.class_table()
        if object_map != _NOTHING_MAPPED and not source.is_object_list:
            raise SettingsError(
                f"input.{name}.map is for object lists, but its type is {source.type}; "
                f"set input.{name}.type to the ROS type of the list, as in package/msg/Name"
            )
        return replace(source, topic=source.topic or name)

    def parameters(self) -> dict[str, Any]:
        """Return each setting by its dotted ROS parameter name; `map` only for an object list."""
        values = values_of(self, f"input.{self.name}.")
        if self.is_object_list:
            values |= values_of(self.map, f"input.{self.name}.map.")
        return values

    @property
    def is_object_list(self) -> bool:
        """Whether its type is another package's list of objects."""
        return self.type not in NATIVE_TYPES

    def class_table(self) -> dict[str, int]:
        """Return `map.classes`: the label of each of the publisher's classes, by `class_key`."""
        return class_table(f"input.{self.name}.map.classes", self.map.classes)

    def overridden_variances(self) -> dict[str, float]:
        """Return `variance_override` by field name."""
        variances = {}
        for entry in re.sub(r"\s*=\s*", "=", self.variance_override).replace(",", " ").split():
            field, _, number = entry.partition("=")
            variances[field] = as_number(number)
            if not field or not math.isfinite(variances[field]):
                raise SettingsError(
                    f"input.{self.name}.variance_override cannot hold {entry!r}; "
                    "write field=variance pairs such as 'x=0.04 y=0.04'"
                )
        return variances


def input_declarations(name: str) -> dict[str, Declaration]:
    """Return the declaration of every parameter that the input `name` can have."""
    return {
        f"input.{name}.{prefix}{key}": declaration
        for holder, prefix in ((InputSettings, ""), (ObjectMap, "map."))
        for key, declaration in declared_in(holder).items()
    }
