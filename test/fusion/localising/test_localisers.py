"""Barycenter mode with localisers that fall silent or go wrong."""

import numpy as np
import pytest
from engine_rig import Rig, estimate
from localiser_rig import PLANAR, Localisers, odometry
from pytest import approx

from gauss_bary_ros.fusion import Cause
from gauss_bary_ros.messages import outputs

POSITION_ONLY = [1, 1, 0, 0, 0, 0]


def test_a_lost_heading_is_kept_while_its_variance_grows():
    rig = Localisers(angular_process_noise=0.03, a__timeout=0.5)
    rig.run(a=odometry(10, angles=(0, 0, 2)))
    for seconds in (1, 2, 10, 5000):
        fused = rig.run(10 + seconds, b=odometry(10 + seconds, variances=POSITION_ONLY))
        assert (fused.yaw, fused.var["yaw"]) == approx((2, min(0.001 + 0.01 * seconds**3, 1e6)))
    assert rig.run(6000, a=odometry(6000, angles=(0, 0, 1))).var["yaw"] == approx(0.001)


def test_a_lost_field_is_dead_reckoned_with_a_live_rate():
    rig = Rig(mode="barycenter", a__timeout=0.5)
    rig.cycle(a=estimate([3.0], 0.01, "yaw"))
    fused = rig.fused(12, b=estimate([0.5], 0.04, "vyaw", stamp=12)).over(("yaw",))
    assert (fused.means[0, 0], fused.variances[0, 0]) == approx((4 - 2 * np.pi, 0.01 + 2**2 * 0.04))


def test_a_field_lost_in_motion_covers_that_motion():
    rig = Rig(mode="barycenter", process_noise=0, a__timeout=0.5)
    rig.cycle(a=estimate([5, 3], [0.01, 16], "z vz"))
    fused = rig.fused(12, b=estimate([0, 0], stamp=12)).over(("z",))
    assert (fused.means[0, 0], fused.variances[0, 0]) == approx((5, 0.01 + 2**2 * 25))


def test_nothing_is_kept_across_a_jump_back_of_the_clock():
    rig = Localisers()
    rig.run(a=odometry(10, angles=(0, 0, 2)))
    assert rig.run(5, b=odometry(5, variances=POSITION_ONLY)).var["yaw"] == 1e6


@pytest.mark.parametrize(
    ("places", "suspects"),
    [
        ([0, 0.1, 0.2], ""),
        ([0, 15, 0], "b"),
        ([0, 15], "ab"),
        ([0, 15, 30], "abc"),
        ([0, 0, 15, 15], "abcd"),
        ([15, 0, 0, -9, 0], "ad"),
    ],
)
def test_a_contradiction_names_the_odd_ones_out_or_else_all(places, suspects):
    sent = {name: odometry(10, (x, 0, 0)) for name, x in zip("abcde", places, strict=False)}
    notices = Localisers(" ".join(sent)).run(**sent).notices
    assert "".join(notice.input for notice in notices) == suspects
    assert all(" in x " in notice.text for notice in notices)


def test_a_late_pose_of_a_moving_robot_is_no_contradiction():
    fresh = odometry(10, (8, 0, 0), twist=(10, 0, 0, 0, 0, 0), twist_variances=PLANAR)
    assert not Localisers().run(a=odometry(9.2), b=fresh).notices


def test_an_input_that_does_not_know_the_disputed_field_has_no_vote():
    wheels = odometry(10, variances=[0] * 6, twist_variances=PLANAR)
    sent = {"a": odometry(10), "b": odometry(10), "c": odometry(10, (15, 0, 0)), "d": wheels}
    assert [notice.input for notice in Localisers("a b c d").run(**sent).notices] == ["c"]


def test_a_held_field_allows_for_a_rate_that_changed_while_all_were_silent():
    rig = Rig(mode="barycenter", a__timeout=0.5, b__timeout=0.5)
    rig.cycle(a=estimate([0], 0.01, "x"), b=estimate([0], 1e-4, "vx"))
    fused = rig.fused(14, b=estimate([2], 1e-4, "vx", stamp=14)).over(("x",))
    # It is between 0 and 8 m, by when it set off.
    assert (fused.means[0, 0], fused.variances[0, 0]) == approx((4, 16), rel=1e-2)


def carried_along(rates, fields="x vx", variance=1e-4):
    """Where a pose of 0 at 10 s is after one second of these rates at 20 Hz."""
    rig, (value, rate) = Rig(mode="barycenter", a__timeout=2), fields.split()
    rig.cycle(a=estimate([0], 0.01, value))
    for step in range(21):
        time = 10 + step / 20
        fused = rig.fused(time, b=estimate([rates(step / 20)], variance, rate, stamp=time))
    return fused.over((value,)).means[0, 0]


