"""`nav_msgs/Odometry` to and from an estimate.

Its twist is in the child frame, while an estimate's velocities are in the header's frame.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from transforms3d.euler import euler2mat

from gauss_bary_ros.fusion import Estimate, rotate_vectors, unknowns_zeroed

from ._header import Values
from ._pose import POSE_FIELDS, pose_values, read_pose, read_vector, vector_values

_TWIST_FIELDS = ("vx", "vy", "vz", "vroll", "vpitch", "vyaw")


def read_odometry(message: Any) -> Estimate:
    """Return the pose and the twist as one Gaussian in the header's frame."""
    pose = read_pose(message)
    velocities = read_vector(message.twist.twist.linear) + read_vector(message.twist.twist.angular)
    covariance = np.array(message.twist.covariance, np.float64).reshape(6, 6)
    twist = unknowns_zeroed(
        replace(
            pose, fields=_TWIST_FIELDS, means=np.array([velocities]), covariances=covariance[None]
        )
    )
    if twist.known[0, 0] and not twist.known[0, 1]:
        # Wheel odometry states its forward speed alone, and means that it does not slide.
        twist.covariances[0, 1, 1] = twist.covariances[0, 0, 0]
    if np.isfinite(pose.means).all():  # Screening drops the others, and says why.
        twist = rotate_vectors(twist, euler2mat(*pose.means[0, 3:]))
    return replace(
        pose,
        fields=POSE_FIELDS + _TWIST_FIELDS,
        means=np.hstack([pose.means, twist.means]),
        covariances=block_diag(pose.covariances[0], twist.covariances[0])[None],
    )


def odometry_values(estimate: Estimate, child_frame: str) -> Values:
    """Return the fields of the message that holds the one Gaussian of `estimate`."""
    orientation = euler2mat(*estimate.over(POSE_FIELDS).means[0, 3:])
    twist = unknowns_zeroed(estimate).over(_TWIST_FIELDS)
    twist = rotate_vectors(twist, orientation.T).with_unknowns_marked()
    return {
        **pose_values(estimate),
        "child_frame_id": child_frame,
        "twist": {
            "twist": {
                "linear": vector_values(twist.means[0, :3]),
                "angular": vector_values(twist.means[0, 3:]),
            },
            "covariance": twist.covariances.ravel(),
        },
    }
