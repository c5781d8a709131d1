"""The street's events as a bag, and the parameters with which to fuse it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.fusion import NANOSECONDS, Estimate
from gauss_bary_ros.messages import Values, header_values, mixture_values

from ..._bags._bag import StrPath
from ..._bags._types import MIXTURE, TRANSFORMS
from ..._bags._writer import create_bag
from ._road import Points
from ._scene import Pose, Truth
from ._sensors import Sensor
from ._tracker import Scan

START = 1000 * NANOSECONDS
PROCESS_NOISE = 8.0  # m²/s³, for road traffic

_FRAME, _CARRIER = "map", "base_link"
_TRUTH_FIELDS = ("x", "y", "vx", "vy", "yaw", "length", "width", "height")
_PLACEHOLDER = 0.01  # the variance that Autoware's planar tracker gives to z, roll and pitch


def parameters(sensors: Sequence[Sensor]) -> dict[str, object]:
    """The node's parameters for these sensors, under dotted names."""
    flat: dict[str, object] = {
        "frame": _FRAME,
        "rate": 10.0,
        "process_noise": PROCESS_NOISE,
        "inputs": [sensor.name for sensor in sensors],
    }
    for sensor in sensors:
        own = {"topic": sensor.topic, "type": _type_of(sensor), "timeout": 0.4}
        flat |= {f"input.{sensor.name}.{key}": value for key, value in own.items()}
        if sensor.is_radar:
            flat[f"input.{sensor.name}.starts_tracks"] = False
    return flat


def record(
    output: StrPath,
    sensors: Sequence[Sensor],
    events: Iterable[Scan | Pose | Truth],
    force: bool = False,
) -> None:
    """Write the bag. Each list is in its sensor's frame, with velocities over the ground."""
    types = {sensor.topic: _type_of(sensor) for sensor in sensors}
    types |= {"/tf": TRANSFORMS, "/tf_static": TRANSFORMS, "/truth": MIXTURE}
    with create_bag(output, types, force=force) as writer:
        mounts = [_link(START, _CARRIER, s.name, s.mount, s.mount_yaw) for s in sensors]
        writer.write("/tf_static", START, {"transforms": mounts})
        for event in events:
            time = _stamp(event.arrival)
            if isinstance(event, Pose):
                link = _link(time, _FRAME, _CARRIER, event.position, event.yaw)
                writer.write("/tf", time, {"transforms": [link]})
            elif isinstance(event, Truth):
                writer.write("/truth", time, _truth(event))
            else:
                values = _radar_tracks(event) if event.sensor.is_radar else _tracked_objects(event)
                header = header_values(_stamp(event.stamp), event.sensor.name)
                writer.write(event.sensor.topic, time, {"header": header, **values})


def _type_of(sensor: Sensor) -> str:
    if sensor.is_radar:
        return "radar_msgs/msg/RadarTracks"
    return "autoware_perception_msgs/msg/TrackedObjects"


def _stamp(seconds: float) -> int:
    return START + round(seconds * NANOSECONDS)


def _link(stamp: int, parent: str, child: str, position: complex, yaw: float) -> Values:
    transform = {"translation": _vectors(position), "rotation": _quaternions(yaw)}
    return {"header": header_values(stamp, parent), "child_frame_id": child, "transform": transform}


def _truth(truth: Truth) -> Values:
    boxes = truth.objects
    motion = [*_vectors(boxes.positions).values(), *_vectors(boxes.velocities).values()]
    estimate = Estimate(
        stamp=_stamp(truth.arrival),
        frame=_FRAME,
        fields=_TRUTH_FIELDS,
        weights=np.ones(len(boxes)),
        means=np.column_stack([*motion, np.angle(boxes.axes), boxes.sizes]),
        covariances=np.tile(1e-6 * np.eye(len(_TRUTH_FIELDS)), (len(boxes), 1, 1)),
        ids=boxes.ids.astype(np.uint64),
        labels=boxes.labels,
    )
    return mixture_values(estimate)


def _radar_tracks(scan: Scan) -> Values:
    def upper_triangles(covariances: Floats) -> Floats:
        spatial = np.pad(_seen_from(scan.gaze, covariances), ((0, 0), (0, 1), (0, 1)))
        return spatial[(slice(None), *np.triu_indices(3))]

    tracks, to_sensor = scan.tracks, np.exp(-1j * scan.gaze)
    columns = {
        "uuid": _uuids(scan),
        "position": _vectors((tracks.positions - scan.eye) * to_sensor),
        "velocity": _vectors(tracks.velocities * to_sensor),
        "position_covariance": upper_triangles(scan.position_covariances),
        "velocity_covariance": upper_triangles(scan.velocity_covariances),
    }
    return {"tracks": columns}


def _tracked_objects(scan: Scan) -> Values:
    def six_by_six(planar: Floats, yaw_variance: float) -> Floats:
        rest = np.diag([0, 0, _PLACEHOLDER, _PLACEHOLDER, _PLACEHOLDER, yaw_variance])
        return (np.pad(planar, ((0, 0), (0, 4), (0, 4))) + rest).reshape(-1, 36)

    tracks = scan.tracks
    has_heading = ~np.isnan(tracks.yaws)
    yaws = np.where(has_heading, tracks.yaws, scan.gaze)
    position = _vectors((tracks.positions - scan.eye) * np.exp(-1j * scan.gaze))
    pose = {
        "position": position | {"z": tracks.sizes[:, 2] / 2},
        "orientation": _quaternions(yaws - scan.gaze),
    }
    pose_covariances = _seen_from(scan.gaze, scan.position_covariances)
    kinematics = {
        "pose_with_covariance": {
            "pose": pose,
            "covariance": six_by_six(pose_covariances, (1.5 * scan.sensor.yaw_sigma) ** 2),
        },
        "twist_with_covariance": {  # along the object's own axes
            "twist": {"linear": _vectors(tracks.velocities * np.exp(-1j * yaws))},
            "covariance": six_by_six(_seen_from(yaws, scan.velocity_covariances), 0.1),
        },
        "orientation_availability": 2 * has_heading,
    }
    columns = {
        "object_id": _uuids(scan),
        "existence_probability": scan.weights,
        "classification": {"label": tracks.labels, "probability": np.ones(len(tracks))},
        "kinematics": kinematics,
        "shape": {"dimensions": dict(zip("xyz", tracks.sizes.T, strict=True))},
    }
    return {"objects": columns}


def _seen_from(yaws: Floats | float, covariances: Floats) -> Floats:
    """Planar covariances along axes that are turned by `yaws`."""
    cos, sin = np.cos(yaws), np.sin(yaws)
    axes = np.array([[cos, -sin], [sin, cos]]).T
    return np.asarray(axes @ covariances @ axes.swapaxes(-1, -2))


def _uuids(scan: Scan) -> Values:
    halves = np.column_stack([scan.tracks.ids, np.zeros(len(scan.tracks))])
    return {"uuid": halves.astype("<u8").view(np.uint8)}


def _vectors(points: Points | complex) -> Values:
    return {"x": points.real, "y": points.imag}


def _quaternions(yaws: Floats | float) -> Values:
    return {"z": np.sin(yaws / 2), "w": np.cos(yaws / 2)}
