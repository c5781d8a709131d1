"""Relative velocities and moving output frames, with /tf as vehicles really publish it."""

import numpy as np
import pytest
from engine_rig import Rig, estimate, ns
from localiser_rig import odometry
from numpy.testing import assert_allclose
from pytest import approx

from gauss_bary_ros.messages import feed_ego_odometry

FIELDS = "x y vx vy"


def radar(velocity, time=10.0, place=(50, 0)):
    return estimate([*place, *velocity], 1e-4, FIELDS, stamp=time, frame="base_link")


def parked_car_speed(path, rate=50, jitter=0.0, parent="map", seed=0):
    """The vehicle drives along x. Return the error and sigma of a parked car's speed at 10 s."""
    rig, random = Rig("a", a__velocity="relative"), np.random.default_rng(seed)
    for time in 10 + np.arange(-2 * rate, 2) / rate:
        stamp = time + random.uniform(-jitter, jitter)
        rig.transform(parent, "base_link", (path(time - 10), 0, 0), stamp=stamp, now=10.0)
    fused = rig.fused(a=radar([(path(-1e-6) - path(0)) / 1e-6, 0]))
    return fused.means[0, 2], np.sqrt(fused.variances[0, 2] - 1e-4 + 1e-15)


@pytest.mark.parametrize("rate", [5, 10, 50, 500])
@pytest.mark.parametrize("when", [-0.001, -0.11, -0.23, -0.39])
@pytest.mark.parametrize("step", [0.05, 3.0])
def test_a_localiser_s_step_on_the_vehicle_s_own_link_is_no_motion(rate, when, step):
    error, _ = parked_car_speed(lambda time: 20 * time + step * (time > when), rate)
    assert abs(error) < 1e-4


def test_one_wild_transform_is_no_motion():
    error, _ = parked_car_speed(lambda time: 20 * time + 2 * (abs(time + 0.04) < 0.005))
    assert abs(error) < 1e-4


@pytest.mark.parametrize("rate", [1, 10, 50])
def test_steady_braking_is_followed(rate):
    error, _ = parked_car_speed(lambda time: 10 * time - 2 * time**2, rate)
    assert abs(error) < (1e-3 if rate > 1 else 2.01)  # At 1 Hz there is only the last difference.


@pytest.mark.parametrize("onset", [-0.06, -0.1, -0.2, -0.3])
def test_sudden_braking_is_motion_and_within_the_stated_doubt(onset):
    error, sigma = parked_car_speed(lambda time: 20 * time - 4 * max(time - onset, 0) ** 2)
    assert abs(error) < min(4 * sigma + 1e-4, 0.45)


def test_uneven_stamps_average_out_and_their_error_is_stated():
    runs = [parked_car_speed(lambda time: 20 * time, 200, 0.002, seed=seed) for seed in range(20)]
    errors, sigmas = np.array(runs).T
    assert np.sqrt(np.mean(errors**2)) < 0.15  # Adjacent transforms differ by up to 80 m/s.
    assert 0.1 < np.mean((errors / sigmas) ** 2) < 2


@pytest.mark.parametrize("odom", ["odom", "robot1/odom", "odom_combined"])
def test_corrections_above_odom_are_no_motion_even_if_smooth(odom):
    rig = Rig("a", a__velocity="relative")
    for time in 9.5 + np.arange(6) / 10:
        rig.transform("map", odom, (0, 3 * time, 0), (0, 0, time - 10), stamp=time)
        rig.transform(odom, "base_link", (20 * time, 0, 0), stamp=time)
    assert_allclose(rig.fused(a=radar([-20, 0])).means[0, 2:], 0, atol=1e-9)


def test_a_vehicle_without_odometry_moves_by_its_localiser():
    rig = Rig("a", a__velocity="relative")
    rig.transform("odom", "base_link")
    for time in (9.9, 10.0):
        rig.transform("map", "odom", (20 * time, 0, 0), stamp=time)
    assert_allclose(rig.fused(a=radar([-20, 0])).means[0, 2:], 0, atol=1e-9)


def test_the_twist_and_its_doubt_come_from_ego_odometry_if_named():
    rig = Rig("a", a__velocity="relative", ego_odometry="odom", process_noise=0)
    rig.transform("rear_axle", "base_link", (2, 0, 0))
    rig.transform("map", "rear_axle", stamp=10.0)

    def wheels(time, speed):
        twist, variances = (speed, 0, 0, 0, 0, 0.1), [0.25, 99999, 0, 0, 0, 1e-4]
        message = odometry(time, twist=twist, twist_variances=variances, child="rear_axle")
        return feed_ego_odometry(rig.engine, message, ns(10))

    wheels(9.9, 19)
    assert not len(rig.fused(a=radar([-20, -5.2])))
    assert not wheels(10.05, np.nan)
    assert wheels(10.1, 21)
    cycle = rig.cycle()
    assert_allclose(cycle.fused.means, [[52, 0, 0, 0]], atol=1e-9)
    assert_allclose(cycle.fused.variances[0, 2:], [0.25, 52**2 * 1e-4], atol=2e-4)
    assert "ego_odometry" in cycle.notices[0].text


