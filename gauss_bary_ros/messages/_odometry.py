"""`nav_msgs/Odometry` to and from an estimate."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gauss_bary_ros.fusion import POSE, TWIST, Engine, Estimate, Reading, to_body_axes

from ._header import Values, frame_name, read_stamp
from ._pose import pose_values, read_vector, stated_pose, vector_values, with_nans_unset

EGO_ODOMETRY_TYPE = "nav_msgs/msg/Odometry"


def odometry_reading(message: Any) -> Reading:
    """Return the pose and the twist as one Gaussian."""
    pose, twist = stated_pose(message), _read_twist(message)
    both = pose.estimate.over(POSE + TWIST)
    both.means[:, 6:], both.covariances[:, 6:, 6:] = twist.means, twist.covariances
    unset = None if pose.unset is None else np.pad(pose.unset, ((0, 0), (0, 6)))
    return with_nans_unset(
        replace(pose, estimate=both, twist_in_body_axes=True, child_frame=twist.frame, unset=unset)
    )


def read_odometry(message: Any) -> Estimate:
    """Return the pose and the twist as an estimate in the header's frame, unchecked."""
    return odometry_reading(message).unscreened()


def feed_ego_odometry(engine: Engine, message: Any, now: int) -> bool:
    """Hand the engine the vehicle's twist; return whether a waiting message became usable."""
    return engine.add_ego_twist(_read_twist(message), now)


def odometry_values(estimate: Estimate, child_frame: str) -> Values:
    """Return the fields of the message that holds the one Gaussian of `estimate`."""
    twist = to_body_axes(estimate.without_marks()).over(TWIST).with_unknowns_marked()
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


def _read_twist(message: Any) -> Estimate:
    twist = message.twist.twist
    return Estimate(
        stamp=read_stamp(message.header),
        frame=frame_name(message.child_frame_id),
        fields=TWIST,
        weights=np.ones(1),
        means=np.array([read_vector(twist.linear) + read_vector(twist.angular)], np.float64),
        covariances=np.array(message.twist.covariance, np.float64).reshape(1, 6, 6),
    )