@pytest.mark.parametrize("fields", ["x vx", "yaw vyaw"])
def test_a_slow_pose_is_carried_along_by_what_the_rate_has_been(fields):
    assert carried_along(lambda time: 3 - 2 * time, fields) == approx(2)
    assert carried_along(lambda time: 1.0 * (time > 0.725), fields) == approx(0.275)


@pytest.mark.parametrize("when", [0.0, 0.5, 0.95, 1.0])
@pytest.mark.parametrize("spike", [10, -1e20])
def test_one_wild_speed_does_not_carry_the_other_inputs_off(when, spike):
    assert carried_along(lambda time: spike if time == when else 1) == approx(1, abs=0.03)


def test_a_wild_speed_just_after_a_pose_does_not_carry_it_off():
    rig = Rig(mode="barycenter")
    for step, time in enumerate(10 + np.arange(5) / 10):
        speed = estimate([50.0 * (step == 4)], 1e-4, "vx", time)
        fused = rig.fused(time + 0.05, a=estimate([0], 0.01, "x", time), b=speed)
    assert abs(fused.over(("x",)).means[0, 0]) < 0.11


def test_a_first_lent_velocity_does_not_claim_to_know_the_bend_before_it():
    # 10 m/s on a circle of 20 m, heading along x now.
    old = estimate([-20 * np.sin(0.4), 20 * (1 - np.cos(0.4))], 1e-4, stamp=9.2)
    rates = estimate([10, 0, 0.5], 1e-4, "vx vy vyaw")
    fused = Rig(mode="barycenter", process_noise=0).fused(a=old, b=rates).over(("y",))
    assert abs(fused.means[0, 0]) < 2 * np.sqrt(fused.variances[0, 0])


def test_a_rate_s_latest_change_counts_at_once_if_it_is_physical():
    assert carried_along(lambda time: 0.8 * (time == 1)) == approx(0.8 * 0.025)


def test_the_rates_of_several_hypotheses_are_not_taken_for_one_s_history():
    rig = Rig(mode="barycenter")
    sent = estimate([[0], [3]], [[[1.0]], [[1e-4]]], "vx")
    assert rig.fused(a=estimate([0], 0.01, "x", stamp=9.5), b=sent).over(("x",)).means == approx(
        1.5
    )


def wheels(time, speed=0.0, pitch_rate=0.0):
    twist = {"twist": (speed, 0, 0, 0, pitch_rate, 0), "twist_variances": [1e-4] * 6}
    return odometry(time, variances=[0] * 6, **twist)


@pytest.mark.parametrize("first", [{}, {"a": odometry(10, variances=[1e4, 1e4, 0, 0, 0, 0.001])}])
def test_dead_reckoning_starts_afresh_with_a_new_heading(first):
    rig = Localisers()
    for time in 10 + np.arange(20) / 20:
        rig.run(time, b=wheels(time, 5), **(first if time == 10 else {}))
    rig.run(11, a=odometry(10.6, angles=(0, 0, np.pi)), b=wheels(11, 5))
    assert rig.run(11.05, b=wheels(11.05, 5)).x == approx(-5 * 0.45)


def test_a_held_attitude_turns_about_the_vehicle_s_own_axes():
    rig = Localisers(a__timeout=0.01)
    rig.run(a=odometry(10, angles=(0, 0, np.pi / 2), variances=[1e-4] * 6), b=wheels(10, 0, -0.3))
    for time in 10 + np.arange(1, 21) / 20:
        fused = rig.run(time, b=wheels(time, 0, -0.3))
    assert (fused.roll, fused.pitch, fused.yaw) == approx((0, -0.3, np.pi / 2), abs=1e-3)


def test_a_held_position_covers_the_motion_that_its_messages_showed():
    rig = Rig(mode="barycenter", process_noise=0, a__timeout=0.3)
    for time in 10 + np.arange(5) / 4:
        rig.cycle(time, a=estimate([5 * time], 0.01, "x", time))
    fused = rig.fused(15, b=estimate([0], 1, "yaw", 15)).over(("x",))
    assert np.sqrt(fused.variances[0, 0]) == approx(5 * 4, rel=0.01)


