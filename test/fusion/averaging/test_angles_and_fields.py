"""Angles on the circle, orientations in space, and inputs with different states."""

import numpy as np
import pytest
from engine_rig import ALL_MEASURES, MODES, Rig, estimate
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

every_measure = pytest.mark.parametrize("measure", ALL_MEASURES)
every_mode = pytest.mark.parametrize("mode", MODES)


@every_mode
@every_measure
def test_yaws_either_side_of_pi_fuse_to_pi(mode, measure):
    rig = Rig(mode=mode, measure=measure, max_components=1)
    fused = rig.fused(a=estimate([0, 3.1], 0.04, "x yaw"), b=estimate([0, -3.1], 0.04, "x yaw"))
    assert abs(fused.means[0, 1]) == pytest.approx(np.pi)
    assert 0.04 * 0.999 < fused.variances[0, 1] < 0.045


def test_reduction_measures_angles_round_the_circle():
    sent = estimate([[3.1], [2.5], [-3.1]], 0.01, "yaw")
    assert_allclose(abs(Rig(mode="reduce", max_components=2).fused(a=sent).means), [[np.pi], [2.5]])


def test_a_wide_angle_hardly_moves_a_narrow_one():
    fused = Rig().fused(a=estimate([3.0], 0.01, "yaw"), b=estimate([-1.0], 25.0, "yaw"))
    assert fused.means[0, 0] == pytest.approx((300 + (2 * np.pi - 1) / 25) / 100.04)
    assert Rig().fused(
        a=estimate([0], 25, "yaw"), b=estimate([1], 25, "yaw")
    ).variances == pytest.approx(25)


@pytest.mark.parametrize("pitch", [0.0, 0.8, np.pi / 2])
@pytest.mark.parametrize("mode", ["fuse", "barycenter"])
def test_orientations_fuse_to_the_rotation_between_them(pitch, mode):
    middle = Rotation.from_euler("xyz", (3.1, pitch, -3.1))
    ends = [middle * Rotation.from_rotvec([0, sign * 0.02, 0]) for sign in (1, -1)]
    a, b = (estimate(end.as_euler("xyz"), 0.01, "roll pitch yaw") for end in ends)
    fused = Rig(mode=mode, measure="forward_kl").fused(a=a, b=b)
    assert len(fused) == 1
    assert (Rotation.from_euler("xyz", fused.means[0]) * middle.inv()).magnitude() < 1e-3
    assert (np.linalg.eigvalsh(fused.covariances) > 0).all()


@every_mode
def test_a_flipped_heading_is_turned_back(mode):
    rig = Rig(mode=mode, max_components=1, a__heading_flips=True)
    fused = rig.fused(
        a=estimate([0, 0.3 - np.pi], 0.01, "x yaw"), b=estimate([0, 0.1], 0.01, "x yaw")
    )
    assert_allclose(fused.means, [[0, 0.2]])


def test_opposite_headings_are_two_objects_unless_one_may_flip():
    assert (
        len(Rig().fused(a=estimate([0, 3.1], 0.01, "x yaw"), b=estimate([0, 0], 0.01, "x yaw")))
        == 2
    )


@every_mode
@every_measure
def test_a_missing_field_neither_pulls_nor_inflates(mode, measure):
    covariance = np.diag([2.0, 3.0, 1.0, 1.0, 0.1])
    covariance[0, 2] = covariance[2, 0] = 0.7
    full = estimate([5, -5, 1, 0, 2], covariance, "vx vy x y yaw")
    rig = {"mode": mode, "measure": measure, "max_components": 1}
    fused = Rig(**rig).fused(a=estimate([0, 0], 4.0), b=full)
    shared = Rig(**rig).fused(a=estimate([0, 0], 4.0), b=estimate([1, 0]))
    assert fused.fields == full.fields
    assert_allclose(fused.means[0, [0, 1, 4]], [5, -5, 2])
    assert_allclose(fused.variances[0, [0, 1, 4]], [2, 3, 0.1])
    assert_allclose(fused.means[:, 2:4], shared.means, atol=1e-5)
    assert_allclose(fused.covariances[:, 2:4, 2:4], shared.covariances, atol=1e-5)
    assert fused.covariances[0, 0, 2] > 0


def test_each_field_is_fused_among_those_that_know_it():
    fused = Rig("a b c", measure="wasserstein").fused(
        a=estimate([0, 1], [1, 1], "x vx"),
        b=estimate([3, 1], [9, 4], "vx x"),
        c=estimate([2, 7], [9, 5], "x rcs"),
    )
    assert fused.fields == ("x", "vx", "rcs")
    assert_allclose(fused.means, [[1, 2, 7]])
    assert_allclose(fused.covariances, [np.diag([4, 4, 5])], atol=1e-5)


def test_a_field_that_no_contributor_knows_is_marked_and_stays_unknown_downstream():
    first = Rig().fused(a=estimate([0, 0]), b=estimate([90, 0, 3], fields="x y vx"))
    assert_allclose(first.variances[:, 2], [1e6, 1])
    second = Rig(measure="forward_kl").fused(a=first, b=estimate([0, 0, 8], 2.0, "x y vx"))
    assert_allclose(second.means[:, 2], [8, 3])
    assert_allclose(second.variances[:, 2], [2, 1])


def test_inputs_that_share_no_field_are_not_matched():
    assert len(Rig().fused(a=estimate([0, 0]), b=estimate([0], fields="rcs"))) == 2


def test_an_input_without_angles_leaves_a_steep_orientation_alone():
    a, b = (estimate([0, 0, turn, 1.56, -turn], 0.01, "x y roll pitch yaw") for turn in (0.0, 3.1))
    fused = Rig("a b c").fused(a=a, b=b, c=estimate([0, 0]))
    gap = Rotation.from_euler("xyz", fused.means[0, 2:]) * Rotation.from_euler("y", -1.56)
    assert gap.magnitude() < 0.1


@every_mode
def test_a_slow_input_without_velocity_is_predicted_with_the_other_s(mode):
    rig = Rig(mode=mode, max_components=1)
    fused = rig.fused(
        a=estimate([8, 0, 20, 0], 0.1, "x y vx vy"), b=estimate([0, 0], 0.1, stamp=9.6)
    )
    assert_allclose(fused.means, [[8, 0, 20, 0]], atol=1e-9)


@pytest.mark.parametrize("partial", [estimate([900, 0]), estimate([10, 0], fields="vx vy")])
def test_a_partial_component_does_not_blind_reduction_to_the_others_fields(partial):
    tracks = estimate(
        [[0, 0, 10, 0], [0, 0, -10, 0], [1, 0, 10, 0], [900, 0, 0, 0]], 1.0, "x y vx vy"
    )
    fused = Rig(mode="reduce", max_components=3).fused(a=tracks, b=partial)
    assert_allclose(fused.means[:, [0, 2]], [[0.5, 10], [0, -10], [900, 0]])


def test_angles_without_variances_are_passed_on_round_the_circle():
    a, b = (estimate([0, yaw], [1, 0], "x yaw") for yaw in (3.1, -3.1))
    assert abs(Rig().fused(a=a, b=b).means[0, 1]) == pytest.approx(np.pi)
