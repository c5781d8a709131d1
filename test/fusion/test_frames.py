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
