"""The stated layouts are upstream's, and the node's decoder reads what `rosbags` writes."""

import numpy as np
import pytest
from object_rig import BOXES, DETECTED, HEADER, RADAR, TRACKED, Rig, autoware
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from gauss_bary_ros.fusion import InputError
from gauss_bary_ros.messages import INPUT_TYPES, decoder
from gauss_bary_ros.messages._common._quaternions import angles_of_quaternions, quaternions_of
from gauss_bary_ros.messages._common._tables import AttributeTable, Ragged
from gauss_bary_ros.replay._bags._types import decode, encode, fields_of, typestore

# Of the .msg files of autoware_msgs 1.12.0, radar_msgs 0.2.2, vision_msgs 4.1.1,
# astuff_sensor_msgs 4.0.0 and zed-ros2-interfaces 5.3.0.
UPSTREAM_HASHES = {
    TRACKED: "3559bd4e62ce8a4d96e32720c02bbe656cc090bb2b3f3f91f52a7c3ab095417a",
    DETECTED: "2facd6b15786cbd1f720cdd23d22e6d60d2e7e83b8dff8fd401330e24edb187b",
    RADAR: "3bd7d07e46d13682e4d9fa9fdb2c5f4ed9b1c4ebb08a34b31dbfc2c3ff601889",
    BOXES: "793f5eab9595ac1c0da07873cc859db42eae51f0ee76056db8562515d830e018",
    "derived_object_msgs/msg/ObjectArray": (
        "90aaca381d0f1793679b5397bd2cd37a9e83cd980af5f8abb516d7b7da3b3285"
    ),
    "zed_msgs/msg/ObjectsStamped": (
        "0945160ef044aa44b86c8b0e5ae4ed5a8823259eafb37d67e9809efd589d3952"
    ),
}


@pytest.mark.parametrize("ros_type", UPSTREAM_HASHES)
def test_type_hashes_equal_upstream_s(ros_type):
    assert typestore().hash_rihs01(ros_type) == f"RIHS01_{UPSTREAM_HASHES[ros_type]}"


def random_values(kind, random, reals=(-2.5, 0.0, 1.25, 64.0)):
    entry, bracket, length = kind.removesuffix("]").partition("[")
    if bracket:
        return [
            random_values(entry, random, reals) for _ in range(int(length or random.integers(3)))
        ]
    if "/" in kind:
        return {name: random_values(own, random, reals) for name, own in fields_of(kind).items()}
    if kind.startswith("float"):
        return random.choice(reals)
    if kind == "string":
        return "aé" * random.integers(4)
    return int(random.integers(-100 if kind.startswith("int") else 0, 2 if kind == "bool" else 100))


def plain(table, kind):
    """All that is in a table, as nested lists."""
    if kind.endswith("]"):
        entries, lengths = table.entries()
        return [lengths.tolist(), plain(entries, kind.partition("[")[0])]
    if "/" in kind:
        return [plain(table.field(name), own) for name, own in fields_of(kind).items()]
    return list(table.values())


@pytest.mark.parametrize("ros_type", [*UPSTREAM_HASHES, "visualization_msgs/msg/MarkerArray"])
def test_the_decoder_agrees_with_rosbags(ros_type):
    random, read = np.random.default_rng(0), decoder(ros_type, fields_of, None)
    for _ in range(10):
        data = encode(random_values(ros_type, random), ros_type)
        expected = AttributeTable([decode(data, ros_type)])
        assert plain(read(data), ros_type) == plain(expected, ros_type)


def as_objects(values, kind):
    """The same values as `rosbags` holds them."""
    entry, bracket, _ = kind.partition("[")
    if bracket and "/" not in entry and entry != "string":
        return np.array(values, entry)
    if bracket:
        return [as_objects(value, entry) for value in values]
    if "/" not in kind:
        return values
    fields = fields_of(kind).items()
    return typestore().types[kind](*(as_objects(values[name], own) for name, own in fields))


