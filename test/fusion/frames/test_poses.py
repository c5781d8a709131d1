"""The conventions of ROS poses, and odometries of other points of the vehicle."""

import numpy as np
import pytest
from engine_rig import Rig, estimate
from localiser_rig import PLANAR, Localisers, odometry
from numpy.testing import assert_allclose
from pytest import approx
from scipy.spatial.transform import Rotation

from gauss_bary_ros.messages import INPUT_TYPES

NORTH = (0, 0, np.pi / 2)
OPTICAL = (-np.pi / 2, 0, -np.pi / 2)
POSITION_ONLY = [1e-4, 1e-4, 0, 0, 0, 0]


@pytest.mark.parametrize("mount", [(0, 0, 0), OPTICAL, (0.3, -0.8, 2.0)])
@pytest.mark.parametrize("attitude", [(0, 0, 0), (0.2, 0.9, 1.5), (0, np.pi / 2, 0)])
def test_a_pose_s_covariance_is_transformed_as_tf2_does(mount, attitude):
    factor = 0.1 * np.random.default_rng(0).normal(size=(6, 6))
    turn = Rotation.from_euler("xyz", mount)
    seen = (turn.inv() * Rotation.from_euler("xyz", attitude)).as_matrix()
    rig = Localisers("a", a__type="pose")
    rig.transform("map", "camera", angles=mount)
    message = odometry(10, variances=factor @ factor.T, frame="camera")
    vars(message.pose.pose.orientation).update(
        zip("xyzw", Rotation.from_matrix(seen).as_quat(), strict=True)
    )
    both = np.kron(np.eye(2), turn.as_matrix()) @ factor
    sent = rig.run(a=message).sent["pose"]["pose"]["covariance"]
    assert_allclose(sent.reshape(6, 6), both @ both.T, atol=1e-5)


def test_the_angles_covariance_is_that_of_turns_about_fixed_axes():
    attitude, variances = (0.2, 0.6, 1.5), np.array([1e-4, 9e-4, 4e-4])
    steps = Rotation.from_rotvec(1e-6 * np.eye(3)) * Rotation.from_euler("xyz", attitude)
    jacobian = (steps.as_euler("xyz") - attitude).T / 1e-6
    fused = Localisers("a").run(a=odometry(10, angles=attitude, variances=[1, 1, 1, *variances]))
    found = [fused.var[name] for name in ("roll", "pitch", "yaw")]
    assert_allclose(found, jacobian**2 @ variances, rtol=1e-4)


def test_a_lone_heading_stays_known_on_a_steep_slope():
    assert Localisers("a").run(a=odometry(10, angles=(0, 0.8, 1))).var["yaw"] == approx(0.001)


@pytest.mark.parametrize("mount", [(0, 0, 0), (0, 0, 2.0), OPTICAL])
def test_an_odometry_off_the_centre_is_moved_with_its_twist_and_covariance(mount):
    # The vehicle faces north at the origin, drives at 2 m/s and turns at 0.5 rad/s.
    turn = Rotation.from_euler("xyz", mount)
    attitude = (Rotation.from_euler("xyz", NORTH) * turn).as_euler("xyz")
    twist = [*turn.inv().apply([2, 0.75, 0]), *turn.inv().apply([0, 0, 0.5])]
    rig = Localisers("a")
    rig.transform("base_link", "ins", (1.5, 0, 0), mount)
    sure = [0.01] * 3 + [0.004] * 3
    fused = rig.run(a=odometry(10, (0, 1.5, 0), attitude, sure, twist, sure, child="ins"))
    found = [fused.x, fused.y, fused.z, fused.roll, fused.yaw, fused.vx, fused.vy, fused.vyaw]
    assert found == approx([0, 0, 0, 0, np.pi / 2, 0, 2, 0.5], abs=1e-9)
    found = [fused.var[name] for name in ("x", "y", "vx", "vy")]
    assert found == approx([0.01 + 1.5**2 * 0.004, 0.01] * 2, rel=0.01)


def test_an_antenna_is_moved_with_another_input_s_heading():
    rig = Localisers(b__weight=1e6)
    rig.transform("base_link", "antenna", (2, 0, 1))
    antenna = odometry(10, (0, 2, 0), variances=POSITION_ONLY, child="antenna")
    fused = rig.run(a=odometry(10, (0.1, 0.1, 0), NORTH), b=antenna)
    assert (fused.x, fused.y) == approx((0, 0), abs=1e-5)
    assert fused.var["x"] == approx(1e-4 + 2**2 * 0.001, rel=0.01)


