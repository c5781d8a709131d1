"""`geometry_msgs/PoseWithCovarianceStamped` to and from an estimate, and transforms out."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from transforms3d.euler import euler2quat, quat2euler

from gauss_bary_ros.core._internal import Floats, la
from gauss_bary_ros.fusion import POSE, Estimate, Reading, StampedTransform, to_fixed_axes

from ._header import Values, frame_name, header_values, read_stamp


def read_vector(vector: Any) -> list[float]:
    """Return x, y and z."""
    return [vector.x, vector.y, vector.z]


def read_quaternion(quaternion: Any) -> list[float]:
    """Return w, x, y and z, the order that `transforms3d` uses."""
    return [quaternion.w, *read_vector(quaternion)]


def vector_values(vector: Floats) -> Values:
    """Return the fields of a point or vector."""
    return dict(zip("xyz", vector.tolist(), strict=True))


def with_nans_unset(reading: Reading) -> Reading:
    """Return it with each field unset whose value or variance is NaN, as drivers mark them.

    If no field would be left, the message is garbage, and stays as it is for screening to refuse.
    """
    estimate = reading.estimate
    if not (np.isnan(estimate.means).any() or np.isnan(estimate.covariances).any()):
        return reading
    unset = np.isnan(estimate.means) | np.isnan(estimate.variances)
    if (unset | (estimate.variances <= 0)).all() and unset[:, :2].any():
        return reading
    kept = la.outer(~unset) & ~np.isnan(estimate.covariances)
    estimate = replace(
        estimate,
        means=np.where(unset, 0.0, estimate.means),
        covariances=np.where(kept, estimate.covariances, 0.0),
    )
    unset |= reading.unset if reading.unset is not None else False
    return replace(reading, estimate=estimate, unset=unset)


def pose_reading(message: Any) -> Reading:
    """Return the pose as its publisher means it."""
    return with_nans_unset(stated_pose(message))


def stated_pose(message: Any) -> Reading:
    """Return the pose of any message with a `header` and a `PoseWithCovariance` named `pose`."""
    quaternion = read_quaternion(message.pose.pose.orientation)
    covariance = np.array(message.pose.covariance, np.float64).reshape(6, 6)
    length = math.hypot(*quaternion)
    unset = None
    if length == 0:  # Publishers of a bare position leave the quaternion unset.
        angles, unset = [0.0] * 3, np.array([[False] * 3 + [True] * 3])
    elif math.isfinite(length):
        angles = quat2euler([part / length for part in quaternion])
    else:
        angles = [math.nan] * 3
    estimate = Estimate(
        stamp=read_stamp(message.header),
        frame=frame_name(message.header.frame_id),
        fields=POSE,
        weights=np.ones(1),
        means=np.array([[*read_vector(message.pose.pose.position), *angles]], np.float64),
        covariances=covariance[None],
    )
    return Reading(estimate, fixed_axis_covariance=True, unset=unset)


def read_pose(message: Any) -> Estimate:
    """Return the pose as an estimate, unchecked."""
    return pose_reading(message).unscreened()


def pose_values(estimate: Estimate) -> Values:
    """Return the fields of the message that holds the one Gaussian of `estimate`."""
    pose = estimate.without_marks().over(POSE)
    quaternion = euler2quat(*pose.means[0, 3:]).tolist()
    return {
        "header": header_values(estimate.stamp, estimate.frame),
        "pose": {
            "pose": {
                "position": vector_values(pose.means[0, :3]),
                "orientation": dict(zip("wxyz", quaternion, strict=True)),
            },
            "covariance": to_fixed_axes(pose).over(POSE).with_unknowns_marked().covariances.ravel(),
        },
    }


def transform_values(link: StampedTransform) -> Values:
    """Return the fields of the `tf2_msgs/TFMessage` that holds one link."""
    transform = {
        "translation": dict(zip("xyz", link.translation, strict=True)),
        "rotation": dict(zip("wxyz", link.quaternion, strict=True)),
    }
    header = header_values(link.stamp, link.parent)
    return {
        "transforms": [{"header": header, "child_frame_id": link.child, "transform": transform}]
    }
