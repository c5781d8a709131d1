"""variance_floor and variance_override act on what the publisher set, along its own axes."""

import numpy as np
import pytest
from engine_rig import Rig, estimate
from localiser_rig import PLANAR, Localisers, odometry
from numpy.testing import assert_allclose
from pytest import approx

NORTH = (0, 0, np.pi / 2)
NOTHING = [0] * 6


@pytest.mark.parametrize("setting", [{"b__variance_floor": 4e-4}, {"b__variance_override": "x=1"}])
@pytest.mark.parametrize("angles", [(0, 0, 0), None])
@pytest.mark.parametrize("rest", [0, -1, 1e6, 1e9])
def test_a_position_only_receiver_gains_no_heading_or_velocity(setting, angles, rest):
    gnss = odometry(10, (3, 5, 0), angles, [1e-4, 1e-4, *[rest] * 4])
    fused = Localisers(**setting).run(a=odometry(10, (3, 5, 0), NORTH), b=gnss)
    assert (fused.yaw, fused.var["yaw"]) == approx((np.pi / 2, 0.001))
    assert [fused.var[name] for name in ("z", "roll", "vx", "vyaw")] == [1e6] * 4


def test_a_floor_on_an_empty_covariance_revives_only_the_values_that_are_set():
    rig = Localisers("a", a__variance_floor=0.04)
    fused = rig.run(a=odometry(10, variances=NOTHING))
    assert [name for name, variance in fused.var.items() if variance < 1e6] == ["x", "y"]
    rig.run(10.1, a=odometry(10.1, (0, 0, 0), NORTH, NOTHING, twist=(1, 0, 0, 0, 0, 0.2)))
    fused = rig.run(10.2, a=odometry(10.2, variances=NOTHING))  # Back at 0, which is now a value.
    known = {name: variance for name, variance in fused.var.items() if variance < 1e6}
    assert known == approx(dict.fromkeys(["x", "y", "yaw", "vx", "vy", "vyaw"], 0.04))


def test_a_floor_gives_an_odometry_of_twist_alone_no_position():
    wheels = odometry(10, variances=NOTHING, twist=(1, 0, 0, 0, 0, 0), twist_variances=PLANAR)
    fused = Localisers(b__variance_floor=0.1).run(a=odometry(10, (7, 0, 0)), b=wheels)
    assert (fused.x, fused.vx, fused.var["vx"]) == approx((7, 1, 0.1))


def test_a_floor_leaves_a_mixture_s_field_without_variance_unknown():
    planar = estimate([1, 2, 0], [0.01, 0, 0], "x y z")
    assert_allclose(Rig(a__variance_floor=0.1).fused(a=planar).variances, [[0.1, 0.1, 1e6]])


@pytest.mark.parametrize(
    ("angles", "stated", "expected"),
    [(NORTH, 0, 0.02), (NORTH, 1e9, 0.02), ((0, 0, 0), 0, 1e6), (None, 0.5, 1e6), (NORTH, -1, 1e6)],
)
def test_an_override_needs_a_value_to_act_on(angles, stated, expected):
    message = odometry(10, (1, 1, 0), angles, [1, 1, 0, 0, 0, stated])
    fused = Localisers("a", a__variance_override="yaw=0.02").run(a=message)
    assert fused.var["yaw"] == approx(expected)


@pytest.mark.parametrize(("speed", "y", "expected"), [(0, 0, 1e6), (2, 0, 0.3), (2, 0.01, 1e6)])
def test_an_untouched_quaternion_is_a_heading_only_of_what_drives_straight(speed, y, expected):
    rig = Localisers("a", a__variance_override="x=1 y=2 z=4 yaw=0.3")
    fused = rig.run(a=odometry(10, (5, y, 0), variances=NOTHING, twist=(speed, 0, 0, 0, 0, 0)))
    assert (fused.var["z"], fused.var["yaw"]) == approx((4, expected))


@pytest.mark.parametrize(
    "setting", [{"a__variance_override": "vx=0.5 vy=4"}, {"a__variance_floor": 0.5}]
)
def test_a_twist_s_variances_are_set_along_the_child_frame(setting):
    twist = {"twist": (2, 0, 0, 0, 0, 0), "twist_variances": [0.01, 4, 0, 0, 0, 0]}
    fused = Localisers("a", **setting).run(a=odometry(10, angles=(0, 0, 1.0), **twist))
    covariance = fused.sent["odometry"]["twist"]["covariance"].reshape(6, 6)
    assert_allclose(covariance[:2, :2], np.diag([0.5, 4]), atol=1e-12)
    assert fused.var["vx"] == approx(0.5 * np.cos(1) ** 2 + 4 * np.sin(1) ** 2)
