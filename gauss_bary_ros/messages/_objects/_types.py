"""The object lists that need no `input.NAME.map`, because theirs is stated here."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gauss_bary_ros.fusion import CLASSES, ObjectMap

TRACKED_OBJECTS = "autoware_perception_msgs/msg/TrackedObjects"
DETECTION_ARRAY = "vision_msgs/msg/Detection3DArray"

AUTOWARE_PLACEHOLDER = 0.01
"""The variance that Autoware's tracker, which is planar, writes for z, roll, pitch and rates."""


@dataclass(frozen=True)
class ListType:
    """A type's map, and what its publishers do that a map cannot say."""

    map: ObjectMap
    placeholder: float = 0.0
    """A variance out of the plane that is no estimate."""
    rival_position: str = ""
    """Where some publishers put the position instead."""


def _numbered_from(first: int) -> str:
    return ", ".join(f"{first + label}={name}" for label, name in enumerate(CLASSES))


_POSE = "kinematics.pose_with_covariance"
_TWIST = "kinematics.twist_with_covariance"
_ACCELERATION = "kinematics.acceleration_with_covariance"
_AUTOWARE = ObjectMap(
    list="objects",
    position=f"{_POSE}.pose.position",
    axes="object",
    orientation=f"{_POSE}.pose.orientation",
    heading_availability="kinematics.orientation_availability",
    size="shape",
    weight="existence_probability",
    classification="classification[best].label",
    classification_score="classification[best].probability",
    classes=_numbered_from(0),
)

LIST_TYPES = {
    TRACKED_OBJECTS: ListType(
        replace(
            _AUTOWARE,
            id="object_id",
            position_covariance=f"{_POSE}.covariance",
            velocity=f"{_TWIST}.twist.linear",
            yaw_rate=f"{_TWIST}.twist.angular.z",
            velocity_covariance=f"{_TWIST}.covariance",
            acceleration=f"{_ACCELERATION}.accel.linear",
            acceleration_covariance=f"{_ACCELERATION}.covariance",
        ),
        placeholder=AUTOWARE_PLACEHOLDER,
    ),
    "autoware_perception_msgs/msg/DetectedObjects": ListType(
        replace(
            _AUTOWARE,
            position_covariance=f"{_POSE}.covariance if kinematics.has_position_covariance",
            velocity=f"{_TWIST}.twist.linear if kinematics.has_twist",
            yaw_rate=f"{_TWIST}.twist.angular.z if kinematics.has_twist",
            velocity_covariance=f"{_TWIST}.covariance if kinematics.has_twist_covariance",
        )
    ),
    "radar_msgs/msg/RadarTracks": ListType(
        ObjectMap(
            list="tracks",
            id="uuid",
            position="position",
            position_covariance="position_covariance",
            velocity="velocity",
            velocity_covariance="velocity_covariance",
            acceleration="acceleration",
            acceleration_covariance="acceleration_covariance",
            size="size",
            size_covariance="size_covariance",
            classification="classification",
            # 1 and 2 are static and dynamic, not kinds of object. Autoware's drivers add 32000.
            classes=f"1=unknown, 2=unknown, {_numbered_from(32000)}",
        )
    ),
    DETECTION_ARRAY: ListType(
        ObjectMap(
            list="detections",
            id="id",
            position="bbox.center.position",
            position_covariance="results[best].pose.covariance",
            orientation="bbox.center.orientation",
            heading_availability="1",  # A box has no front.
            size="bbox.size",
            weight="results[best].hypothesis.score",
            classification="results[best].hypothesis.class_id",
            classification_score="results[best].hypothesis.score",
            classes="linear_velocity=ignore",  # WATonomous's tracker lists it with a score of 1.
        ),
        rival_position="results[0].pose.pose.position",
    ),
}
