"""The layouts of other packages' object lists, for bags that carry no definitions and for output.

The packages of the live tests are generated from them before any library is installed, so this
file imports none.
"""

from __future__ import annotations

# A message is its fields in order, with commas between. `TYPE a b` is two fields of one type, and
# names in capitals are constants, numbered from 0. A message stands before its parts.
_AUTOWARE_HEADING = "uint8 orientation_availability UNAVAILABLE SIGN_UNKNOWN AVAILABLE"
_AUTOWARE_POSE = "geometry_msgs/PoseWithCovariance pose_with_covariance"
_AUTOWARE_TWIST = "geometry_msgs/TwistWithCovariance twist_with_covariance"
_AUTOWARE_BELIEF = "float32 existence_probability, ObjectClassification[] classification"
_LAYOUTS = {
    "autoware_perception_msgs": {
        "TrackedObjects": "std_msgs/Header header, TrackedObject[] objects",
        "TrackedObject": f"unique_identifier_msgs/UUID object_id, {_AUTOWARE_BELIEF}, "
        "TrackedObjectKinematics kinematics, Shape shape",
        "TrackedObjectKinematics": f"{_AUTOWARE_POSE}, {_AUTOWARE_TWIST}, "
        "geometry_msgs/AccelWithCovariance acceleration_with_covariance, "
        f"{_AUTOWARE_HEADING}, bool is_stationary",
        "DetectedObjects": "std_msgs/Header header, DetectedObject[] objects",
        "DetectedObject": f"{_AUTOWARE_BELIEF}, DetectedObjectKinematics kinematics, Shape shape",
        "DetectedObjectKinematics": f"{_AUTOWARE_POSE}, bool has_position_covariance, "
        f"{_AUTOWARE_HEADING}, {_AUTOWARE_TWIST}, bool has_twist has_twist_covariance",
        "ObjectClassification": "uint8 label UNKNOWN CAR TRUCK BUS TRAILER MOTORCYCLE BICYCLE "
        "PEDESTRIAN ANIMAL HAZARD OVER_DRIVABLE UNDER_DRIVABLE, float32 probability",
        "Shape": "uint8 type BOUNDING_BOX CYLINDER POLYGON, geometry_msgs/Polygon footprint, "
        "geometry_msgs/Vector3 dimensions",
    },
    "radar_msgs": {
        "RadarTracks": "std_msgs/Header header, RadarTrack[] tracks",
        "RadarTrack": "unique_identifier_msgs/UUID uuid, geometry_msgs/Point position, "
        "geometry_msgs/Vector3 velocity acceleration size, "
        "uint16 classification NO_CLASSIFICATION STATIC DYNAMIC, float32[6] position_covariance "
        "velocity_covariance acceleration_covariance size_covariance",
    },
    "vision_msgs": {
        "Detection3DArray": "std_msgs/Header header, Detection3D[] detections",
        "Detection3D": "std_msgs/Header header, ObjectHypothesisWithPose[] results, "
        "BoundingBox3D bbox, string id",
        "ObjectHypothesisWithPose": "ObjectHypothesis hypothesis, "
        "geometry_msgs/PoseWithCovariance pose",
        "ObjectHypothesis": "string class_id, float64 score",
        "BoundingBox3D": "geometry_msgs/Pose center, geometry_msgs/Vector3 size",
    },
    "derived_object_msgs": {
        "ObjectArray": "std_msgs/Header header, Object[] objects",
        "Object": "std_msgs/Header header, uint32 id, uint8 detection_level, "
        "bool object_classified, geometry_msgs/Pose pose, geometry_msgs/Twist twist, "
        "geometry_msgs/Accel accel, geometry_msgs/Polygon polygon, "
        "shape_msgs/SolidPrimitive shape, uint8 classification classification_certainty, "
        "uint32 classification_age",
    },
    "zed_msgs": {
        "ObjectsStamped": "std_msgs/Header header, Object[] objects",
        "Object": "string label, int16 label_id, string sublabel, float32 confidence, "
        "float32[3] position, float32[6] position_covariance, float32[3] velocity, "
        "bool tracking_available, int8 tracking_state action_state, "
        "BoundingBox2Di bounding_box_2d, BoundingBox3D bounding_box_3d, float32[3] dimensions_3d, "
        "bool skeleton_available, int8 body_format, BoundingBox2Df head_bounding_box_2d, "
        "BoundingBox3D head_bounding_box_3d, float32[3] head_position, Skeleton2D skeleton_2d, "
        "Skeleton3D skeleton_3d",
        "BoundingBox2Di": "Keypoint2Di[4] corners",
        "BoundingBox2Df": "Keypoint2Df[4] corners",
        "BoundingBox3D": "Keypoint3D[8] corners",
        "Skeleton2D": "Keypoint2Df[70] keypoints",
        "Skeleton3D": "Keypoint3D[70] keypoints",
        "Keypoint2Di": "uint32[2] kp",
        "Keypoint2Df": "float32[2] kp",
        "Keypoint3D": "float32[3] kp",
    },
}


def definitions() -> dict[str, dict[str, str]]:
    """The text of a .msg file for each message, by package and name."""
    return {
        package: {name: _definition(layout) for name, layout in layouts.items()}
        for package, layouts in _LAYOUTS.items()
    }


def _definition(layout: str) -> str:
    lines = []
    for kind, *names in map(str.split, layout.split(",")):
        constants = [name for name in names if name.isupper()]
        lines += [f"{kind} {name}={value}\n" for value, name in enumerate(constants)]
        lines += [f"{kind} {name}\n" for name in names if name not in constants]
    return "".join(lines)