def circling(rig, until, parent="odom"):
    """10 m/s on a circle of 20 m. Transforms are 30 ms late."""
    for time in np.arange(9.0, until - 0.03, 0.02):
        yaw = 0.5 * (time - 10)
        place = (20 * np.sin(yaw), 20 - 20 * np.cos(yaw), 0)
        rig.transform(parent, "base_link", place, (0, 0, yaw), stamp=time, now=until)


@pytest.mark.parametrize("fixed", ["odom", "site"])
@pytest.mark.parametrize("frame", ["base_link", ""])
def test_output_in_a_moving_frame_is_fused_at_rest_and_transformed_at_the_cycle(frame, fixed):
    rig = Rig(frame=frame, a__velocity="relative")
    # The first message comes before any transform, and says "base_link" for an unset frame.
    rig.engine.receive("a", radar([-10, -25]), ns(10))
    circling(rig, 10.2, fixed)
    fused = rig.fused(10.2, b=estimate([50, 0, 0, 0], 1e-4, FIELDS, stamp=10.1, frame=fixed))
    gap = (50 - 20 * np.sin(0.1) - 1j * (20 - 20 * np.cos(0.1))) * np.exp(-0.1j)
    assert fused.frame == "base_link"
    assert_allclose(fused.means, [[gap.real, gap.imag, 0, 0]], atol=0.02)


def test_the_error_of_bridging_to_the_cycle_time_is_added():
    rig = Rig("a", frame="base_link", process_noise=0, angular_process_noise=0.3)
    for time in (9.4, 9.5):
        rig.transform("odom", "base_link", stamp=time)
    fused = rig.fused(a=estimate([10, 0], 0.01, frame="odom"))
    assert fused.variances[0] == approx([0.01, 0.01 + 10**2 * 0.3 * 0.5**3 / 3])


def test_without_recent_transforms_a_moving_output_is_empty_and_the_advice_works():
    def cycle(frame):
        rig = Rig("a", frame=frame)
        circling(rig, 10.0)
        return rig.cycle(12.0, a=estimate([5, 0], stamp=12.0, frame="odom"))

    assert not len(cycle("base_link").fused)
    assert "set frame to odom" in cycle("base_link").notices[0].text
    assert_allclose(cycle("odom").fused.means, [[5, 0]])


@pytest.mark.parametrize(("fixed_frame", "expected"), [("", [-10, -25]), ("odom", [0, 0])])
def test_relative_inputs_alone_stay_relative_unless_a_fixed_frame_is_named(fixed_frame, expected):
    rig = Rig("a", frame="base_link", a__velocity="relative", fixed_frame=fixed_frame)
    circling(rig, 10.1)
    assert_allclose(rig.fused(10.1, a=radar([-10, -25])).means[0, 2:], expected, atol=0.05)


def test_ego_odometry_does_not_make_a_moving_frame_pass_for_one_at_rest():
    rig = Rig("a", frame="base_link", a__velocity="relative", ego_odometry="o", transform_timeout=0)
    feed_ego_odometry(rig.engine, odometry(10, twist=(20, 0, 0, 0, 0, 0)), ns(10))
    assert "how 'base_link' moves" in rig.cycle(a=radar([-20, 0])).notices[0].text


def test_a_step_is_found_among_transforms_that_are_stamped_in_bursts():
    rig = Rig("a", a__velocity="relative")
    for step in range(-99, 4):  # Measured every 10 ms, and stamped three at a time.
        place, stamp = 0.2 * step + 3.0 * (step > -10), 10 + (step - step % 3 * 0.99) / 100
        rig.transform("map", "base_link", (place, 0, 0), stamp=stamp, now=10.0)
    assert abs(rig.fused(a=radar([-20, 0])).means[0, 2]) < 2


def test_a_moving_output_needs_no_waiting_for_transforms():
    rig = Rig("a", frame="base_link", transform_timeout=0)
    circling(rig, 10.0)
    assert len(rig.fused(a=estimate([5, 0], frame="odom"))) == 1


def test_a_corrupt_speed_on_ego_odometry_is_refused():
    rig = Rig(ego_odometry="odom")
    feed_ego_odometry(rig.engine, odometry(10, twist=(1e200, 0, 0, 0, 0, 0)), ns(10))
    assert "not valid" in rig.cycle().notices[0].text


