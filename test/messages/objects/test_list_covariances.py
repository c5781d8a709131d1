"""The covariances of the built-in object lists: missing, marked, or partly nonsense."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from object_rig import (
    BOXES,
    DETECTED,
    RADAR,
    TRACKED,
    Rig,
    autoware,
    covariance,
    detection,
    means,
    message,
    radar_track,
    read,
    told,
    xyz,
)

FLOORED_BOXES = {"type": BOXES, "variance_floor": 0.25}


def test_the_placeholder_variance_of_the_height_splits_no_match():
    low, high = (message(TRACKED, autoware((0, 0, z))) for z in (0.5, 2.5))
    assert_allclose(means(Rig(a=TRACKED, b=TRACKED).fused(a=low, b=high), "z"), [[1.5]])
    measured = read(TRACKED, autoware(pose_covariance=(1, 1, 0.04, 0, 0, 1)))
    assert covariance(measured, "z") == 0.04


def test_the_singular_twists_of_a_bicycle_model_still_match():
    def track(sideways):
        twist_covariance = np.diag([1, 0.04, 0.01, 0.01, 0.01, 0.01])
        twist_covariance[1, 5] = twist_covariance[5, 1] = 0.02
        return message(TRACKED, autoware(twist=(5, sideways), twist_covariance=twist_covariance))

    cycle = Rig(a=TRACKED, b=TRACKED).cycle(a=track(0.0), b=track(0.1))
    assert_allclose(means(cycle.fused, "vy"), [[0.05]])
    assert told(cycle) == []


def test_a_valid_correlation_of_position_and_yaw_is_kept():
    stated = np.diag([1.0, 1, 0, 0, 0, 0.04])
    stated[1, 5] = stated[5, 1] = 0.1
    estimate = read(TRACKED, autoware(pose_covariance=stated))
    assert_allclose(covariance(estimate, "y yaw"), [[1, 0.1], [0.1, 0.04]])


@pytest.mark.parametrize("remedy", [{"variance_floor": 0.25}, {"variance_override": "x=.25 y=.25"}])
@pytest.mark.parametrize(
    ("ros_type", "entry"),
    [
        (DETECTED, autoware((1, 2))),
        (BOXES, detection((1, 2))),
        (
            RADAR,
            radar_track((1, 2), position_covariance=[0] * 6, velocity_covariance=[0.1] + [0] * 5),
        ),
    ],
    ids=["centerpoint", "boxes", "ars408"],
)
def test_without_a_covariance_the_error_names_the_settings_that_help(ros_type, entry, remedy):
    refused = Rig(a=ros_type).cycle(a=message(ros_type, entry))
    ((cause, text),) = told(refused)
    assert (len(refused.fused), cause) == (0, "no_covariance")
    assert f"input.a.{next(iter(remedy))}" in text
    fused = Rig(a={"type": ros_type, **remedy}).fused(a=message(ros_type, entry))
    assert_allclose(means(fused, "x y"), [[1, 2]])
    assert_allclose(covariance(fused, "x y"), 0.25 * np.eye(2), atol=1e-12)


def test_a_bad_block_spoils_no_other_and_is_told_once():
    track = radar_track(
        (1, 2),
        (3, 4),
        position_covariance=[0.5, 0.25, 0, 0.5, 0, 0.125],
        acceleration_covariance=[0.125, 6.25, 0, 0.25, 0, 0],
    )
    rig = Rig(a=RADAR)
    cycle = rig.cycle(a=message(RADAR, track))
    assert_allclose(means(cycle.fused, "x y vx vy"), [[1, 2, 3, 4]])
    assert_allclose(covariance(cycle.fused, "x y"), [[0.5, 0.25], [0.25, 0.5]])
    ((cause, text),) = told(cycle)
    assert (cause, "acceleration" in text) == ("bad_covariance", True)
    assert told(rig.cycle(a=message(RADAR, track))) == []


@pytest.mark.parametrize(("xy", "objects"), [(6.25, 1), (0.0, 2)])
def test_an_acceleration_counts_only_with_a_valid_covariance(xy, objects):
    def sent(ax):
        triangle = [0.004, xy, 0, 0.004, 0, 0]
        return message(RADAR, radar_track(acceleration=xyz(ax), acceleration_covariance=triangle))

    assert len(Rig(a=RADAR, b=RADAR).fused(a=sent(0.0), b=sent(2.0))) == objects


@pytest.mark.parametrize(
    ("triangle", "kept", "is_told"),
    [
        ([1, 0.5, 1e6, 1, 0, 1], [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], True),
        ([1, np.nan, 0.5, 1, 0, 1], [[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]], True),
        ([1, 0.875, 0.875, 1, -0.875, 1], np.eye(3), True),
        ([1, 1.0625, 0, 1, 0, 1], np.eye(3), True),
        ([1, 0, 0, 1, 0, np.nan], np.diag([1, 1, 1e6]), True),
        ([1, 0, 0, 1, 0, -0.25], np.diag([1, 1, 1e6]), True),
        ([1, 0, 0, 1, 0, -1e-9], np.diag([1, 1, 1e6]), False),
        ([1, 0, -1, 1, -1, -1], np.diag([1, 1, 1e6]), False),
        ([1, 0, 0, 1, 0, np.inf], np.diag([1, 1, 1e6]), False),
    ],
)
def test_what_is_valid_of_a_covariance_is_kept(triangle, kept, is_told):
    track = radar_track((1, 2, 3), position_covariance=triangle)
    cycle = Rig(a=RADAR).cycle(a=message(RADAR, track))
    assert_allclose(means(cycle.fused, "x y z"), [[1, 2, 3]])
    assert_allclose(covariance(cycle.fused, "x y z"), kept, atol=1e-9)
    assert len(told(cycle)) == is_told


def test_a_correlation_that_rounding_took_past_one_is_kept_and_not_told():
    track = radar_track(position_covariance=[1, 1.00001, 0, 1, 0, 1])
    cycle = Rig(a=RADAR).cycle(a=message(RADAR, track))
    assert_allclose(covariance(cycle.fused, "x y"), np.ones((2, 2)), atol=1e-4)
    assert told(cycle) == []


def test_a_floor_makes_a_velocity_count_but_not_one_that_is_marked_unknown():
    def cycle(triangle):
        track = radar_track((1, 2), (3, 4), velocity_covariance=triangle)
        return Rig(a={"type": RADAR, "variance_floor": 0.5}).cycle(a=message(RADAR, track))

    assert (covariance(cycle([0] * 6).fused, "vx"), told(cycle([0] * 6))) == (0.5, [])
    assert covariance(cycle([1e6, 0, 0, 1e6, 0, 1e6]).fused, "vx") == 1e6


def test_a_velocity_without_a_variance_is_passed_on_and_the_advice_makes_it_count():
    track = radar_track((1, 2), (3, 4), velocity_covariance=[0, 1e6, 0, 0, 0, 1e6])
    cycle = Rig(a=RADAR).cycle(a=message(RADAR, track))
    assert_allclose(means(cycle.fused, "x y vx vy"), [[1, 2, 3, 4]])
    assert "input.a.variance_override, as in 'vx=1 vy=1'" in told(cycle)[0][1]
    cycle = Rig(a={"type": RADAR, "variance_override": "vx=1 vy=1"}).cycle(a=message(RADAR, track))
    assert_allclose(covariance(cycle.fused, "vx vy"), np.eye(2), atol=1e-12)
    assert told(cycle) == []


@pytest.mark.parametrize(
    "covariances", [{}, {"position_covariance": None, "size_covariance": None}]
)
def test_a_radar_s_size_yields_to_a_measured_one_even_under_a_floor(covariances):
    fused = Rig(a=TRACKED, b={"type": RADAR, "variance_floor": 0.25}).fused(
        a=message(
            TRACKED, autoware((9, 1), size=(12, 2.5, 3), kinematics={"orientation_availability": 0})
        ),
        b=message(RADAR, radar_track((9, 1), **covariances)),
    )
    assert_allclose(means(fused, "length width height"), [[12, 2.5, 3]])


def test_a_heading_without_a_variance_yields_to_one_with_and_splits_no_match():
    fused = Rig(a=TRACKED, b=FLOORED_BOXES).fused(
        a=message(TRACKED, autoware(yaw=1.5)), b=message(BOXES, detection(yaw=0.0))
    )
    assert_allclose(means(fused, "yaw"), [[1.5]], atol=0.15)


def test_a_forward_speed_with_the_only_variance_of_a_twist_counts():
    track = autoware(yaw=np.pi / 4, twist=(5, 0), twist_covariance=(1, 0, 0, 0, 0, 0))
    fused = Rig(a=TRACKED).fused(a=message(TRACKED, track))
    assert_allclose(means(fused, "vx vy"), [[12.5**0.5] * 2])
    assert np.diag(covariance(fused, "vx vy")).max() < 2


@pytest.mark.parametrize(("rest", "expected"), [(-1, 0), (0, -1)])
def test_a_covariance_of_minus_one_is_a_mark_only_beside_a_marked_variance(rest, expected):
    estimate = read(RADAR, radar_track(position_covariance=[2, -1, rest, 2, rest, rest]))
    assert covariance(estimate, "x y")[0, 1] == pytest.approx(expected)
