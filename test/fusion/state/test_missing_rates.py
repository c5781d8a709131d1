"""Inputs that state where a thing is, but not how it moves."""

import pickle

import numpy as np
import pytest
from engine_rig import MODES, Rig, estimate, ns
from localiser_rig import PLANAR, Localisers, odometry
from pytest import approx
from scipy.spatial.transform import Rotation

from gauss_bary_ros.fusion._intake._apparent_motion import ApparentMotion


def test_a_slow_pose_is_turned_with_another_input_s_yaw_rate():
    fresh = odometry(10, angles=(0, 0, 3.3), twist=(0, 0, 0, 0, 0, 1), twist_variances=PLANAR)
    fused = Localisers(a__type="pose").run(a=odometry(9.5, angles=(0, 0, 2.8)), b=fresh)
    assert fused.yaw == approx(3.3 - 2 * np.pi)


def test_a_full_orientation_is_turned_as_a_rotation():
    spin, fields = np.array([0.5, -0.4, 0.8]), "roll pitch yaw"
    old = Rotation.from_euler("xyz", [0.3, 1.0, -2.0])
    new = (Rotation.from_rotvec(0.5 * spin) * old).as_euler("xyz")
    fused = Rig(mode="barycenter").fused(
        a=estimate(old.as_euler("xyz"), 1e-4, fields, stamp=9.5),
        b=estimate([*new, *spin], 1e-2, fields + " vroll vpitch vyaw"),
    )
    assert fused.means[0, :3] == approx(new)


def test_the_doubt_about_a_borrowed_rate_is_added():
    rig = Rig(mode="barycenter", process_noise=0)
    fused = rig.fused(a=estimate([0], 0.1, "x", stamp=9.5), b=estimate([2], 4.0, "vx"))
    assert dict(zip(fused.fields, fused.variances[0], strict=True))["x"] == approx(0.1 + 0.5**2 * 4)


def sampled(rig, path, period, latency=0.1, seconds=4.0, noise=0.0, fields="x yaw"):
    """Each cycle's time, errors and standard deviations, from the second message on."""
    random, rows = np.random.default_rng(0), []
    for step in range(round(seconds / 0.05)):
        time, sent = 10 + step * 0.05, {}
        if step % round(period / 0.05) == 0:
            place = np.array(path(time - latency)) + noise * random.normal(size=2)
            sent = {"a": estimate(place, 0.02**2, fields, stamp=time - latency)}
        fused = rig.fused(time, **sent)
        errors = np.angle(np.exp(1j * (fused.means[0] - path(time))))
        errors[0] = fused.means[0, 0] - path(time)[0]
        if time >= 10 + period:
            rows.append([time, *errors, *np.sqrt(fused.variances[0])])
    return np.array(rows)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("period", [0.05, 0.5])
def test_steady_motion_is_taken_from_successive_messages(mode, period):
    rig = Rig("a", mode=mode, process_noise=0, angular_process_noise=0)
    rows = sampled(rig, lambda time: (5 * time, 2.5 * time), period)
    assert (abs(rows[:, 1:3]) < 1.01 * rows[:, 3:]).all()
    assert abs(rows[rows[:, 0] > 11, 1:3]).max() < 1e-6


def test_a_fast_noisy_input_s_motion_is_not_swamped():
    rows = sampled(Rig("a", process_noise=0), lambda time: (0.5 * time, 0), 0.05, 0.5, noise=0.02)
    assert np.sqrt(np.mean(rows[rows[:, 0] > 11, 1] ** 2)) < 0.1  # Left alone, it trails by 0.25.


def test_a_jump_widens_the_output_but_does_not_overshoot():
    rows = sampled(Rig("a"), lambda time: (15.0 * (time > 11.82), 0), 0.2)
    assert rows[:, 1].max() < 1e-9


def test_a_standing_object_is_left_alone():
    rows = sampled(Rig("a", process_noise=0), lambda _: (3, 1), 0.5, noise=0.02)
    assert rows[:, 3] == approx(0.02)


def test_a_flipped_heading_is_no_turn():
    rig = Rig("a", angular_process_noise=0, a__heading_flips=True)
    rows = sampled(rig, lambda time: (0, np.pi * (time > 11.5)), 0.5)
    assert rows[:, 4] == approx(0.02)