@pytest.mark.parametrize(("fixed_frame", "is_told"), [("", True), ("base_link", False)])
def test_relative_beside_ground_velocities_without_ego_motion_is_told(fixed_frame, is_told):
    rig = Rig(frame="base_link", a__velocity="relative", fixed_frame=fixed_frame)
    assert not rig.cycle(a=radar([-20, 0])).notices  # /tf may be about to come.
    notices = rig.cycle(11.1, a=radar([-20, 0], 11.1)).notices
    assert ["set fixed_frame to base_link" in notice.text for notice in notices] == [True] * is_told


def test_a_moving_output_is_bridged_with_tf_while_ego_odometry_is_behind():
    rig = Rig("a", frame="base_link", ego_odometry="o")
    circling(rig, 10.0)
    feed_ego_odometry(rig.engine, odometry(9.9, twist=(10, 0, 0, 0, 0, 0.5)), ns(10))
    assert_allclose(rig.fused(a=estimate([5, 0], frame="odom")).means, [[5, 0]], atol=1e-3)


@pytest.mark.parametrize(("variance", "expected"), [(0, 0), (-1, 0), (1e6, 0), (0.01, -20)])
def test_an_ego_odometry_that_never_had_a_twist_gives_way_to_tf(variance, expected):
    rig = Rig("a", a__velocity="relative", ego_odometry="o")
    for time in (9.9, 10.0):
        rig.transform("map", "base_link", (20 * time, 0, 0), stamp=time)
        feed_ego_odometry(rig.engine, odometry(time, twist_variances=[variance] * 6), ns(time))
    assert rig.fused(a=radar([-20, 0])).means[0, 2] == approx(expected)


@pytest.mark.parametrize(
    ("speed", "seconds", "with_tf", "is_told"),
    [
        (10, 1.2, False, True),
        (10, 1.2, True, False),
        (10, 0.5, False, False),
        (0.1, 2, False, False),
    ],
)
def test_a_fusion_frame_that_ego_odometry_shows_to_move_is_told(speed, seconds, with_tf, is_told):
    rig = Rig("a", frame="base_link", ego_odometry="o")
    for time in (10 - seconds, 10.0):
        if with_tf:
            rig.transform("odom", "base_link", (speed * time, 0, 0), stamp=time)
        feed_ego_odometry(rig.engine, odometry(time, twist=(speed, 0, 0, 0, 0, 0)), ns(time))
    assert ["from odom to base_link" in one.text for one in rig.cycle().notices] == [True] * is_told


def test_a_frame_under_a_constant_link_on_tf_is_at_rest_until_that_moves():
    rig = Rig("a", frame="site")
    for time in (6.0, 8.0):
        rig.transform("building", "site", (5, 0, 0), stamp=time)
    assert_allclose(rig.fused(a=estimate([1, 0], frame="site")).means, [[1, 0]])
    for time in (10.1, 10.2):
        rig.transform("building", "site", (10 * time - 96, 0, 0), stamp=time)
    fused = rig.fused(10.2, a=estimate([1, 0], stamp=10.1, frame="site"))
    assert_allclose(fused.means, [[0, 0]], atol=1e-9)


def test_ids_last_when_a_parked_vehicle_sets_off():
    rig = Rig("a", frame="base_link")
    for time, x in ((10.0, 0), (10.1, 0), (10.2, 0.1)):
        rig.transform("odom", "base_link", (x, 0, 0), stamp=time)
        assert rig.fused(time, a=estimate([5, 0], stamp=time, frame="odom")).ids.tolist() == [1]


def test_an_ego_odometry_without_variances_is_believed_when_it_stops():
    rig = Rig("a", a__velocity="relative", ego_odometry="o")
    for time, speed in ((9.9, 1), (10.0, 0)):
        rig.transform("map", "base_link", (0.5 * time, 0, 0), stamp=time)
        feed_ego_odometry(rig.engine, odometry(time, twist=(speed, 0, 0, 0, 0, 0)), ns(time))
    assert rig.fused(a=radar([0, 0])).means[0, 2] == approx(0)


@pytest.mark.parametrize(
    ("twist", "variances", "expected"),
    [
        ((20, 0, 0), [1e9, 1e9, 1e9], 0),
        ((0, 0, 0), [9999, 9999, 9999], 0),
        ((15, 0, 0), [9999, 9999, 9999], -5),
        ((0, 0, 0), [9999, 0.01, 9999], -20),
    ],
)
def test_an_ego_odometry_that_disowns_its_speed_gives_way_to_tf(twist, variances, expected):
    rig = Rig("a", a__velocity="relative", ego_odometry="o")
    for time in (9.9, 10.0):
        rig.transform("map", "base_link", (20 * time, 0, 0), stamp=time)
    feed_ego_odometry(rig.engine, odometry(9.9, twist=(20, 0, 0, 0, 0, 0)), ns(10))
    last = odometry(10, twist=(*twist, 0, 0, 0), twist_variances=[*variances, 0, 0, 0.01])
    feed_ego_odometry(rig.engine, last, ns(10))
    assert rig.fused(a=radar([-20, 0])).means[0, 2] == approx(expected)
