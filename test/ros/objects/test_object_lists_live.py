"""Generated message classes go into the node over DDS, and come out of it."""

import json
import math
import time

import pytest
from ament_index_python import get_package_share_path
from geometry_msgs.msg import Pose, PoseArray
from rclpy.qos import ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from ros_rig import CONFIG, PATIENCE, mixture

from gauss_bary_ros.fusion import Engine, Settings, SettingsError
from gauss_bary_ros.messages import outputs
from gauss_bary_ros.msg import Provenance
from gauss_bary_ros.ros._conversion import feed_received, fields_of, message_class, serialized

try:
    from autoware_perception_msgs.msg import (
        DetectedObject,
        DetectedObjects,
        ObjectClassification,
        TrackedObject,
        TrackedObjects,
    )
    from radar_msgs.msg import RadarTrack, RadarTracks
    from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

    from gauss_bary_ros.replay._bags import _types
except ModuleNotFoundError as missing:  # In a stock workspace. `./dev test` fails on this skip.
    pytest.skip(f"needs {missing.name}", allow_module_level=True)

TYPES = [
    "autoware_perception_msgs/msg/TrackedObjects",
    "autoware_perception_msgs/msg/DetectedObjects",
    "radar_msgs/msg/RadarTracks",
    "vision_msgs/msg/Detection3DArray",
]


def header():
    return mixture(time.time_ns()).header


def northbound_bus():
    bus = TrackedObject(
        classification=[ObjectClassification(label=ObjectClassification.BUS, probability=1.0)]
    )
    bus.object_id.uuid[:] = range(16)
    bus.shape.dimensions.x, bus.shape.dimensions.y, bus.shape.dimensions.z = 12.0, 2.5, 3.0
    pose, twist = bus.kinematics.pose_with_covariance, bus.kinematics.twist_with_covariance
    pose.pose.position.x = 20.0
    pose.pose.orientation.z = pose.pose.orientation.w = math.sqrt(0.5)
    twist.twist.linear.x = 5.0
    pose.covariance[::7] = twist.covariance[::7] = [0.25, 0.25, 0.01, 0.01, 0.01, 0.02]
    bus.kinematics.orientation_availability = 2
    return bus


def test_the_autoware_example_fuses_tracks_and_publishes_them_reliably(rig):
    lidar = rig.publisher("/perception/object_recognition/tracking/objects", TrackedObjects)
    radar = rig.publisher("/sensing/radar/front_center/objects_raw", RadarTracks)
    heard = rig.listen("/gauss_bary/objects", TrackedObjects)
    accounts = rig.listen("/gauss_bary/provenance", Provenance)
    rig.start(None, "--params-file", CONFIG / "autoware.yaml")
    track = RadarTrack()
    track.position.x, track.velocity.y = 20.4, 5.0
    track.position_covariance[:] = track.velocity_covariance[:] = [0.25, 1e6, 0, 0.25, 0, 1e6]

    def publish():
        lidar.publish(TrackedObjects(header=header(), objects=[northbound_bus()]))
        radar.publish(RadarTracks(header=header(), tracks=[track]))

    def fused_of_both():
        joined = [account.header for account in accounts if list(account.outputs) == [0, 0]]
        both = [bus for message in heard if message.header in joined for bus in message.objects]
        return both if len(both) > 1 else None

    first, *_, last = rig.until(fused_of_both, publish)
    assert first.object_id == last.object_id
    assert last.classification[0].label == ObjectClassification.BUS
    assert last.shape.dimensions.x == pytest.approx(12)
    assert 19.99 < last.kinematics.pose_with_covariance.pose.position.x < 20.4
    twist = last.kinematics.twist_with_covariance.twist.linear
    assert (twist.x, twist.y) == pytest.approx((5, 0), abs=1e-3)
    assert last.kinematics.pose_with_covariance.pose.orientation.z == pytest.approx(0.5**0.5)
    (publisher,) = rig.probe.get_publishers_info_by_topic("/gauss_bary/objects")
    assert publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE


