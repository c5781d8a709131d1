"""Messages to arrays and back, on attribute names alone: one code for `rclpy` and `rosbags`.

Internal to the package.
"""

from ._common._decoding import decoder
from ._common._encoding import encoder
from ._header import Values, frame_name, header_values, read_stamp
from ._inputs import INPUT_TYPES, feed, feed_transforms, input_stamp, read_objects, ros_type_of
from ._markers import MARKERS_TYPE, marker_values
from ._mixture import mixture_values, read_mixture
from ._navsat import fix_place, read_fix
from ._objects._checking import check_input
from ._objects._identity import read_ids
from ._odometry import EGO_ODOMETRY_TYPE, feed_ego_odometry
from ._outputs import output_topic, output_types, outputs
from ._pose import transform_values

__all__ = [
    "EGO_ODOMETRY_TYPE",
    "INPUT_TYPES",
    "MARKERS_TYPE",
    "Values",
    "check_input",
    "decoder",
    "encoder",
    "feed",
    "feed_ego_odometry",
    "feed_transforms",
    "fix_place",
    "frame_name",
    "header_values",
    "input_stamp",
    "marker_values",
    "mixture_values",
    "output_topic",
    "output_types",
    "outputs",
    "read_fix",
    "read_ids",
    "read_mixture",
    "read_objects",
    "read_stamp",
    "ros_type_of",
    "transform_values",
]
