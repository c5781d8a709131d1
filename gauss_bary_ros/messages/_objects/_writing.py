"""Fused objects to Autoware's `TrackedObjects` and to `vision_msgs/Detection3DArray`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from gauss_bary_ros.core._internal import Floats, Mask, la
from gauss_bary_ros.fusion import (
    ACCELERATION,
    ANGLES,
    CLASSES,
    POSE,
    SIZE,
    TWIST,
    UNKNOWN_VARIANCE,
    Estimate,
    to_body_axes,
    to_fixed_axes,
)

from ._classes import named, typical_sizes
from ._covariances import drop_lone_axis
from ._identity import uuids_of
from ._reading import NOMINAL_YAW_VARIANCE, OBJECT_FIELDS, UNSET_EXISTENCE
from ._types import AUTOWARE_PLACEHOLDER, DETECTION_ARRAY, TRACKED_OBJECTS

_Values = dict[str, Any]

_AT_REST = 0.5  # m/s
_YAW, _PLANAR_VELOCITY = OBJECT_FIELDS.index("yaw"), slice(6, 8)
_LENGTH = OBJECT_FIELDS.index("length")
# What stands for an unknown variance of x, y, z and their rotations. Autoware's viewer draws them.
_PLANAR_MARKS = np.array([UNKNOWN_VARIANCE] * 2 + [AUTOWARE_PLACEHOLDER] * 3 + [UNKNOWN_VARIANCE])
_NO_ROTATIONS = ((0, 0), (0, 3), (0, 3))  # pads 3×3 matrices to 6×6


def tracked_objects_values(fused: Estimate, header: _Values) -> _Values:
    """Return the fields of a `TrackedObjects`, its objects by column."""
    objects = _as_objects(fused)
    poses = to_fixed_axes(objects.over(POSE)).over(POSE)
    twists = to_body_axes(objects.over(ANGLES + TWIST)).over(TWIST)
    accelerations = to_body_axes(objects.over(ANGLES + ACCELERATION)).over(ACCELERATION)
    kinematics = {
        "pose_with_covariance": {
            "pose": _poses(poses),
            "covariance": _marked(poses, _PLANAR_MARKS),
        },
        "twist_with_covariance": {
            "twist": {
                "linear": _vectors(twists.means[:, :3]),
                "angular": _vectors(twists.means[:, 3:]),
            },
            "covariance": _marked(twists, _PLANAR_MARKS),
        },
        "acceleration_with_covariance": {
            "accel": {"linear": _vectors(accelerations.means)},
            "covariance": np.pad(accelerations.covariances, _NO_ROTATIONS).reshape(-1, 36),
        },
        "orientation_availability": objects.known[:, _YAW] * (2 - objects.flips),
        "is_stationary": _is_at_rest(objects),
    }
    columns = {
        "object_id": {"uuid": uuids_of(objects.ids)},
        "existence_probability": objects.weights,
        "classification": {"label": named(objects.labels), "probability": np.ones(len(objects))},
        "kinematics": kinematics,
        "shape": {"dimensions": _vectors(objects.over(SIZE).means)},
    }
    return {"header": header, "objects": columns}


def detection_array_values(fused: Estimate, header: _Values) -> _Values:
    """Return the fields of a `Detection3DArray`, by column. It has no place for a velocity."""
    objects = _as_objects(fused)
    poses = to_fixed_axes(objects.over(POSE)).over(POSE)
    centres = _poses(poses)
    names = [CLASSES[n] if n < len(CLASSES) else str(n) for n in objects.labels.tolist()]
    columns = {
        "header": _repeated(header, len(objects)),
        "results": {
            "hypothesis": {"class_id": np.array(names, str), "score": objects.weights},
            "pose": {"pose": centres, "covariance": _marked(poses, UNKNOWN_VARIANCE)},
        },
        "bbox": {"center": centres, "size": _vectors(objects.over(SIZE).means)},
        "id": objects.ids.astype(str),
    }
    return {"header": header, "detections": columns}


WRITERS: dict[str, Callable[[Estimate, _Values], _Values]] = {
    TRACKED_OBJECTS: tracked_objects_values,
    DETECTION_ARRAY: detection_array_values,
}


def _as_objects(fused: Estimate) -> Estimate:
    """Return the components that have a place, each with an id, a probability, a yaw and a size."""
    objects = replace(
        fused.without_marks().over(OBJECT_FIELDS),
        weights=np.clip(fused.weights, 2 * UNSET_EXISTENCE, 1.0),
        ids=fused.ids if len(fused.ids) else np.arange(1, len(fused) + 1, dtype=np.uint64),
        labels=fused.classes,
    )
    objects = objects.select(objects.known[:, 0] & objects.known[:, 1])
    drop_lone_axis(objects.covariances, _PLANAR_VELOCITY.start)
    sizes = objects.means[:, -3:]
    sizes[:] = np.where(sizes > 0, sizes, typical_sizes(objects.labels))
    return _headed_along_course(objects)


@la.quietly
def _headed_along_course(objects: Estimate) -> Estimate:
    """Give objects that have no heading their course atan2(vy, vx), where that is clear.

    Its variance is that of the velocity across the course, over the squared speed.
    """
    velocities = objects.means[:, _PLANAR_VELOCITY]
    speeds = np.linalg.norm(velocities, axis=1)
    across = velocities[:, ::-1] * [-1.0, 1.0] / speeds[:, None] ** 2
    spreads = objects.covariances[:, _PLANAR_VELOCITY, _PLANAR_VELOCITY]
    variances = la.inner(across, la.apply(spreads, across))
    rows = ~objects.known[:, _YAW] & (speeds > _AT_REST) & (variances < NOMINAL_YAW_VARIANCE)
    courses = np.arctan2(velocities[:, 1], velocities[:, 0])
    # A measured size is along the axes that the box had.
    crosswise = (
        rows & objects.known[:, _LENGTH] & (np.cos(2 * (courses - objects.means[:, _YAW])) < 0)
    )
    objects.means[crosswise, _LENGTH:-1] = objects.means[crosswise, _LENGTH:-1][:, ::-1]
    objects.means[rows, _YAW] = courses[rows]
    variances[variances == 0] = NOMINAL_YAW_VARIANCE
    objects.covariances[rows, _YAW, _YAW] = variances[rows]
    return replace(objects, heading_flips=objects.flips & ~rows)


def _is_at_rest(objects: Estimate) -> Mask:
    speeds = np.linalg.norm(objects.means[:, _PLANAR_VELOCITY], axis=1)
    return np.asarray(objects.known[:, _PLANAR_VELOCITY].all(axis=1) & (speeds <= _AT_REST))


def _marked(estimate: Estimate, marks: Floats | float) -> Floats:
    """Return 36 numbers for each component, with `marks` for its unknown variances."""
    matrices = estimate.covariances + (marks * ~estimate.known)[:, :, None] * la.identity(6)
    return np.ascontiguousarray(matrices).reshape(-1, 36)


def _poses(poses: Estimate) -> _Values:
    angles = poses.means[:, 3:]
    quaternions = Rotation.from_euler("xyz", angles).as_quat() if len(angles) else np.zeros((0, 4))
    return {"position": _vectors(poses.means[:, :3]), "orientation": _vectors(quaternions)}


def _vectors(rows: Floats) -> _Values:
    return dict(zip("xyzw", rows.T, strict=False))


def _repeated(values: _Values, count: int) -> _Values:
    return {
        name: _repeated(value, count)
        if isinstance(value, dict)
        else np.array([value]).repeat(count)
        for name, value in values.items()
    }
