"""Builds object lists as `rosbags` messages, and passes them through an engine."""

from pathlib import Path

import numpy as np
import yaml

from gauss_bary_ros.fusion import Engine, Settings, StampedTransform
from gauss_bary_ros.messages import INPUT_TYPES, check_input, decoder, feed, outputs
from gauss_bary_ros.replay._bags._types import decode, encode, fields_of, typestore

TRACKED = "autoware_perception_msgs/msg/TrackedObjects"
DETECTED = "autoware_perception_msgs/msg/DetectedObjects"
RADAR = "radar_msgs/msg/RadarTracks"
BOXES = "vision_msgs/msg/Detection3DArray"
CONFIG = Path(__file__).parents[3] / "config"
NOW = 10_000_000_000
HEADER = {"stamp": {"sec": 10}, "frame_id": "map"}
CAR, TRUCK, BUS, BICYCLE, PEDESTRIAN = 1, 2, 3, 6, 7


def message(ros_type, *objects, header=HEADER):
    values = {"header": header, **dict.fromkeys(["objects", "tracks", "detections"], objects)}
    return decode(encode(values, ros_type), ros_type)


def read(ros_type, *objects):
    return INPUT_TYPES[ros_type].read(message(ros_type, *objects))


def xyz(*values):
    return dict(zip("xyz", values, strict=False))


def pose(position, yaw=0.0):
    return {"position": xyz(*position), "orientation": {"z": np.sin(yaw / 2), "w": np.cos(yaw / 2)}}


def uuid(number):
    return {"uuid": list(number.to_bytes(16, "little"))}


def matrix(covariance):
    return np.diag(covariance) if np.ndim(covariance) == 1 else covariance


def autoware(
    position=(0, 0),
    yaw=0.0,
    twist=(0, 0),
    number=1,
    pose_covariance=(0.25, 0.25, 0.01, 0.01, 0.01, 0.02),
    twist_covariance=(1, 0.04, 0.01, 0.01, 0.01, 0.03),
    label=CAR,
    size=(4, 2, 1.5),
    kinematics=(),
    **fields,
):
    """A TrackedObject or a DetectedObject."""
    return {
        "object_id": uuid(number),
        "existence_probability": 0.75,
        "classification": [{"label": label, "probability": 1.0}],
        "kinematics": {
            "pose_with_covariance": {
                "pose": pose(position, yaw),
                "covariance": matrix(pose_covariance),
            },
            "twist_with_covariance": {
                "twist": {"linear": xyz(*twist)},
                "covariance": matrix(twist_covariance),
            },
            "orientation_availability": 2,
            **dict(kinematics),
        },
        "shape": {"dimensions": xyz(*size)},
        **fields,
    }


def radar_track(position=(0, 0), velocity=(0, 0), number=1, **fields):
    return {
        "uuid": uuid(number),
        "position": xyz(*position),
        "velocity": xyz(*velocity),
        "size": xyz(0.4, 0.3, 1.0),
        "position_covariance": [0.25, 0, 0, 0.25, 0, 0.01],
        "velocity_covariance": [0.1, 0, 0, 0.1, 0, 0],
        "size_covariance": [1e6, 0, 0, 1e6, 0, 1e6],
        **fields,
    }


def result(name, score, position=()):
    return {"hypothesis": {"class_id": name, "score": score}, "pose": {"pose": pose(position)}}


def detection(position=(0, 0), yaw=0.0, results=None, size=(4, 2, 1.5), **fields):
    return {
        "bbox": {"center": pose(position, yaw), "size": xyz(*size)},
        "results": [result("car", 0.75)] if results is None else results,
        **fields,
    }


def flattened(tree, prefix=""):
    pairs = [
        flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        for key, value in tree.items()
    ]
    return {name: value for pair in pairs for name, value in pair.items()}


class Rig:
    """An engine with an input for each keyword: a ROS type, or the input's settings."""

    def __init__(self, parameters=(), **inputs):
        own = {name: {"type": s} if isinstance(s, str) else s for name, s in inputs.items()}
        tree = {"inputs": list(inputs), "input": own, **dict(parameters)}
        self.settings = Settings.from_parameters(flattened(tree))
        for source in self.settings.inputs:
            check_input(source, fields_of)
        self.engine = Engine(self.settings)
        self._twin = Engine(self.settings)  # It gets each message as the node does, as bytes.
        self.engines = (self.engine, self._twin)

    def mount(self, frame, yaw):
        turn = (np.cos(yaw / 2), 0, 0, np.sin(yaw / 2))
        for engine in self.engines:
            engine.add_transforms([StampedTransform(0, "map", frame, (0, 0, 0), turn, True)], NOW)

    @classmethod
    def of_example(cls, name):
        return cls(yaml.safe_load((CONFIG / name).read_text())["/**"]["ros__parameters"])

    def cycle(self, **messages):
        for name, sent in messages.items():
            feed(self.engine, name, sent, NOW)
            data = bytes(typestore().serialize_cdr(sent, sent.__msgtype__))
            feed(self._twin, name, decoder(sent.__msgtype__, fields_of, None)(data), NOW)
        cycle = self.engine.cycle(NOW)
        if messages:
            np.testing.assert_equal(vars(self._twin.cycle(NOW).fused), vars(cycle.fused))
        return cycle

    def fused(self, **messages):
        return self.cycle(**messages).fused

    def published(self, **messages):
        """The message on ~/objects."""
        values = outputs(self.cycle(**messages), self.settings)["objects"]
        return decode(encode(values, self.settings.objects_type), self.settings.objects_type)


def means(estimate, fields):
    return estimate.over(tuple(fields.split())).means


def covariance(estimate, fields):
    return estimate.over(tuple(fields.split())).covariances[0]


def told(cycle):
    return [(notice.cause.value, notice.text) for notice in cycle.notices]
