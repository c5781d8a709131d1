"""Prediction, late and strange stamps, and clocks that jump."""

import numpy as np
import pytest
from engine_rig import Rig, estimate, ns
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from gauss_bary_ros.fusion import Schedule


@pytest.mark.parametrize("step", [0.5, -0.2])
def test_prediction_is_constant_velocity_with_white_acceleration(step):
    sent = estimate([2, 1, 7], [4, 1, 9], "vx x rcs", stamp=10 - step)
    fused = Rig(process_noise=3).fused(a=sent)
    noise = 3 * abs(step)
    cross = 4 * step + noise * step / 2
    assert fused.stamp == ns(10)
    assert_allclose(fused.means, [[2, 1 + 2 * step, 7]])
    assert_allclose(
        fused.covariances[0],
        [[4 + noise, cross, 0], [cross, 1 + 4 * step**2 + noise * step**2 / 3, 0], [0, 0, 9]],
    )


def test_acceleration_and_yaw_rate_are_followed():
    sent = estimate([0, 1, 2, 3.0, 1], 1.0, "x vx ax yaw vyaw", stamp=9.5)
    fused = Rig(angular_process_noise=0.2).fused(a=sent)
    assert_allclose(fused.means, [[0.75, 2, 2, 3.5 - 2 * np.pi, 1]])
    assert fused.covariances[0, 4, 4] == pytest.approx(1.1)


def test_a_tilted_body_spins_as_a_rotation():
    angles, spin = [0.3, 1.2, -2.0], np.array([0.5, -0.4, 0.8])
    sent = estimate([*angles, *spin], 0.01, "roll pitch yaw vroll vpitch vyaw", stamp=9.0)
    expected = Rotation.from_rotvec(spin) * Rotation.from_euler("xyz", angles)
    assert_allclose(Rig().fused(a=sent).means[0, :3], expected.as_euler("xyz"))


def test_an_older_message_does_not_replace_a_newer_one():
    rig = Rig()
    rig.cycle(a=estimate([1, 0], stamp=10.0))
    cycle = rig.cycle(10.1, a=estimate([2, 0], stamp=9.9))
    assert_allclose(cycle.fused.means, [[1, 0]])
    assert cycle.inputs[0].drops == {"out_of_order": 1}


def test_an_empty_message_differs_from_silence():
    rig = Rig(a__timeout=0.5)
    rig.cycle(a=estimate([0, 0]), b=estimate([50, 0]))
    cycle = rig.cycle(10.4, b=estimate([], stamp=10.4))
    assert_allclose(cycle.fused.means, [[0, 0]])
    assert [status.state for status in cycle.inputs] == ["active", "active"]
    cycle = rig.cycle(10.6)
    assert len(cycle.fused) == 0
    assert [status.state for status in cycle.inputs] == ["timed_out", "active"]


def test_a_zero_stamp_means_on_arrival():
    rig = Rig()
    assert_allclose(rig.fused(a=estimate([1, 0], stamp=0)).means, [[1, 0]])
    assert_allclose(rig.fused(10.1, a=estimate([2, 0], stamp=10.05)).means, [[2, 0]])


@pytest.mark.parametrize(
    ("stamp", "cause", "fix"),
    [
        (60.0, "future_stamp", "input.a.time_offset to -50.000"),
        (2.0, "stale", "input.a.time_offset to 8.000"),
        (8.5, "stale", "raise input.a.timeout"),
        (2e9, "other_clock", "use_sim_time"),
    ],
)
def test_a_strange_stamp_is_explained_and_blocks_nothing(stamp, cause, fix):
    rig = Rig()
    cycle = rig.cycle(a=estimate([1, 0], stamp=stamp))
    assert cycle.inputs[0].drops == {cause: 1}
    assert fix in cycle.notices[0].text
    assert_allclose(rig.fused(10.1, a=estimate([2, 0], stamp=10.1)).means, [[2, 0]])


@pytest.mark.parametrize("restart", [2.0, 9.5])
def test_a_clock_that_jumps_back_starts_afresh_with_static_transforms(restart):
    rig = Rig()
    rig.transform("map", "lidar", (5, 0, 0))
    rig.cycle(a=estimate([0, 0], frame="lidar"), b=estimate([70, 0]))
    cycle = rig.cycle(restart, a=estimate([0, 0], frame="lidar"))  # The last from before the jump.
    assert "jumped back" in cycle.notices[0].text
    fused = rig.fused(restart + 0.1, a=estimate([1, 0], frame="lidar", stamp=restart + 0.1))
    assert_allclose(fused.means, [[6, 0]])


def test_cycles_fall_on_exact_multiples():
    thirds = Schedule(3.0)
    assert thirds.after(ns(1.7e9)) == 1_700_000_000_333_333_333
    assert thirds.latest(1_700_000_000_333_333_333) == 1_700_000_000_333_333_333
    assert thirds.latest(1_700_000_000_333_333_332) == ns(1.7e9)
    assert Schedule(0.1).after(ns(20)) == ns(30)