@pytest.mark.parametrize(("heading", "least"), [(None, 2.0), (4.0, 2.0), (0.5, 0.5)])
def test_an_antenna_with_no_good_heading_claims_no_more_than_its_arm_allows(heading, least):
    rig = Localisers("a")
    rig.transform("base_link", "antenna", (2, 0, 1))
    variances = [*POSITION_ONLY[:5], heading or 0]
    fused = rig.run(a=odometry(10, (0, 2, 0), variances=variances, child="antenna"))
    assert least <= min(fused.var["x"], fused.var["y"]) < least + 0.01


def test_a_twist_without_an_orientation_is_turned_by_another_input_s_heading():
    wheels = odometry(10, variances=[0] * 6, twist=(2, 0, 0, 0, 0, 0), twist_variances=PLANAR)
    fused = Localisers().run(a=odometry(10, angles=NORTH), b=wheels)
    assert (fused.vx, fused.vy, fused.var["vx"]) == approx((0, 2, 0.01 + 2**2 * 0.001))


def test_an_unknown_child_frame_is_told_until_its_transform_is_published():
    rig = Localisers("a")
    for child in ("base_link", "ins"):  # Two estimates of the vehicle are no mounting.
        rig.transform("map", child, (len(child), 0, 0), stamp=10.0)
    fused = rig.run(a=odometry(10, (1.5, 0, 0), child="ins"))
    assert fused.x == 1.5
    assert "/tf_static" in fused.notices[0].text
    rig.transform("base_link", "ins", (1.5, 0, 0), now=10.0)
    fused = rig.run(10.1, a=odometry(10.1, (1.5, 0, 0), child="ins"))
    assert (fused.x, fused.notices) == (approx(0), ())


def test_truth_with_a_forward_variance_alone_keeps_its_whole_velocity():
    twist = {"twist": (5, 0, 0, 0, 0, 0), "twist_variances": [1, 0, 0, 0, 0, 0]}
    truth = INPUT_TYPES["odometry"].read(odometry(10, angles=(0, 0, 0.8), **twist))
    assert_allclose(truth.over(("vx", "vy")).means, [[5 * np.cos(0.8), 5 * np.sin(0.8)]])


@pytest.mark.parametrize("variance", [0, 99999, 1e6])
def test_a_twist_is_not_turned_by_a_heading_that_its_odometry_disowns(variance):
    twist = {"twist": (2, 0, 0, 0, 0, 0), "twist_variances": PLANAR}
    wheels = odometry(10, angles=(0, 0, 1.2), variances=[variance] * 6, **twist)
    fused = Localisers().run(a=odometry(10, angles=NORTH), b=wheels)
    assert (fused.vx, fused.vy) == approx((0, 2), abs=1e-6)


def test_a_planar_odometry_s_huge_tilt_variances_do_not_spread_through_its_arm():
    rig, planar = Localisers("a"), [0.01, 0.01, 99999, 99999, 99999, 0.001]
    rig.transform("base_footprint", "base_link", (0, 0, 0.3))
    fused = rig.run(
        a=odometry(10, variances=planar, twist_variances=planar, child="base_footprint")
    )
    assert (fused.z, fused.var["x"], fused.var["vx"]) == approx((0.3, 0.01, 0.01))


def test_a_list_that_loses_its_place_in_the_turn_is_told_to_state_z():
    def cycle(override):
        kind = "vision_msgs/msg/Detection3DArray"
        rig = Rig(a__type=kind, a__variance_override=override)
        rig.transform("map", "camera", angles=OPTICAL)
        return rig.cycle(a=estimate([1, -0.5, 8], 0, "x y z", frame="camera"))

    assert "add z to input.a.variance_override" in cycle("x=1 y=1").notices[0].text
    assert_allclose(cycle("x=1 y=1 z=1").fused.means, [[8, -1, 0.5]])


@pytest.mark.parametrize(
    ("child", "velocity"), [("map", (5, 0)), ("base_link", (-5, 0)), ("base_link", (0.1, 5))]
)
def test_a_receiver_s_velocity_is_along_the_axes_of_its_frame(child, velocity):
    twist = {"twist": (*velocity, 0, 0, 0, 0), "twist_variances": POSITION_ONLY}
    receiver = odometry(10, variances=POSITION_ONLY, child=child, **twist)
    heading = odometry(10, angles=(0, 0, 2))
    fused = Localisers().run(a=heading, b=receiver)
    assert (fused.vx, fused.vy, fused.notices) == (approx(velocity[0]), approx(velocity[1]), ())


