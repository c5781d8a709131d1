"""A bag's own message definitions: they are used, carried on, and never run."""

import struct

import pytest
from mcap.reader import make_reader
from mcap.writer import Writer
from replay_helpers import at, read_topic
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from gauss_bary_ros.replay import ReplayError
from gauss_bary_ros.replay._bags._bag import open_bag
from gauss_bary_ros.replay._bags._layouts import definitions
from gauss_bary_ros.replay._bags._types import decode, encode
from gauss_bary_ros.replay._bags._writer import create_bag

BLIP = "acme_msgs/msg/Blip"
TRACKS = "radar_msgs/msg/RadarTracks"
CARLA, BOXES = "derived_object_msgs/msg/ObjectArray", "vision_msgs/msg/Detection3DArray"
NEXT = "\n" + "=" * 80 + "\n"
TEXT = (
    "uint8 near=1\r\nstring MOTTO='a' + \"b # c\nfloat64 HUGE = 1e999\n"
    f"Place[<=3] places  # any = text\nint32 from 7{NEXT}MSG: acme_msgs/Place\nint32 x"
)
IDL = (
    f"{NEXT[1:]}IDL: {BLIP}\n"
    '#include "acme_msgs/msg/Place.idl"\n'
    "module acme_msgs { module msg { struct Blip {\n"
    "sequence<acme_msgs::msg::Place, 3> places; int32 from; }; }; };"
    f"{NEXT}IDL: acme_msgs/msg/Place\n"
    "module acme_msgs { module msg { struct Place { int32 x; }; }; };"
)
DOUBLING = "".join(f"T{n} a\nT{n} b{NEXT}MSG: acme_msgs/T{n}\n" for n in range(30)) + "int8 x"
DATA = b"\0\1\0\0" + struct.pack("<4i", 2, 10, 20, 30)


def write(path, text, ros_type=BLIP, encoding="ros2msg", data=DATA):
    with path.open("wb") as file:
        writer = Writer(file)
        writer.start("ros2")
        schema = writer.register_schema(ros_type, encoding, text.encode())
        writer.add_message(writer.register_channel("/a", "cdr", schema), at(0), data, 0)
        writer.finish()
    return path


def first_message(path):
    with open_bag(path) as bag:
        return bag.decode(next(bag.records(["/a"])))


def carried(path, output, types=()):
    with open_bag(path) as bag, create_bag(output, dict(types)) as writer:
        writer.carry(bag, "/a")
        writer.copy(next(bag.records(["/a"])), at(0))
    return output


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("text", [TEXT, IDL], ids=["msg", "idl"])
def test_unknown_type_is_decoded_and_carried_by_its_definition(tmp_path, text, storage):
    plugin = rosbag2.StoragePlugin[storage]
    with rosbag2.Writer(tmp_path / "in", version=8, storage_plugin=plugin) as writer:
        writer.write(writer.add_connection("/a", BLIP, msgdef=text, rihs01="none"), at(0), DATA)
    for path in tmp_path / "in", carried(tmp_path / "in", tmp_path / "out"):
        message = first_message(path)
        assert ([place.x for place in message.places], message.from_) == ([10, 20], 30)


def test_carried_definition_keeps_its_constants_and_comments(tmp_path):
    output = carried(write(tmp_path / "in.mcap", TEXT), tmp_path / "out")
    with (output / "out.mcap").open("rb") as file:
        assert next(make_reader(file).iter_messages())[0].data.decode() == TEXT


def test_ros1_type_with_its_own_header_and_time_becomes_a_ros2_one(tmp_path):
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg("Header header\ntime seen\nfloat64 range", BLIP))
    data = struct.pack("<4I", 99, 5, 6, 3) + b"map" + struct.pack("<2Id", 7, 8, 2.5)
    with rosbag1.Writer(tmp_path / "in.bag") as writer:
        writer.write(writer.add_connection("a", BLIP, typestore=store), at(0), data)
    (message,) = read_topic(carried(tmp_path / "in.bag", tmp_path / "out"), "/a")
    assert (message.header.stamp.sec, message.header.frame_id) == (5, "map")
    assert (message.seen.nanosec, message.range) == (8, 2.5)


