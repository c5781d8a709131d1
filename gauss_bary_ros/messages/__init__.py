"""Messages to arrays and back, on attribute names alone: one code for `rclpy` and `rosbags`.

Internal to the package.
"""

from ._common._cdr import decoder
from ._header import Values, header_values, read_stamp
from ._inputs import INPUT_TYPES, feed, feed_transforms, input_stamp, read_objects, ros_type_of
from ._mixture import mixture_values, read_mixture
from ._objects._checking import check_input
from ._odometry import EGO_ODOMETRY_TYPE, feed_ego_odometry
from ._outputs import output_types, outputs

__all__ = [
    "EGO_ODOMETRY_TYPE",
    "INPUT_TYPES",
    "Values",
    "check_input",
    "decoder",
    "feed",
    "feed_ego_odometry",
    "feed_transforms",
    "header_values",
    "input_stamp",
    "mixture_values",
    "output_types",
    "outputs",
    "read_mixture",
    "read_objects",
    "read_stamp",
    "ros_type_of",
]