@pytest.mark.parametrize(("yaw", "beside", "variance"), [(0, 1, 1e6), (1, 1, 0.01), (0, 0, 0.01)])
def test_a_speed_in_no_known_direction_does_not_move_a_position(yaw, beside, variance):
    twist = {"twist": (10, 0, 0, 0, 0, 0), "twist_variances": PLANAR}
    wheels = odometry(10, angles=(0, 0, yaw), variances=[0] * 6, **twist)
    receiver = {"a": odometry(9.5, variances=POSITION_ONLY)} if beside else {}
    fused = Localisers().run(b=wheels, **receiver)
    assert fused.var["vx"] == approx(variance)
    assert fused.x == approx(5 * np.cos(yaw) if yaw else 0)


def test_an_arm_s_sweep_is_covered_if_no_yaw_rate_is_stated():
    rig = Localisers("a")
    rig.transform("base_link", "ins", (2, 0, 0))
    twist = {"twist": (5, 1, 0, 0, 0, 0), "twist_variances": POSITION_ONLY}  # At 0.5 rad/s.
    fused = rig.run(a=odometry(10, child="ins", **twist))
    assert 0.5 < abs(fused.vy) / np.sqrt(fused.var["vy"]) < 2
    assert fused.var["vx"] == approx(1e-4)


def test_the_twist_of_wheels_that_slide_sideways_is_still_along_the_vehicle():
    twist = {"twist": (2, 1, 0, 0, 0, 0), "twist_variances": PLANAR}
    wheels = odometry(10, variances=[0] * 6, child="", **twist)
    fused = Localisers().run(a=odometry(10, angles=NORTH), b=wheels)
    assert (fused.vx, fused.vy) == approx((-1, 2))


def test_an_odometry_with_a_position_keeps_its_velocity_without_any_heading():
    sent = odometry(10, variances=POSITION_ONLY, twist=(2, 0, 0, 0, 0, 0), twist_variances=PLANAR)
    assert Localisers("a").run(a=sent).var["vx"] == approx(0.01)


@pytest.mark.parametrize(("yaw", "sideways"), [(1.0, 0.001), (0.0, 0.0)])
def test_an_odometry_with_a_place_and_a_poor_heading_still_has_a_body_twist(yaw, sideways):
    twist = {"twist": (5, sideways, 0, 0, 0, 0), "twist_variances": PLANAR}
    drifted = odometry(10, angles=(0, 0, yaw), variances=[100, 100, 0, 0, 0, 2], **twist)
    fused = Localisers().run(a=odometry(10, angles=NORTH), b=drifted)
    assert (fused.vx, fused.vy) == approx((-sideways, 5))


@pytest.mark.parametrize("mount", [(np.pi, 0, 0), OPTICAL, (0, 0.5, 1)])
def test_a_twist_alone_is_turned_out_of_a_tilted_mount(mount):
    back, rig = Rotation.from_euler("xyz", mount).inv(), Localisers()
    rig.transform("base_link", "camera", angles=mount)
    twist = [*back.apply([2, 0, 0]), *back.apply([0, 0, 0.5])]
    seen = odometry(10, variances=[0] * 6, twist=twist, twist_variances=[0.01] * 6, child="camera")
    fused = rig.run(a=odometry(10, angles=NORTH), b=seen)
    assert (fused.vx, fused.vy, fused.vz, fused.vyaw) == approx((0, 2, 0, 0.5), abs=1e-9)


def test_a_slow_antenna_is_moved_by_the_heading_of_its_own_time():
    rig = Localisers()
    rig.transform("base_link", "antenna", (2, 0, 0))
    vague = [1e3, 1e3, 0, 0, 0, 1e-4]
    antenna = odometry(10, (2, 0, 0), variances=POSITION_ONLY, child="antenna")
    rig.run(a=odometry(10, variances=vague), b=antenna)
    for time in (10.5, 10.6):
        fused = rig.run(time, a=odometry(time, angles=(0, 0, 0.5), variances=vague))
    assert (fused.x, fused.y) == approx((0, 0), abs=1e-3)
