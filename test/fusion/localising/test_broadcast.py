"""`publish_tf`: the link that goes out, and that the engine does not feed on."""

import numpy as np
import pytest
from engine_rig import ns
from localiser_rig import PLANAR, Localisers, odometry
from pytest import approx

from gauss_bary_ros.fusion import Cause
from gauss_bary_ros.messages import feed

NORTH = (0, 0, np.pi / 2)
QUARTER_TURN = [np.sqrt(0.5), 0, 0, np.sqrt(0.5)]


def broadcaster(inputs="a", **settings):
    return Localisers(inputs, **{"publish_tf": True, "odom_frame": "odom", **settings})


def cycle(rig, time=10.0, **messages):
    for name, message in messages.items():
        feed(rig.engine, name, message, ns(time))
    return rig.engine.cycle(ns(time))


@pytest.mark.parametrize("odom_frame", ["", "map", "base_link"])
def test_without_an_odometry_frame_the_link_is_the_pose(odom_frame):
    link = cycle(broadcaster(odom_frame=odom_frame), a=odometry(10, (3, 4, 0), NORTH)).transform
    assert link[:3] == (ns(10), "map", "base_link")
    assert [*link.translation, *link.quaternion] == approx([3, 4, 0, *QUARTER_TURN])


def test_the_link_to_odom_puts_the_vehicle_at_the_pose_although_the_odometry_is_late():
    rig = broadcaster()
    for time in 9.5 + np.arange(5) / 10:
        rig.transform("odom", "base_link", (2 * (time - 9), 0, 0), stamp=time)
    link = cycle(rig, a=odometry(10, (3, 4, 0), NORTH)).transform
    assert link[:3] == (ns(10), "map", "odom")
    assert [*link.translation, *link.quaternion] == approx([3, 2, 0, *QUARTER_TURN])


def test_a_planar_pose_keeps_the_map_level_on_a_ramp():
    rig = broadcaster()
    rig.transform("odom", "base_link", (0, 0, 0.4), (0, -0.2, 0), stamp=10)
    link = cycle(rig, a=odometry(10, angles=NORTH)).transform
    assert [*link.translation, *link.quaternion] == approx([0, 0, 0, *QUARTER_TURN])


@pytest.mark.parametrize("stamp", [None, 8.0])
def test_without_a_recent_odometry_nothing_is_broadcast_but_the_pose_goes_out(stamp):
    rig = broadcaster()
    if stamp:
        rig.transform("odom", "base_link", stamp=stamp)
    result = cycle(rig, a=odometry(10))
    assert (result.transform, len(result.fused)) == (None, 1)
    assert "'odom' to 'base_link'" in result.notices[0].text


def test_no_heading_is_made_up_for_the_link():
    result = cycle(broadcaster(odom_frame=""), a=odometry(10, variances=[1, 1, 0, 0, 0, 0]))
    assert (result.transform, result.lacking_fields) == (None, {"/tf"})
    assert result.notices[0].cause is Cause.MISSING_FIELDS


def test_a_warning_of_an_input_that_was_only_slow_to_start_is_withdrawn():
    rig = broadcaster("a b")
    cycle(rig, a=odometry(10, variances=[1, 1, 0, 0, 0, 0]))
    notices = cycle(rig, 10.1, b=odometry(10.1)).notices
    assert [notice.cause for notice in notices if notice.withdrawn] == [Cause.MISSING_FIELDS]
    rig.transform("odom", "base_link", stamp=10.3)
    assert [notice.withdrawn for notice in cycle(rig, 10.3).notices] == [True]


def test_a_stamp_is_broadcast_once():
    rig = broadcaster(odom_frame="")
    assert cycle(rig, a=odometry(10)).transform
    assert not cycle(rig).transform


def test_its_own_broadcast_places_no_input_and_raises_no_warning():
    rig = broadcaster("a b")
    rig.transform("odom", "base_link", stamp=10)
    rig.engine.add_transforms([cycle(rig, a=odometry(10, (3, 0, 0))).transform], ns(10))
    assert not cycle(rig).notices
    cycle(rig, b=odometry(10, (1, 0, 0), frame="odom"))
    result = cycle(rig, 10.6)
    assert result.fused.means[0, 0] == approx(3)
    assert "own broadcast" in result.notices[0].text


def test_an_odometry_below_the_broadcast_gives_its_twist_alone():
    rig = broadcaster("a b")
    rig.transform("odom", "base_link", stamp=10)
    twist = {"twist": (2, 0, 0, 0, 0, 0), "twist_variances": PLANAR}
    fused = rig.run(a=odometry(10, angles=NORTH), b=odometry(10, (7, 0, 0), frame="odom", **twist))
    assert (fused.x, fused.vx, fused.vy) == approx((0, 0, 2))
    assert "only its twist" in fused.notices[0].text


@pytest.mark.parametrize(
    ("odom_frame", "link", "advice"),
    [("odom", ("map", "odom"), "another publisher"), ("", ("odom", "base_link"), "set odom_frame")],
)
def test_a_competing_link_is_told(odom_frame, link, advice):
    rig = broadcaster(odom_frame=odom_frame)
    rig.transform(*link, stamp=10)
    assert advice in cycle(rig).notices[0].text
