"""Estimates from other frames."""

import numpy as np
import pytest
from engine_rig import Rig, estimate, ns
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

from gauss_bary_ros.fusion import StampedTransform


def test_a_rear_facing_radar_comes_out_the_right_way_round():
    rig = Rig()
    rig.transform("map", "radar", (-2, 0, 0.5), (0, 0, np.pi))
    fused = rig.fused(a=estimate([10, 1, -3, 0, 0.5], fields="x y vx vy yaw", frame="radar"))
    assert fused.fields == ("x", "y", "vx", "vy", "yaw")
    assert_allclose(fused.means, [[-12, -1, 3, 0, 0.5 - np.pi]], atol=1e-12)


def test_a_full_state_matches_transformed_samples():
    random = np.random.default_rng(0)
    factor = 0.01 * random.normal(size=(10, 10))
    mean = np.array([1, 2, 3, 4, 5, 6, 0.3, -0.5, 2.0, 7])
    turn, shift = Rotation.from_euler("xyz", (0.4, 0.3, -1.0)), (1, -2, 3)
    noise = random.normal(size=(4000, 10))
    noise = (noise - noise.mean(axis=0)) @ np.linalg.inv(np.linalg.cholesky(np.cov(noise.T))).T
    samples = mean + noise @ factor.T
    angles = (turn * Rotation.from_euler("xyz", samples[:, 6:9])).as_euler("xyz")
    samples = np.hstack(
        [turn.apply(samples[:, :3]) + shift, turn.apply(samples[:, 3:6]), angles, samples[:, 9:]]
    )

    rig = Rig()
    rig.transform("map", "imu", shift, turn.as_euler("xyz"))
    fused = rig.fused(
        a=estimate(mean, factor @ factor.T, "x y z vx vy vz roll pitch yaw mass", frame="imu")
    )
    assert_allclose(fused.means[0], samples.mean(axis=0), atol=2e-3)
    assert_allclose(fused.covariances[0], np.cov(samples.T), atol=2e-5)


def test_a_camera_s_x_and_z_become_y_and_x():
    rig = Rig()
    rig.transform("map", "optical", angles=(-np.pi / 2, 0, -np.pi / 2))
    fused = rig.fused(a=estimate([1, 20], [0.1, 4.0], "x z", frame="optical"))
    assert fused.fields == ("x", "y")
    assert_allclose(fused.means, [[20, -1]])
    assert_allclose(fused.variances, [[4.0, 0.1]])


def test_transforms_are_chained_and_interpolated_at_the_stamp():
    rig = Rig(process_noise=0)
    ends = Rotation.from_euler("xyz", [(0.1, 0, 3.0), (0, 0.2, -2.8)])
    rig.transform("world", "map", (100, 0, 0), (0, 0, 1.0))
    rig.transform("base", "camera", (1, 0, 2))
    rig.transform("world", "base", (0, 0, 0), ends[0].as_euler("xyz"), stamp=9.0)
    rig.transform("world", "base", (8, 4, 0), ends[1].as_euler("xyz"), stamp=10.0)
    fused = rig.fused(a=estimate([5, 0, 0], fields="x y z", stamp=9.25, frame="camera"))
    in_world = Slerp([0, 1], ends)(0.25).apply([6, 0, 2]) + np.array([2, 1, 0])
    assert_allclose(fused.means[0], Rotation.from_euler("z", -1.0).apply(in_world - [100, 0, 0]))


@pytest.mark.parametrize(
    ("velocity", "expected"), [("ground", [0, 1]), ("relative", [10 - 0.5 * 6, 1])]
)
def test_a_relative_velocity_gains_the_motion_of_its_frame(velocity, expected):
    rig = Rig(a__velocity=velocity)
    rig.transform("base", "radar", (2, 0, 0))
    for time in (9.9, 10.0):
        rig.transform(
            "map", "base", (10 * (time - 10), 0, 0), (0, 0, np.pi / 2 + 0.5 * (time - 10)), time
        )
    fused = rig.fused(a=estimate([4, 0, 1, 0], fields="x y vx vy", frame="radar"))
    assert_allclose(fused.means, [[0, 6, *expected]], atol=1e-9)


def test_a_late_transform_is_waited_for_without_blocking():
    rig = Rig()
    rig.transform("map", "base", (0, 0, 0), stamp=9.9)
    cycle = rig.cycle(a=estimate([0, 0], frame="base"), b=estimate([50, 0]))
    assert_allclose(cycle.fused.means, [[50, 0]])
    assert rig.transform("map", "base", (3, 0, 0), stamp=10.05)
    cycle = rig.cycle(10.1)
    assert_allclose(cycle.fused.means, [[50, 0], [2, 0]])
    assert not cycle.inputs[0].drops


def test_a_fast_input_is_not_starved_by_transforms_that_always_lag():
    rig = Rig()
    for time in 10 + np.arange(400) / 1000:
        rig.engine.receive("a", estimate([0, 0], stamp=time, frame="base"), ns(time))
        rig.transform("map", "base", stamp=time - 0.05, now=time)
    assert rig.cycle(10.4).inputs[0].age < 0.15


def test_a_transform_that_never_comes_is_named():
    rig = Rig(transform_timeout=0.2)
    assert not rig.cycle(a=estimate([0, 0], frame="camera")).notices
    cycle = rig.cycle(10.2)
    assert cycle.inputs[0].drops == {"no_transform": 1}
    assert "'camera' to 'map'" in cycle.notices[0].text