def test_two_inputs_without_velocity_match_on_a_fast_object():
    rig = Rig(process_noise=0)
    for time in 10 + np.arange(8) / 4:
        late = estimate([20 * (time - 0.4), 0], 0.01, stamp=time - 0.4)
        fused = rig.fused(time, a=estimate([20 * time, 0], 0.01, stamp=time), b=late)
    assert fused.means[:, 0] == approx([20 * time])


def test_a_track_that_trails_by_less_than_its_sigma_is_left_alone():
    rig = Rig("a", process_noise=0)
    for time in 10 + np.arange(20) / 10:
        fused = rig.fused(time + 0.02, a=estimate([10 * time, 0], 0.09, stamp=time))
    assert (fused.means[0, 0], fused.variances[0, 0]) == approx((10 * time, 0.09))


def test_tracks_without_ids_are_followed_by_place_and_keep_their_fused_ids():
    rig, ids = Rig("a"), set()
    for step, time in enumerate(10 + np.arange(12) / 5):
        places = [[10 * time, 0], [10 * time, 30]][:: (-1) ** step]
        fused = rig.fused(time + 0.1, a=estimate(places, 0.01, stamp=time, ids=[]))
        ids |= set(fused.ids.tolist()) if step > 2 else set()
    assert fused.means[:, 0] == approx([10 * time + 1] * 2)
    assert len(ids) == 2


def test_clutter_without_ids_is_not_taken_for_motion():
    rig = Rig("a", process_noise=0)
    for step, time in enumerate(10 + np.arange(6) / 5):
        places = [[3 * (-1) ** step, 0], [0, 90]]
        fused = rig.fused(time + 0.1, a=estimate(places, 0.01, stamp=time, ids=[]))
        assert fused.variances == approx(0.01)


@pytest.mark.parametrize(("age", "variance"), [(0.05, 0.01), (1.0, 0.01 + 2**2)])
def test_a_turning_vehicle_s_arc_is_covered_once_it_matters(age, variance):
    state = estimate([0, 0, 10, 0, 0.4], [0.01, 0.01, 1e-9, 1e-9, 1], "x y vx vy vyaw", 10 - age)
    assert Rig(process_noise=0).fused(a=state).variances[0, 1] == approx(variance)


@pytest.mark.parametrize("variance", [1e3, 99999])
def test_a_yaw_rate_that_is_marked_as_vague_is_not_borrowed(variance):
    planar = odometry(10, variances=[1, 1, 0, 0, 0, 0], twist_variances=[1, 1, 0, 0, 0, variance])
    fused = Localisers(angular_process_noise=0).run(a=odometry(9.5), b=planar)
    assert fused.var["yaw"] == approx(0.001)