def test_another_version_of_a_known_type_is_read_as_the_bag_has_it(tmp_path):
    text = (
        f"int32 extra\nRadarTrack[] tracks{NEXT}MSG: radar_msgs/RadarTrack\nuint16 classification"
    )
    data = b"\0\1\0\0" + struct.pack("<2iH", 9, 1, 32001)
    path = write(tmp_path / "in.mcap", text, TRACKS, data=data)
    assert first_message(path).tracks[0].classification == 32001
    beside_our_own = carried(path, tmp_path / "out", {"/objects": TRACKS})
    assert read_topic(beside_our_own, "/a")[0].tracks[0].classification == 32001


def test_known_layout_stands_in_for_a_missing_or_damaged_definition(tmp_path):
    data = b"\0\1\0\0" + struct.pack("<3I", 5, 6, 4) + b"map\0" + bytes(4)
    for text, warnings in ("", 0), ("std_msgs/Hea\0er header", 1):
        with open_bag(write(tmp_path / "in.mcap", text, TRACKS, data=data)) as bag:
            assert bag.decode(next(bag.records(["/a"]))).header.frame_id == "map"
            assert len(bag.warnings) == warnings


def simulator_s_list(release, count, label):
    """The bytes of a CARLA list, with the `SolidPrimitive` of that release."""
    store = get_typestore(release)
    for name, text in definitions()["derived_object_msgs"].items():
        store.register(get_types_from_msg(text, f"derived_object_msgs/msg/{name}"))
    car = {"classification": label, "classification_age": 9, "shape": {"dimensions": [4, 2, 1]}}
    return bytes(
        store.serialize_cdr(decode(encode({"objects": [car] * count}, CARLA), CARLA), CARLA)
    )


@pytest.mark.parametrize("release", [Stores.ROS2_FOXY, Stores.ROS2_HUMBLE])
@pytest.mark.parametrize(("count", "label"), [(1, 0), (1, 6), (3, 0)])
def test_a_bag_without_definitions_is_read_with_its_release_s_layouts(
    tmp_path, release, count, label
):
    path = write(tmp_path / "in.mcap", "", CARLA, data=simulator_s_list(release, count, label))
    for bag in path, carried(path, tmp_path / "out"):
        found = [(car.classification, car.classification_age) for car in first_message(bag).objects]
        assert found == [(label, 9)] * count


def test_a_version_whose_layout_is_not_known_is_refused_with_the_remedy(tmp_path):
    with_a_point_cloud = encode({"detections": [{"results": [{}]}]}, BOXES) + bytes(48)
    with pytest.raises(ReplayError, match=r"layout is not known; .* convert the bag as MCAP"):
        first_message(write(tmp_path / "in.mcap", "", BOXES, data=with_a_point_cloud))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "no definition of acme_msgs/msg/Blip"),
        ("Place place", "it lacks acme_msgs/msg/Place"),
        (f"Header h{NEXT}MSG: std_msgs/Header\nint32 stamp", "not the standard one"),
        ("Blip[] others", "contains itself"),
        ("string[1000000000] names", "names is an array of over"),
        pytest.param(DOUBLING, "over 10000 fields in all", id="doubling"),
        ("int8[-1] x", "'-1' for a name, type or length"),
        ("int32 x\nint32 x", "unusable"),
        ("int32 __class__", "not valid ros2msg"),
        (f"b/c/D x{NEXT}MSG: b/c/D\nint32 y", "for a name"),
    ],
)
def test_unusable_definition_is_refused_with_its_cause(tmp_path, text, problem):
    with pytest.raises(ReplayError, match=problem):
        first_message(write(tmp_path / "in.mcap", text))


def test_nothing_in_a_definition_or_its_name_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "open('ran','w')"
    constant = f'string A="""+str({code})+"""\nint32 x'
    assert first_message(write(tmp_path / "in.mcap", constant)).x == 2
    for ros_type, text, encoding in (
        (f"a/msg/B({code})", "int32 x", "ros2msg"),
        (f"a/msg/B\nstring C={code}", "int32 x", "ros2msg"),
        (BLIP, f"int32 x:{code}", "ros2msg"),
        (BLIP, IDL.replace("int32 x", f'int32 x["{code}"]'), "ros2idl"),
        (BLIP, IDL.replace("int32 x", f'string<"{code}"> x'), "ros2idl"),
    ):
        with pytest.raises(ReplayError, match="unusable"):
            first_message(write(tmp_path / "in.mcap", text, ros_type, encoding))
    assert not (tmp_path / "ran").exists()
