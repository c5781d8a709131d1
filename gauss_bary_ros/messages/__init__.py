"""Messages to arrays and back, on attribute names alone: one code for `rclpy` and `rosbags`.

Internal to the package.
"""

from ._header import Values, header_values, read_stamp
from ._inputs import INPUT_TYPES, feed, feed_transforms
from ._mixture import mixture_values, read_mixture
from ._outputs import output_types, outputs

__all__ = [
    "INPUT_TYPES",
    "Values",
    "feed",
    "feed_transforms",
    "header_values",
    "mixture_values",
    "output_types",
    "outputs",
    "read_mixture",
    "read_stamp",
]
