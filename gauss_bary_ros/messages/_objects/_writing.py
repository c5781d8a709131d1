"""Fused objects to Autoware's `TrackedObjects` and to `vision_msgs/Detection3DArray`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, la
from gauss_bary_ros.fusion import (
    ACCELERATION,
    ANGLES,
    CLASSES,
    POSE,
    SIZE,
    TWIST,
    UNKNOWN_VARIANCE,
    Cycle,
    Estimate,
    Settings,
    boxed,
    to_body_axes,
    to_fixed_axes,
)

from .._common._quaternions import quaternions_of
from .._common._tables import Ragged
from ._classes import named, typical_sizes
from ._covariances import drop_lone_axis
from ._identity import uuids_of
from ._reading import NOMINAL_YAW_VARIANCE, UNSET_EXISTENCE
from ._shapes import AUTOWARE_BOX, AUTOWARE_POLYGON, Corners
from ._types import AUTOWARE_PLACEHOLDER, DETECTION_ARRAY, TRACKED_OBJECTS

_Values = dict[str, Any]

_AT_REST = 0.5  # m/s
_FIELDS = POSE + TWIST + SIZE
_YAW, _PLANAR_VELOCITY = _FIELDS.index("yaw"), slice(6, 8)
_FOOTPRINT, _SIZE = slice(12, 14), slice(12, 15)
# What stands for an unknown variance of x, y, z and their rotations. Autoware's viewer draws them.
_POSE_MARKS = np.array([UNKNOWN_VARIANCE] * 3 + [AUTOWARE_PLACEHOLDER] * 2 + [UNKNOWN_VARIANCE])
_TWIST_MARKS = np.array([UNKNOWN_VARIANCE] * 2 + [AUTOWARE_PLACEHOLDER] * 3 + [UNKNOWN_VARIANCE])


def objects_values(cycle: Cycle, settings: Settings, header: _Values) -> _Values:
    """Return the fields of the message on `~/objects`."""
    fused = cycle.fused
    if settings.objects_type == TRACKED_OBJECTS and "z" in fused.fields:
        # Autoware's placeholder for z goes back out only on the objects that came with it.
        bits = sum(1 << at for at, own in enumerate(settings.inputs) if own.type == TRACKED_OBJECTS)
        z, covariances = fused.fields.index("z"), fused.covariances.copy()
        came_with_it = (cycle.contributors & np.uint64(bits)) > 0
        rows = came_with_it & (covariances[:, z, z] == UNKNOWN_VARIANCE)
        covariances[rows, z, z] = AUTOWARE_PLACEHOLDER
        fused = replace(fused, covariances=covariances)
    return WRITERS[settings.objects_type](fused, header)


def tracked_objects_values(fused: Estimate, header: _Values) -> _Values:
    """Return the fields of a `TrackedObjects`, its objects by column."""
    has_acceleration = not set(ACCELERATION).isdisjoint(fused.fields)
    objects = _along_course(_as_objects(fused, _FIELDS + ACCELERATION * has_acceleration))
    poses = to_fixed_axes(objects.over(POSE)).over(POSE)
    twists = to_body_axes(objects.over(ANGLES + TWIST)).over(TWIST)
    kinematics = {
        "pose_with_covariance": {"pose": _poses(poses), "covariance": _marked(poses, _POSE_MARKS)},
        "twist_with_covariance": {
            "twist": {
                "linear": _vectors(twists.means[:, :3]),
                "angular": _vectors(twists.means[:, 3:]),
            },
            "covariance": _marked(twists, _TWIST_MARKS),
        },
        "orientation_availability": objects.known[:, _YAW] * (2 - objects.flips),
        "is_stationary": _is_at_rest(objects),
    }
    if has_acceleration:
        rates = to_body_axes(objects.over(ANGLES + ACCELERATION)).over(ACCELERATION)
        kinematics["acceleration_with_covariance"] = {
            "accel": {"linear": _vectors(rates.means)},
            "covariance": np.pad(rates.covariances, ((0, 0), (0, 3), (0, 3))).reshape(-1, 36),
        }
    columns = {
        "object_id": {"uuid": uuids_of(objects.ids)},
        "existence_probability": objects.weights,
        "classification": {"label": named(objects.labels), "probability": 1.0},
        "kinematics": kinematics,
        "shape": {"dimensions": _sizes(objects), **_polygons(objects.outlines)},
    }
    return {"header": header, "objects": columns}


def detection_array_values(fused: Estimate, header: _Values) -> _Values:
    """Return the fields of a `Detection3DArray`, by column. It has no velocity and no polygon."""
    objects = _as_objects(fused, _FIELDS)
    objects = _along_course(boxed(objects, keeps_yaw=np.zeros(len(objects), bool)))
    poses = to_fixed_axes(objects.over(POSE)).over(POSE)
    centres = _poses(poses)
    names = [CLASSES[n] if n < len(CLASSES) else str(n) for n in objects.labels.tolist()]
    columns = {
        "header": header,
        "results": {
            "hypothesis": {"class_id": names, "score": objects.weights},
            "pose": {"pose": centres, "covariance": _marked(poses, UNKNOWN_VARIANCE)},
        },
        "bbox": {"center": centres, "size": _sizes(objects)},
        "id": objects.ids.astype(str),
    }
    return {"header": header, "detections": columns}


WRITERS: dict[str, Callable[[Estimate, _Values], _Values]] = {
    TRACKED_OBJECTS: tracked_objects_values,
    DETECTION_ARRAY: detection_array_values,
}


def _as_objects(fused: Estimate, fields: tuple[str, ...]) -> Estimate:
    """Return the components that have a place, each with an id, a probability and a label."""
    objects = replace(
        fused.without_marks().over(fields),
        weights=fused.weights.clip(2 * UNSET_EXISTENCE, 1.0),
        ids=fused.ids if len(fused.ids) else np.arange(1, len(fused) + 1, dtype=np.uint64),
        labels=fused.classes,
    )
    drop_lone_axis(objects.covariances, _PLANAR_VELOCITY.start)
    placed = np.asarray(objects.known[:, :2].all(axis=1))
    return objects if placed.all() else objects.select(placed)


@la.quietly
def _along_course(objects: Estimate) -> Estimate:
    """Give objects that have no heading their course atan2(vy, vx), where that is clear.

    Its variance is that of the velocity across the course, over the squared speed. A measured
    footprint stays where it is: its side nearest the course becomes its front, and the angle
    between the two adds to the variance.
    """
    headless, outlines = ~objects.known[:, _YAW], objects.outlines
    if not headless.any():
        return objects
    means, covariances = objects.means.copy(), objects.covariances.copy()
    velocities = means[:, _PLANAR_VELOCITY]
    speeds = np.linalg.norm(velocities, axis=1)
    across = velocities[:, ::-1] * [-1.0, 1.0] / speeds[:, None] ** 2
    spreads = la.inner(across, la.apply(covariances[:, _PLANAR_VELOCITY, _PLANAR_VELOCITY], across))

    measured = objects.known[:, _FOOTPRINT].any(axis=1)
    measured |= outlines.any(axis=1) if len(outlines) else False
    courses = np.arctan2(velocities[:, 1], velocities[:, 0])
    quarters = np.round((courses - means[:, _YAW]) / (np.pi / 2))
    yaws = np.where(measured, means[:, _YAW] + quarters * np.pi / 2, courses)
    variances = spreads + (courses - yaws) ** 2
    rows = headless & (speeds > _AT_REST) & (variances < NOMINAL_YAW_VARIANCE)

    means[rows, _YAW] = yaws[rows]
    covariances[rows, _YAW, _YAW] = np.where(spreads > 0, variances, NOMINAL_YAW_VARIANCE)[rows]
    # Some radars put the length first whichever way it lies, so a guess never travels sideways.
    lengths, widths = means[:, _FOOTPRINT].T
    exchanged = rows & (quarters % 2 == 1) & (measured | (widths > lengths))
    means[exchanged, _FOOTPRINT] = means[exchanged, _FOOTPRINT][:, ::-1]
    return replace(
        objects,
        means=means,
        covariances=covariances,
        heading_flips=objects.flips & ~rows,
        outlines=outlines / 1j ** (quarters * rows)[:, None] if len(outlines) else outlines,
    )


def _is_at_rest(objects: Estimate) -> Mask:
    speeds = np.hypot(*objects.means[:, _PLANAR_VELOCITY].T)
    return np.asarray(objects.known[:, _PLANAR_VELOCITY].all(axis=1) & (speeds <= _AT_REST))


def _sizes(objects: Estimate) -> _Values:
    sizes = objects.means[:, _SIZE]
    return _vectors(np.where(sizes > 0, sizes, typical_sizes(objects.labels)))


def _polygons(outlines: Corners) -> _Values:
    """Return the type and the footprint of each `Shape`, without the corners that only fill up."""
    if not outlines.any():
        return {}
    is_polygon = outlines.any(axis=1)
    repeats = np.logical_and.accumulate((outlines == outlines[:, -1:])[:, ::-1], axis=1).sum(axis=1)
    counts = (outlines.shape[1] - repeats + 1) * is_polygon
    corners = outlines[np.arange(outlines.shape[1]) < counts[:, None]]
    return {
        "type": np.where(is_polygon, AUTOWARE_POLYGON, AUTOWARE_BOX),
        "footprint": {"points": Ragged({"x": corners.real, "y": corners.imag}, counts)},
    }


def _marked(estimate: Estimate, marks: Floats | float) -> Floats:
    """Return 36 numbers for each component, with `marks` for its unknown variances."""
    matrices = estimate.covariances + (marks * ~estimate.known)[:, :, None] * la.identity(6)
    return matrices.reshape(-1, 36)


def _poses(poses: Estimate) -> _Values:
    quaternions = quaternions_of(poses.means[:, 3:])
    return {"position": _vectors(poses.means[:, :3]), "orientation": _vectors(quaternions)}


def _vectors(rows: Floats) -> _Values:
    return dict(zip("xyzw", rows.T, strict=False))
