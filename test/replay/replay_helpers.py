"""Builds bags and reads them back with rosbags alone, apart from the code under test."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from gauss_bary_ros.fusion import Estimate
from gauss_bary_ros.messages import mixture_values
from gauss_bary_ros.replay._types import MIXTURE, TRANSFORMS, encode, typestore

SECOND = 1_000_000_000
T0 = 1_700_000_000 * SECOND
FUSED = "/gauss_bary/fused"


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


def write_ros1_bag(path, messages, compression=None):
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register({MIXTURE: typestore().fielddefs[MIXTURE]})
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