def test_detections_and_a_mapped_list_come_out_as_boxes(rig):
    kinds = {"boxes": Detection3DArray, "detected": DetectedObjects, "poses": PoseArray}
    publishers = {name: rig.publisher(name, kind) for name, kind in kinds.items()}
    heard = rig.listen("/gauss_bary/objects", Detection3DArray)
    poses = {"type": "geometry_msgs/PoseArray", "map": {"list": "poses", "position": "position"}}
    inputs = {"boxes": {"type": TYPES[3]}, "detected": {"type": TYPES[1]}, "poses": poses}
    floored = {name: own | {"variance_floor": 0.25} for name, own in inputs.items()}
    rig.start({"inputs": list(inputs), "input": floored, "objects_type": TYPES[3]})
    box, detected, pose = (
        Detection3D(results=[ObjectHypothesisWithPose()]),
        DetectedObject(),
        Pose(),
    )
    box.results[0].hypothesis.class_id = "Person"
    box.bbox.center.position.x = 10.0
    detected.kinematics.pose_with_covariance.pose.position.x = 20.0
    pose.position.x = 30.0

    def publish():
        publishers["boxes"].publish(Detection3DArray(header=header(), detections=[box]))
        publishers["detected"].publish(DetectedObjects(header=header(), objects=[detected]))
        publishers["poses"].publish(PoseArray(header=header(), poses=[pose]))

    whole = rig.until(lambda: [sent for sent in heard if len(sent.detections) == 3], publish)[0]
    found = {
        round(entry.bbox.center.position.x, 6): entry.results[0].hypothesis.class_id
        for entry in whole.detections
    }
    assert found == {10: "pedestrian", 20: "unknown", 30: "unknown"}


def test_a_wrong_path_stops_the_start_up(rig):
    node = rig.spawn_node({"input.tracks.type": TYPES[2], "input.tracks.map.position": "pose"})
    assert node.wait(PATIENCE) != 0
    assert "radar_msgs/msg/RadarTrack has uuid (UUID), position (Point)" in node.log


def test_only_message_packages_are_imported_and_a_missing_one_is_named(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    with pytest.raises(SettingsError, match="sudo apt install ros-jazzy-absent-msgs"):
        message_class("absent_msgs/msg/Objects")
    with pytest.raises(SettingsError, match="needs the package json"):
        message_class("json/msg/Objects")
    with pytest.raises(SettingsError, match="did you mean 'RadarTracks'"):
        message_class("radar_msgs/msg/RadarsTracks")


@pytest.mark.parametrize("ros_type", [*TYPES, "shape_msgs/msg/SolidPrimitive"])
def test_the_installed_types_are_those_of_replay(ros_type):
    def tree(kind, fields_of):
        fields = fields_of(kind.partition("[")[0]) if "/" in kind else {}
        return kind, [(name, tree(own, fields_of)) for name, own in fields.items()]

    assert tree(ros_type, fields_of) == tree(ros_type, _types.fields_of)
    package, _, name = ros_type.partition("/")
    description = get_package_share_path(package) / f"{name}.json"
    if description.exists():  # Humble has no type hashes.
        hashes = json.loads(description.read_text())["type_hashes"]
        assert hashes[0]["hash_string"] == _types.typestore().hash_rihs01(ros_type)


def test_bytes_that_are_not_the_type_are_counted_and_spoil_nothing():
    engine = Engine(Settings.from_parameters({"input.tracks.type": TYPES[0]}))
    data = serialize_message(TrackedObjects(objects=[northbound_bus()]))
    for sent in (data[:100], data):
        feed_received(engine, "tracks", sent, 10**9)
    cycle = engine.cycle(10**9)
    assert (cycle.inputs[0].drops, cycle.fused.means[0, 0]) == ({"malformed": 1}, 20)


@pytest.mark.parametrize("ros_type", [TYPES[0], TYPES[3]])
def test_rclpy_reads_from_the_nodes_bytes_what_replay_writes(ros_type):
    settings = Settings.from_parameters({"objects_type": ros_type})
    engine, kind = Engine(settings), message_class(ros_type)
    for count in (2, 5, 1, 0):
        feed_received(engine, "tracks", mixture(10**9, *range(0, 20 * count, 20)), 10**9)
        values = outputs(engine.cycle(10**9), settings)["objects"]
        expected = deserialize_message(_types.encode(values, ros_type), kind)
        sent = deserialize_message(serialized(kind, values), kind)
        assert sent == expected
        assert len(sent.objects if ros_type == TYPES[0] else sent.detections) == count