def test_a_speed_that_is_still_passed_on_is_not_replaced_by_a_held_one():
    rig = Localisers()
    rig.run(b=wheels(10, 1))
    fused = rig.run(10.1, a=odometry(10.1, variances=POSITION_ONLY), b=wheels(10.1, 5))
    assert fused.sent["odometry"]["twist"]["twist"]["linear"]["x"] == approx(5)


@pytest.mark.parametrize("frame_is_linked", [False, True])
def test_rates_alone_carry_the_pose_round_a_bend_without_a_transform_to_the_map(frame_is_linked):
    rig = Localisers(b__variance_override="x=-1 y=-1 yaw=-1")
    if frame_is_linked:  # By a localiser that has since fallen silent.
        rig.transform("map", "odom", (9, 9, 0), stamp=9)
    rig.run(a=odometry(10, angles=(0, 0, 1)))
    twist = {"twist": (1, 0, 0, 0, 0, 0.5), "twist_variances": [1e-4, 1e-4, 0, 0, 0, 1e-4]}
    for time in np.arange(31) / 10:
        sent = odometry(10 + time, (time, 0, 0), (0, 0, 0.5 * time), frame="odom", **twist)
        fused = rig.run(10 + time, b=sent)
    arc = 2 * (np.sin(2.5) - np.sin(1)), 2 * (np.cos(1) - np.cos(2.5))
    assert (fused.x, fused.y, fused.yaw) == approx((*arc, 2.5), abs=0.01)


def test_a_pose_without_a_twist_does_not_trail_by_less_than_its_sigma_either():
    rig = Localisers("a")
    for time in np.arange(8) / 20:
        fused = rig.run(10.04 + time, a=odometry(10 + time, (time, 0, 0), (0, 0, 0.3 * time)))
    assert (fused.x, fused.yaw) == approx((time + 0.04, 0.3 * (time + 0.04)))


def test_a_late_pose_does_not_trail_although_noise_hides_each_of_its_steps():
    rig, errors = Localisers("a"), []
    for step, noise in enumerate(np.random.default_rng(0).normal(0, 0.02, 80)):
        sent = odometry(10 + step / 20, (step / 50 + noise, 0, 0), variances=[4e-4] * 6)
        errors.append(rig.run(10.4 + step / 20, a=sent).x - (step + 8) / 50)
    assert abs(np.mean(errors[20:])) < 0.4 * 0.4 / 3


def test_the_noise_of_a_parked_receiver_is_not_taken_for_motion():
    rig, errors = Localisers("a"), []
    for step, x in enumerate(np.random.default_rng(0).normal(size=100)):
        sent = odometry(10 + step / 5, (x, 0, 0), variances=POSITION_ONLY)
        errors.append([x, rig.run(10.2 + step / 5, a=sent).x])
    stated, fused = np.std(errors, axis=0)
    assert fused < 1.05 * stated


@pytest.mark.parametrize(
    ("marks", "unknown"),
    [
        ({"position": (1, 2, np.nan)}, "z"),
        ({"variances": [1, 1, np.nan, 1, 1, 1]}, "z"),
        ({"variances": np.where(np.eye(6), 1, np.nan)}, ""),
        ({"twist": (np.nan,) * 6}, "vx vy vz vroll vpitch vyaw"),
    ],
)
def test_what_a_driver_marks_with_nan_costs_only_that_field(marks, unknown):
    sent = {"position": (1, 2, 3), "variances": [1] * 6, "twist_variances": [1] * 6, **marks}
    fused = Localisers("a").run(a=odometry(10, **sent))
    assert (fused.x, fused.y, fused.notices) == (approx(1), approx(2), ())
    assert [name for name, variance in fused.var.items() if variance == 1e6] == unknown.split()


def test_a_pose_that_is_all_nan_is_refused():
    fused = Localisers("a").run(a=odometry(10, (np.nan,) * 3, variances=[np.nan] * 6))
    assert [notice.cause for notice in fused.notices] == [Cause.NOT_FINITE]


def test_inputs_without_x_and_y_give_no_pose_and_are_told_what_they_lack():
    rig = Rig(mode="barycenter")
    cycle = rig.cycle(a=estimate([10, 20], fields="px py"))
    assert set(outputs(cycle, rig.engine.settings)) == {"fused", "report"}
    assert "x y are needed" in cycle.notices[0].text
    assert "px py" in cycle.notices[0].text


def test_a_place_without_a_variance_is_still_passed_on():
    fused = Localisers("a").run(
        a=odometry(10, (4, 0, 0), variances=[0] * 6, twist_variances=PLANAR)
    )
    assert fused.sent["pose"]["pose"]["pose"]["position"]["x"] == 4
