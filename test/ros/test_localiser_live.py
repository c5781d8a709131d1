"""A localiser's own connections: /tf out, and a satellite receiver in."""

import time

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from ros_rig import mixture, sensor_at
from sensor_msgs.msg import NavSatFix
from tf2_msgs.msg import TFMessage

pytestmark = pytest.mark.usefixtures("quick_reports")
LOCALISER = {"mode": "barycenter", "frame": "map", "inputs": ["a"]}


def test_the_broadcast_moves_odom_and_only_another_publisher_is_warned_of(rig):
    a, tf = rig.publisher("a", PoseWithCovarianceStamped), rig.publisher("/tf", TFMessage)
    heard = rig.listen("/tf", TFMessage)
    rig.host(LOCALISER | {"input.a.type": "pose", "publish_tf": True, "odom_frame": "odom"})

    def drive():
        pose = PoseWithCovarianceStamped(header=mixture(time.time_ns()).header)
        pose.pose.pose.position.x, pose.pose.covariance[::7] = 5.0, 0.01
        odometry = sensor_at(2.0, time.time_ns(), "base_link")
        odometry.transforms[0].header.frame_id = "odom"
        a.publish(pose)
        tf.publish(odometry)

    def broadcasts():
        links = (message.transforms[0] for message in heard)
        return [link for link in links if link.child_frame_id == "odom"]

    rig.until(lambda: len(broadcasts()) > 3, drive)
    link = broadcasts()[-1]
    assert (link.header.frame_id, link.transform.translation.x) == ("map", pytest.approx(3))
    assert "another publisher" not in rig.until_status("cycle", "", drive).message

    def compete():
        drive()
        tf.publish(sensor_at(40.0, time.time_ns(), "odom"))

    assert rig.until_diagnosed("cycle", "another publisher", compete)[0] == "WARN"


def test_a_fix_is_placed_by_the_datum(rig):
    a = rig.publisher("a", NavSatFix)
    rig.host(LOCALISER | {"input.a.type": "navsat_fix", "datum": [0.0, 0.0, 0.0]})

    def publish():
        fix = NavSatFix(header=mixture(time.time_ns(), frame="base_link").header, longitude=1e-3)
        fix.status.status, fix.position_covariance_type = 0, fix.COVARIANCE_TYPE_KNOWN
        fix.position_covariance[::4] = 1.0
        a.publish(fix)

    rig.until(lambda: rig.fused and rig.fused[-1].weights, publish)
    state = dict(zip(rig.fused[-1].fields, rig.fused[-1].means, strict=True))
    assert (state["x"], state["y"]) == pytest.approx((111.3195, 0), abs=1e-3)  # On the equator.