def test_a_bend_in_successive_messages_is_covered():
    rig = Rig("a")
    for time in 10 + np.arange(160) / 20:
        angles = 0.3 * np.array([time // 0.5 * 0.5 - 0.1, time])
        sent, truth = 33 * np.column_stack([np.sin(angles), np.cos(angles)])
        fused = rig.fused(time, a=estimate(sent, 4e-4, stamp=angles[0] / 0.3))
        assert time < 11.5 or (abs(fused.means[0] - truth) < 3 * np.sqrt(fused.variances[0])).all()


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("missed", [18, 19])
def test_a_missed_detection_costs_neither_the_motion_nor_the_id(named, missed):
    rig, ids = Rig("a"), set()
    for step in range(30):
        time, seen = 10 + step / 10, slice(int(step == missed), None)
        places = np.array([[20 * time, 0], [20 * time + 20, 4]])[seen]
        sent = estimate(places, 0.04, stamp=time, ids=[1, 2][seen] * named)
        fused = rig.fused(time + 0.05, a=sent)
        if step > 10:
            assert sorted(fused.means[:, 0]) == approx(places[:, 0] + 1)
            ids |= set(fused.ids.tolist())
    assert len(ids) == 2


def test_oncoming_detections_are_looked_for_where_they_are_going():
    rig, ids = Rig("a"), set()
    for time in np.arange(20) / 5:
        places = np.array([[25 * time, 0], [125 - 25 * time, 2]])
        fused = rig.fused(10.1 + time, a=estimate(places, 0.04, stamp=10 + time, ids=[]))
        if time > 1:
            assert fused.means[fused.means[:, 1].argsort(), 0] == approx(places[:, 0] + [2.5, -2.5])
            ids |= set(zip(fused.ids.tolist(), fused.means[:, 1].tolist(), strict=True))
    assert len(ids) == 2


def test_messages_that_no_cycle_used_do_not_change_the_motion():
    def last(with_others):
        rig = Rig("a")
        for step, time in enumerate(10 + np.arange(31) / 30):
            sent = estimate([5 * time + 0.05 * np.sin(step), 0], 0.01, stamp=time)
            if step % 5 == 0:
                fused = rig.fused(time + 0.03, a=sent)
            elif with_others:
                rig.engine.receive("a", sent, ns(time + 0.03))
        return fused.means.tolist()

    assert last(True) == last(False)


def test_a_jump_widens_the_output_only_until_the_track_has_stood_for_two_messages():
    rows = sampled(Rig("a", process_noise=0), lambda time: (15.0 * (time > 11.7), 0), 0.5)
    assert rows[rows[:, 0] > 12.49, 3].max() < 0.05


def test_a_new_detection_is_not_taken_for_one_that_stood_there():
    rig = Rig("a")
    for step in range(31):
        time, places = 10 + step / 10, [[0, 900]]
        if 22 < step < 27:
            places.append([4.3, 0])
        if step >= 26:
            places.append([2 * (step - 26), 0])
        fused = rig.fused(time + 0.05, a=estimate(places, 0.01, stamp=time, ids=[]))
    assert fused.means[:, 0].max() == approx(9)


def test_a_late_detection_finds_its_id_again_beside_objects_that_stand():
    rig, ids = Rig("a"), set()
    for step in range(30):
        time = 10 + step / 10
        places = [[0, 90], [20 * time, 0]][: 1 if step in (20, 21) else 2]
        fused = rig.fused(
            time + 0.2, a=estimate(places, 0.01, stamp=time, ids=[1, 2][: len(places)])
        )
        ids |= set(fused.ids.tolist())
    assert ids == {1, 2}


@pytest.mark.parametrize("names", ["bc", "cb"])
@pytest.mark.parametrize("poor", [[4, 4, 0], [99999] * 3])
def test_the_surest_rate_is_lent_whatever_the_axes_that_nobody_knows(names, poor):
    rates = estimate([10, 0, 0], [1e-4, 1e-4, 0], "vx vy vz"), estimate([8, 0, 0], poor, "vx vy vz")
    sent = dict(zip(names, rates, strict=True))
    fused = Rig("a b c", mode="barycenter").fused(a=estimate([0, 0, 0], 1, "x y z", 9.5), **sent)
    assert fused.over(("x",)).means == approx(5)


@pytest.mark.parametrize("jump", [14, 60])
def test_a_reused_number_s_jump_does_not_widen_it_onto_its_old_object(jump):
    rig = Rig("a")
    for step in range(18):
        time, x, number = 10 + step / 10, jump * (step >= 10), 1 + (step >= 10)
        fused = rig.fused(time + 0.09, a=estimate([x, 0], 0.04, stamp=time))
        assert (fused.ids.tolist(), fused.means[0, 0]) == ([number], approx(x))
        assert jump < 60 or fused.variances.max() < 0.05


def test_detections_that_have_left_are_forgotten():
    motion, sizes = ApparentMotion(), []
    for step in range(50):
        places = [[2 * step, 10 * lane] for lane in range(20 if step < 10 else 1)]
        motion.attached(estimate(places, 0.01, stamp=10 + step / 10, ids=[]), False)
        sizes.append(len(pickle.dumps(motion)))
    alone = ApparentMotion()
    for step in range(50):
        alone.attached(estimate([2 * step, 0], 0.01, stamp=10 + step / 10, ids=[]), False)
    assert sizes[-1] < len(pickle.dumps(alone)) + 100 < sizes[9]
