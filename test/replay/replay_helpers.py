"""Builds bags and reads them back with rosbags alone, apart from the code under test."""

import numpy as np
from mcap.writer import Writer
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from gauss_bary_ros.fusion import Estimate
from gauss_bary_ros.messages import mixture_values
from gauss_bary_ros.replay._bags._types import CLOCK, MIXTURE, TRANSFORMS, encode, typestore

SECOND = 1_000_000_000
T0 = 1_700_000_000 * SECOND
FUSED = "/gauss_bary/fused"
RADAR = "radar_msgs/msg/RadarTracks"


def at(seconds):
    return T0 + round(seconds * SECOND)


def estimate(stamp, means, ids=None, frame="map", fields=("x", "y"), variance=1.0, **others):
    means = np.array(means, dtype=float).reshape(-1, len(fields))
    ids = range(1, len(means) + 1) if ids is None else ids
    arrays = {
        "weights": np.ones(len(means)),
        "covariances": np.tile(variance * np.eye(len(fields)), (len(means), 1, 1)),
        **{name: np.array(values) for name, values in others.items()},
    }
    return Estimate(stamp, frame, fields, means=means, ids=np.array(ids, np.uint64), **arrays)


def mixture(topic, stamp, means, recorded=None, **details):
    """A message as (topic, type, time of recording, CDR)."""
    data = encode(mixture_values(estimate(stamp, means, **details)), MIXTURE)
    return topic, MIXTURE, stamp if recorded is None else recorded, data


def radar_tracks(topic, stamp, xs, recorded=None, frame="map", variance=1.0):
    """The same for an object list, with its objects on the x axis."""
    triangle = [variance, 0, 0, variance, 0, variance]
    tracks = [
        {
            "uuid": {"uuid": [number] * 16},
            "position": {"x": x},
            "position_covariance": triangle,
            "velocity_covariance": triangle,
        }
        for number, x in enumerate(xs, 1)
    ]
    header = {"stamp": time_values(stamp), "frame_id": frame}
    data = encode({"header": header, "tracks": tracks}, RADAR)
    return topic, RADAR, stamp if recorded is None else recorded, data


def pose(topic, stamp, x, recorded=None):
    kind = "geometry_msgs/msg/PoseWithCovarianceStamped"
    located = {"pose": {"position": {"x": x}, "orientation": {"w": 1}}, "covariance": np.eye(6)}
    data = encode(
        {"header": {"stamp": time_values(stamp), "frame_id": "map"}, "pose": located}, kind
    )
    return topic, kind, stamp if recorded is None else recorded, data


def clock_tick(now, recorded):
    return "/clock", CLOCK, recorded, encode({"clock": time_values(now)}, CLOCK)


def transform(topic, stamp, parent, child, x):
    entry = {
        "header": {"stamp": time_values(stamp), "frame_id": parent},
        "child_frame_id": child,
        "transform": {
            "translation": {"x": x, "y": 0.0, "z": 0.0},
            "rotation": {"x": 0.0, "y": 0.0, "z": 0.0, "w": 1.0},
        },
    }
    return topic, TRANSFORMS, stamp, encode({"transforms": [entry]}, TRANSFORMS)


def time_values(stamp):
    return {"sec": stamp // SECOND, "nanosec": stamp % SECOND}


def write_bag(path, messages, storage="mcap", compression="none"):
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
    writer.set_compression(
        rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD
    )
    with writer:
        _write(writer, messages, typestore(), lambda data, _: data)
    return path


def storage_file(folder):
    return next(file for file in folder.iterdir() if file.name != "metadata.yaml")


def write_mcap(path, messages, **options):
    """A bare file in small chunks, by the mcap library."""
    with path.open("wb") as file:
        writer = Writer(file, chunk_size=8000, **options)
        writer.start("ros2")
        channels = {}
        for topic, ros_type, time, data in messages:
            if topic not in channels:
                text = typestore().generate_msgdef(ros_type, ros_version=2)[0]
                schema = writer.register_schema(ros_type, "ros2msg", text.encode())
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


def write_ros1_bag(path, messages, compression=None):
    store = get_typestore(Stores.ROS1_NOETIC)
    packages = ("gauss_bary_ros", "radar_msgs", "unique_identifier_msgs", "tf2_msgs")
    known = typestore().fielddefs
    store.register({name: known[name] for name in known if name.startswith(packages)})
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 20_000
    if compression:
        writer.set_compression(writer.CompressionFormat[compression.upper()])
    with writer:
        _write(writer, messages, store, typestore().cdr_to_ros1)
    return path


def _write(writer, messages, store, convert):
    connections = {}
    for topic, ros_type, time, data in messages:
        if topic not in connections:
            connections[topic] = writer.add_connection(topic, ros_type, typestore=store)
        writer.write(connections[topic], time, convert(data, ros_type))


def read_raw(path):
    with AnyReader([path]) as reader:
        return [(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]


def read_topic(path, topic=FUSED):
    """Its messages, decoded by the definitions that the bag embeds."""
    with AnyReader([path]) as reader:
        return [
            reader.deserialize(data, connection.msgtype)
            for connection, _, data in reader.messages()
            if connection.topic == topic
        ]


def stamp_of(message):
    return message.header.stamp.sec * SECOND + message.header.stamp.nanosec
