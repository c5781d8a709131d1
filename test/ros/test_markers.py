import math

import numpy as np
import pytest
import yaml
from ros_rig import CONFIG, TWO_INPUTS, mixture
from visualization_msgs.msg import Marker, MarkerArray


def test_markers_show_ellipses_velocities_and_ids_and_delete_old_ones(rig):
    displays = yaml.safe_load((CONFIG / "fusion.rviz").read_text())["Visualization Manager"]
    (topic,) = [entry["Topic"]["Value"] for entry in displays["Displays"] if "Topic" in entry]
    a, arrays = rig.publisher("a"), rig.listen(topic, MarkerArray)
    rig.start({**TWO_INPUTS, "use_sim_time": True, "rate": 0})
    rig.set_clock(10**9)

    # Deviations of 3 along the diagonal and 1 across it.
    message = mixture(10**9, 0)
    message.fields, message.means, message.ids = ["x", "y", "vx", "vy"], [1.0, 2.0, 3.0, 0.0], [42]
    covariance = np.eye(4)
    covariance[:2, :2] = [[5, 4], [4, 5]]
    message.covariances = covariance.ravel().tolist()
    rig.deliver(a, message)

    first, *rest = rig.until(lambda: arrays)[0].markers
    assert first.action == Marker.DELETEALL
    markers = {marker.ns: marker for marker in rest}
    for source in ("fused", "input/a"):
        ellipse = markers[f"{source}/ellipses"]
        assert ellipse.header.frame_id == "map"
        assert (ellipse.pose.position.x, ellipse.pose.position.y) == pytest.approx((1, 2))
        assert (ellipse.scale.x, ellipse.scale.y) == pytest.approx((4, 12))
        yaw = 2 * math.atan2(ellipse.pose.orientation.z, ellipse.pose.orientation.w)
        assert yaw % math.pi == pytest.approx(0.75 * math.pi)
        line = markers[f"{source}/velocities"].points
        assert [point.x for point in line] == pytest.approx([1, 4])
    assert markers["input/a/ids"].text == "42"
    assert markers["fused/ids"].text == str(rig.until(lambda: rig.fused)[0].ids[0])

    stamps = iter(range(10**9 + 1, 2 * 10**9))
    rig.until(lambda: len(arrays[-1].markers) == 1, lambda: a.publish(mixture(next(stamps))))


def test_an_object_with_a_size_is_a_box_and_a_long_id_is_shortened(rig):
    a, arrays = rig.publisher("a"), rig.listen("/gauss_bary/markers", MarkerArray)
    rig.start({**TWO_INPUTS, "use_sim_time": True, "rate": 0})
    rig.set_clock(10**9)
    message = mixture(10**9, 0, 0)
    message.fields, message.ids = ["x", "y", "yaw", "length", "width"], [10**15 + 42, 7]
    message.means = [1.0, 2.0, 0.5, 4.0, 2.0, 30.0, 0.0, 0.0, 0.0, 0.0]
    message.covariances = np.tile(np.eye(5), (2, 1)).ravel().tolist()
    rig.deliver(a, message)

    markers = rig.until(lambda: arrays)[0].markers
    (box,) = [marker for marker in markers if marker.ns == "fused/boxes"]
    assert (box.type, box.scale.z > 0) == (Marker.CUBE, True)
    yaw = 2 * math.atan2(box.pose.orientation.z, box.pose.orientation.w)
    assert (box.pose.position.x, yaw, box.scale.x, box.scale.y) == pytest.approx((1, 0.5, 4, 2))
    assert [marker.text for marker in markers if marker.ns == "input/a/ids"] == ["..0042", "7"]