def as_columns(table, kind):
    if kind.endswith("[]") or (kind.endswith("]") and "/" in kind):
        entries, lengths = table.entries()
        return Ragged(as_columns(entries, kind.partition("[")[0]), lengths)
    if "/" in kind:
        return {name: as_columns(table.field(name), own) for name, own in fields_of(kind).items()}
    return table.values()


@pytest.mark.parametrize("ros_type", [*UPSTREAM_HASHES, "visualization_msgs/msg/MarkerArray"])
def test_the_encoder_agrees_with_rosbags_by_rows_and_by_columns(ros_type):
    random, (name, kind) = np.random.default_rng(0), [*fields_of(ros_type).items()][-1]
    for _ in range(10):
        values = random_values(ros_type, random)
        sent = as_objects(values, ros_type)
        expected = bytes(typestore().serialize_cdr(sent, ros_type))
        assert encode(values, ros_type) == expected
        entries, _ = decoder(ros_type, fields_of, None)(expected).field(name).entries()
        assert encode(values | {name: as_columns(entries, kind[:-2])}, ros_type) == expected


def test_a_message_without_fields_takes_a_byte():
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg("uint8 padding\nuint8 after", "vendor/msg/Twin"))
    data = bytes(store.serialize_cdr(store.types["vendor/msg/Twin"](0, 7), "vendor/msg/Twin"))
    fields = {"vendor/msg/List": {"nothing": "std_msgs/msg/Empty", "after": "uint8"}}
    table = decoder("vendor/msg/List", lambda kind: fields.get(kind, {}), None)(data)
    assert table.field("after").values() == [7]


def test_a_message_that_is_cut_short_is_refused():
    data, read = encode({"objects": [autoware()]}, TRACKED), decoder(TRACKED, fields_of, None)
    for length in range(4, len(data), 7):
        with pytest.raises(InputError, match="install the publisher's version"):
            read(data[:length])
    with pytest.raises(InputError):  # A count of four thousand million.
        read(encode({}, TRACKED)[:-4] + b"\xff" * 4)


def test_rare_encodings_and_types_go_to_the_fallback():
    assert decoder(TRACKED, fields_of, len)(b"\0\0\0\0big") == 7
    assert decoder("vendor/msg/List", lambda _: {"name": "wstring"}, len)(b"\0\1\0\0") == 4


@pytest.mark.parametrize("ros_type", [TRACKED, DETECTED, RADAR, BOXES])
def test_no_values_stop_the_engine_or_reach_its_output_unchecked(ros_type):
    random, published = np.random.default_rng(1), 0
    reals = [0.0] * 8 + [0.5, 1.0, 2.0, 7.0] * 4 + [-1.0, 1e-40, 1e6, 3e38, np.nan, np.inf, -np.inf]
    rig = Rig({"objects_type": TRACKED}, a={"type": ros_type, "variance_floor": 0.1})
    for _ in range(40):
        values = random_values(ros_type, random, reals) | {"header": HEADER}
        objects = rig.published(a=decode(encode(values, ros_type), ros_type))
        estimate = INPUT_TYPES[TRACKED].read(objects)
        assert np.isfinite(estimate.means).all()
        assert (estimate.variances[:, :2] > 0).all()
        published += len(estimate)
    assert published > 5


def test_quaternions_and_angles_agree_with_scipy_also_straight_up():
    angles = np.random.default_rng(0).uniform(-np.pi, np.pi, (50, 3))
    angles[:4, 1] = [np.pi / 2, -np.pi / 2] * 2
    expected = Rotation.from_euler("xyz", angles)
    for found in (
        Rotation.from_quat(quaternions_of(angles)),
        Rotation.from_euler("xyz", angles_of_quaternions(-3 * expected.as_quat())),
    ):
        assert (found * expected.inv()).magnitude().max() < 1e-12