@pytest.mark.parametrize(
    ("translation", "quaternion"), [((np.nan, 0, 0), (1, 0, 0, 0)), ((0, 0, 0), (0, 0, 0, 0))]
)
def test_a_bad_transform_is_reported_and_spoils_nothing(translation, quaternion):
    rig = Rig()
    rig.transform("map", "base", (1, 0, 0))
    rig.engine.add_transforms(
        [StampedTransform(0, "map", "base", translation, quaternion, True)], 0
    )
    cycle = rig.cycle(a=estimate([0, 0], frame="base"))
    assert_allclose(cycle.fused.means, [[1, 0]])
    assert "'map' -> 'base'" in cycle.notices[0].text


def test_a_transform_from_before_a_jump_back_is_not_interpolated_towards():
    rig = Rig()
    rig.transform("map", "base", (900, 0, 0), stamp=100.0, now=9.9)
    rig.transform("map", "base", (0, 0, 0), stamp=9.9)
    assert len(rig.fused(a=estimate([0, 0], frame="base"))) == 0


def test_a_loop_of_frames_ends():
    rig = Rig(transform_timeout=0)
    rig.transform("one", "two")
    rig.transform("two", "one")
    assert rig.cycle(a=estimate([0, 0], frame="one")).inputs[0].drops == {"no_transform": 1}


def test_without_a_frame_the_first_message_sets_it():
    assert Rig(frame="").fused(a=estimate([0, 0], frame="odom")).frame == "odom"


def slow_localiser(**settings):
    """A 50 Hz input, and a transform a second. Returns the cycles with output, and the last."""
    rig, seen = Rig("a", **settings), 0
    for step in range(250):
        time = 10 + step / 50
        if step % 50 == 3:
            rig.transform("map", "base", stamp=time - 0.05, now=time)
        rig.engine.receive("a", estimate([0, 0], stamp=time, frame="base"), ns(time))
        if step % 5 == 4:
            cycle = rig.cycle(time)
            seen += len(cycle.fused)
    return seen, cycle


def test_waiting_longer_never_gives_fewer_outputs_and_the_advice_ends_the_drops():
    counts = [slow_localiser(transform_timeout=seconds)[0] for seconds in (0, 0.1, 0.5, 2, 10)]
    assert counts == sorted(counts)
    assert counts[-1] >= 35
    assert "raise transform_timeout and input.a.timeout" in slow_localiser()[1].notices[0].text
    seen, cycle = slow_localiser(transform_timeout=1.5, a__timeout=1.5)
    assert (seen, cycle.inputs[0].drops) == (40, {"no_transform": 1})  # It precedes all of /tf.


@pytest.mark.parametrize("count", [3, 5000])
def test_every_message_let_go_is_counted_and_the_queue_is_bounded(count):
    rig = Rig("a", transform_timeout=5)
    for step in range(60):
        sent = estimate(np.zeros((count, 8)), fields="x y a b c d e f", frame="nowhere")
        rig.engine.receive("a", sent, ns(10 + step / 100))
    assert bool(rig.cycle(11).inputs[0].drops) == (count > 3)
    assert rig.cycle(20).inputs[0].drops == {"no_transform": 60}


@pytest.mark.parametrize(("age", "count"), [(9.9, 1), (10.5, 0)])
def test_history_lasts_ten_seconds_at_any_rate(age, count):
    rig = Rig("a", a__timeout=20)
    for stamp in range(ns(9), ns(20), 2_000_000):
        transform = StampedTransform(stamp, "map", "base", (stamp / 1e9, 0, 0), (1, 0, 0, 0))
        rig.engine.add_transforms([transform], stamp)
    fused = rig.fused(20, a=estimate([0, 0], stamp=20 - age, frame="base"))
    assert_allclose(fused.means.ravel(), [20 - age, 0] * count)


@pytest.mark.parametrize(("stamp", "x"), [(9.25, 101.5), (9.35, 102), (9.45, 204)])
def test_history_survives_reparenting_and_is_not_interpolated_across_it(stamp, x):
    rig = Rig("a")
    rig.transform("map", "ferry", (100, 0, 0))
    rig.transform("map", "quay", (200, 0, 0))
    for time, parent, place in [
        (9.2, "ferry", 1),
        (9.3, "ferry", 2),
        (9.4, "quay", 3),
        (9.5, "quay", 5),
    ]:
        rig.transform(parent, "base", (place, 0, 0), stamp=time)
    assert_allclose(rig.fused(a=estimate([0, 0], stamp=stamp, frame="base")).means, [[x, 0]])


def test_a_publisher_that_makes_up_frames_cannot_fill_the_memory():
    rig = Rig()
    links = [StampedTransform(0, "map", f"f{n}", (0, 0, 0), (1, 0, 0, 0)) for n in range(1001)]
    rig.engine.add_transforms(links, ns(10))
    assert "limit of 1000 frames" in rig.cycle().notices[0].text


@pytest.mark.parametrize(("yaw", "fields"), [(0.1, "x y vx"), (0.8, "x y"), (1.5, "x y vy")])
def test_a_lone_axis_is_kept_only_if_it_lands_near_one(yaw, fields):
    rig = Rig()
    rig.transform("map", "radar", angles=(0, 0, yaw))
    assert rig.fused(a=estimate([1, 2, 3], fields="x y vx", frame="radar")).fields == (
        *fields.split(),
    )
