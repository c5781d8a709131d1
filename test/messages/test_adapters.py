"""Messages in and out, on `rosbags` objects. The tests of the node do the same on `rclpy`'s."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rosbags.typesys import Stores, get_typestore

from gauss_bary_ros.fusion import Engine, Settings
from gauss_bary_ros.messages import feed, feed_transforms, output_types, outputs

TYPES = {
    name.rpartition("/")[2]: kind for name, kind in get_typestore(Stores.ROS2_HUMBLE).types.items()
}
NOW = 10_000_000_000
QUARTER_TURN = (0.0, 0.0, 0.5**0.5, 0.5**0.5)


def header(frame="map"):
    return TYPES["Header"](TYPES["Time"](10, 0), frame)


def pose(position, quaternion, variances):
    place = TYPES["Pose"](TYPES["Point"](*position), TYPES["Quaternion"](*quaternion))
    return TYPES["PoseWithCovariance"](place, np.diag(variances).ravel())


def odometry(linear, variances):
    twist = TYPES["Twist"](TYPES["Vector3"](*linear), TYPES["Vector3"](0.0, 0.0, 0.3))
    return TYPES["Odometry"](
        header(),
        "base_link",
        pose((1, 2, 0), QUARTER_TURN, [1, 1, 1e6, 1e6, 1e6, 0.1]),
        TYPES["TwistWithCovariance"](twist, np.diag(variances).ravel()),
    )


def mixture(frame="map", **changes):
    parts = {
        "fields": ["x"],
        "weights": [1.0],
        "means": [2.0],
        "covariances": [1.0],
        "ids": [],
        "labels": [],
    }
    return SimpleNamespace(header=header(frame), **{**parts, **changes})


def engine_of(**types):
    parameters = {f"input.{name}.type": kind for name, kind in types.items()}
    return Engine(
        Settings.from_parameters(
            {"inputs": list(types), "mode": "barycenter", "frame": "/map", **parameters}
        )
    )


def run(engine, **messages):
    for name, message in messages.items():
        feed(engine, name, message, NOW)
    return outputs(engine.cycle(NOW, with_provenance=True), engine.settings)


def test_odometry_s_twist_is_turned_out_of_the_child_frame_and_back():
    engine = engine_of(wheels="odometry")
    sent = run(engine, wheels=odometry((2.0, 0.0, 0.0), [0.4, 0.1, 0, 0, 0, 0.2]))
    assert set(sent) == set(output_types(engine.settings))
    state = dict(zip(sent["fused"]["fields"], sent["fused"]["means"], strict=True))
    assert [state[name] for name in ("vx", "vy", "yaw", "vyaw")] == pytest.approx(
        [0, 2, np.pi / 2, 0.3]
    )
    twist = sent["odometry"]["twist"]
    assert twist["twist"]["linear"] == pytest.approx({"x": 2, "y": 0, "z": 0})
    assert_allclose(twist["covariance"][::7], [0.4, 0.1, 1e6, 1e6, 1e6, 0.2])
    assert sent["odometry"]["child_frame_id"] == "base_link"


@pytest.mark.parametrize(("sideways", "heading"), [(0.0, 0.1), (1e6, 0.1), (-1.0, -1.0)])
def test_wheel_odometry_with_a_forward_variance_alone_keeps_its_twist(sideways, heading):
    message = odometry((2.0, 0.0, 0.0), [0.4, sideways, 0, 0, 0, 0])
    message.pose = pose((1, 2, 0), (0, 0, np.sin(0.4), np.cos(0.4)), [1, 1, 0, 0, 0, heading])
    twist = run(engine_of(wheels="odometry"), wheels=message)["odometry"]["twist"]
    assert twist["twist"]["linear"] == pytest.approx({"x": 2, "y": 0, "z": 0})
    assert twist["covariance"][0] == pytest.approx(0.4)


def test_a_pose_and_an_odometry_fuse_to_both():
    amcl = TYPES["PoseWithCovarianceStamped"](
        header(), pose((3, 2, 0), QUARTER_TURN, [1, 1, 0, 0, 0, 0.1])
    )
    sent = run(
        engine_of(wheels="odometry", amcl="pose"), wheels=odometry((2.0, 0, 0), [1] * 6), amcl=amcl
    )
    assert sent["pose"]["pose"]["pose"]["position"] == pytest.approx({"x": 2, "y": 2, "z": 0})
    assert sent["pose"]["pose"]["pose"]["orientation"] == pytest.approx(
        dict(zip("xyzw", QUARTER_TURN, strict=True))
    )
    assert sent["odometry"]["twist"]["twist"]["linear"]["x"] == pytest.approx(2)
    assert sent["report"]["contributors"].tolist() == [0b11]


def test_an_unset_quaternion_means_no_orientation():
    gps = TYPES["PoseWithCovarianceStamped"](header(), pose((3, 2, 0), (0, 0, 0, 0), [1] * 6))
    assert_allclose(
        run(engine_of(gps="pose"), gps=gps)["pose"]["pose"]["covariance"][::7],
        [1, 1, 1, 1e6, 1e6, 1e6],
    )


@pytest.mark.filterwarnings("error")
def test_odometry_with_an_infinite_value_is_dropped():
    sent = run(engine_of(wheels="odometry"), wheels=odometry((np.inf, 0, 0), [1] * 6))
    assert sent["report"]["drop_causes"] == ["not_finite"]
    assert "odometry" not in sent


@pytest.mark.parametrize("name", ["means", "covariances", "ids", "labels"])
def test_a_wrong_array_length_drops_the_message_and_is_named(name):
    engine = engine_of(a="mixture")
    feed(engine, "a", mixture(**{name: [1, 1]}), NOW)
    cycle = engine.cycle(NOW)
    assert cycle.notices[0].text.startswith(f"{name} has length 2")
    report = outputs(cycle, engine.settings)["report"]
    assert (report["drop_causes"], report["drop_counts"].tolist()) == (["malformed"], [1])


def test_a_leading_slash_is_no_part_of_a_frame_s_name():
    engine = engine_of(a="mixture")
    shift = TYPES["Transform"](
        TYPES["Vector3"](5.0, 0.0, 0.0), TYPES["Quaternion"](0.0, 0.0, 0.0, 1.0)
    )
    message = TYPES["TFMessage"]([TYPES["TransformStamped"](header("/map"), "camera", shift)])
    feed_transforms(engine, message, NOW, static=True)
    fused = run(engine, a=mixture("/camera"))["fused"]
    assert (fused["header"]["frame_id"], fused["means"].tolist()) == ("map", [7.0])
