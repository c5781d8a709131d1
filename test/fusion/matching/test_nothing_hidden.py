"""A real object is not swallowed by its neighbour."""

import pickle

import numpy as np
import pytest
from engine_rig import Rig, estimate
from numpy.testing import assert_allclose

POINT, BOX = "x y vx vy", "x y z vx vy yaw length width height"
BOX_VARIANCES = [0.05, 0.05, 0.05, 0.2, 0.2, 0.01, 0.1, 0.05, 0.05]
CAR, TRUCK, BICYCLE, PEDESTRIAN = 1, 2, 6, 7


def seconds(duration):
    return 10 + np.arange(round(10 * duration)) / 10


def box(time, x, y, size, label=0, vx=0.0, z=None):
    state = [x, y, size[2] / 2 if z is None else z, vx, 0, 0, *size]
    return estimate(state, BOX_VARIANCES, BOX, time, labels=[label])


def points(time, *states, variance=0.15, **details):
    return estimate(states, [variance, variance, 0.2, 0.2], POINT, time, **details)


def counts(scene, duration=1.0, **settings):
    rig = Rig(**settings)
    return {len(rig.fused(time, **scene(time))) for time in seconds(duration)}


@pytest.mark.parametrize("along", [0.0, 1.5, 2.6])
@pytest.mark.parametrize(("van", "label"), [(0, PEDESTRIAN), (0, BICYCLE), (CAR, PEDESTRIAN)])
def test_a_track_with_a_class_of_its_own_stays_beside_a_van(along, van, label):
    def scene(t):
        return {
            "a": box(t, 0, 0, (5.5, 2, 2.2), van),
            "b": points(t, [along, 1.3, 0, 0], labels=[label]),
        }

    assert counts(scene) == {2}


def test_a_car_s_point_is_one_with_an_unclassified_box_of_a_car_s_size():
    def scene(t):
        return {"a": box(t, 0, 0, (4.5, 1.9, 1.5)), "b": points(t, [-2, 0.5, 0, 0], labels=[CAR])}

    assert counts(scene) == {1}


@pytest.mark.parametrize("size", [(0.4, 0.4, 0.7), (0.6, 0.6, 1.8), (1.2, 0.8, 0.8)])
def test_a_track_with_a_size_of_its_own_stays_beside_a_truck(size):
    def scene(t):
        return {"a": box(t, 0, 0, (9, 2.5, 3.2), TRUCK), "b": box(t, 1, 1.5, size)}

    assert counts(scene) == {2}


@pytest.mark.parametrize("label", [0, CAR])
def test_a_track_with_a_height_of_its_own_stays_under_a_bridge(label):
    def scene(t):
        car = estimate([1, 0, 0.7, 0, 0], 0.2, "x y z vx vy", t, labels=[label])
        return {"a": box(t, 0, 0, (6, 2.2, 1), z=5.0), "b": car}

    assert counts(scene) == {2}


@pytest.mark.parametrize("along", [0.0, 3.0])
def test_a_bare_point_that_was_there_before_stays_when_a_truck_stops_beside_it(along):
    def scene(t):
        left = max(15 - t, 0)
        truck = box(t, -0.8 * left**2, 0, (9, 2.5, 3.2), TRUCK, vx=1.6 * left)
        return {"a": truck, "b": points(t, [along, 1.6, 0, 0])}

    assert counts(scene, 10) == {2}


@pytest.mark.parametrize("place", [(1, 3.2), (-4, -3.5), (5.5, 0)])
def test_a_point_with_daylight_between_it_and_a_box_is_another_object(place):
    def scene(t):
        point = points(t, [place[0] + 20 * t, place[1], 20, 0], variance=0.6)
        return {"a": box(t, 20 * t, 0, (4.5, 1.8, 1.5), CAR, vx=20), "b": point}

    assert counts(scene) == {2}


@pytest.mark.parametrize("speed", [0.0, 1.4])
@pytest.mark.parametrize("ids", [True, False])
def test_neighbours_stay_themselves_when_each_sensor_misses_a_different_one(speed, ids):
    rig, seen = Rig(duplicate_distance=0.1), set()
    for time in seconds(6):
        pair = np.array([[speed * time, y, speed, 0] for y in (0, 0.9)])
        shown = {"a": [0], "b": [1]} if time >= 11.5 else {"a": [0, 1], "b": [0, 1]}
        sent = {name: points(time, *pair[rows], ids=rows * ids) for name, rows in shown.items()}
        fused = rig.fused(time, **sent)
        seen.add((*fused.ids.tolist(), *fused.means[:, 1].round(6)))
    assert seen == {(1, 2, 0, 0.9)}


def test_tracks_that_were_long_apart_are_one_again_once_they_coincide():
    rig = Rig()
    for time in seconds(7):
        fused = rig.fused(
            time, a=points(time, [0, 0, 0, 0]), b=points(time, [5 * (time < 14), 0, 0, 0])
        )
    assert fused.ids.tolist() == [1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ids", [True, False])
def test_the_order_of_a_message_s_tracks_changes_nothing(seed, ids):
    random, rigs = np.random.default_rng(seed), (Rig("a b c"), Rig("a b c"))
    truth = random.uniform(0, 12, (12, 4)) * [1, 1, 0.1, 0.1]
    for time in seconds(1.5):
        truth[:, :2] += 0.1 * truth[:, 2:]
        sent = {}
        for name in "abc":
            rows = np.flatnonzero(random.random(12) < 0.8)
            states = truth[rows] + random.normal(0, 0.4, (len(rows), 4))
            weights = random.uniform(0.3, 1, len(rows))
            sent[name] = points(time, *states, ids=rows if ids else [], weights=weights)
        shuffled = {name: one.select(random.permutation(len(one))) for name, one in sent.items()}
        first, second = rigs[0].fused(time, **sent), rigs[1].fused(time, **shuffled)
        assert first.ids.tolist() == second.ids.tolist()
        assert_allclose(first.means, second.means, atol=1e-9)


def test_memory_is_flat_under_churning_ids():
    rig, sizes = Rig(b__starts_tracks=False), []
    for step, time in enumerate(seconds(6)):
        truck = estimate(box(time, 40 * step, 0, (9, 2.5, 3)).means, 0.1, BOX, time, ids=[step])
        rig.cycle(time, a=truck, b=points(time, [40 * step, 0, 0, 0], ids=[step]))
        mode = rig.engine._mode
        parts = mode._follower, mode._pairs, mode._identifier, mode._existence, mode._extents
        sizes.append(len(pickle.dumps(parts)))
    assert max(sizes[40:]) <= 1.1 * max(sizes[15:25])


def test_a_person_is_not_swallowed_by_way_of_the_radar_s_point_on_them():
    def scene(t):
        person = [1.5, 1.4, 0, 0]
        van = box(t, 0, 0, (5.5, 2, 2.2), CAR)
        returns = points(t, [-2.7, 0, 0, 0], person)
        return {"a": van, "b": points(t, person, labels=[PEDESTRIAN]), "c": returns}

    assert counts(scene, inputs="a b c") == {2}


def test_a_camera_s_second_car_is_no_part_of_the_first():
    def scene(t):
        cars = points(t, [0, 0, 0, 0], [6.5, 0, 0, 0], variance=3.0, labels=[CAR, CAR])
        return {"a": box(t, 0, 0, (4.5, 1.8, 1.5), CAR), "b": cars}

    assert counts(scene) == {2}


def test_noise_does_not_merge_the_next_lane_nor_a_person_into_a_van():
    random = np.random.default_rng(0)

    def scene(t):
        others = np.array([[1, 3.5, 0, 0], [-1, -1.3, 0, 0]]) + random.normal(0, 0.25, (2, 4))
        van = box(t, 0, 0, (4.5, 1.9, 2))
        return {"a": van, "b": points(t, *others, variance=0.4, labels=[0, PEDESTRIAN])}

    assert counts(scene, 4) == {3}


def test_a_vague_height_still_tells_a_car_from_the_gantry_above_it():
    def scene(t):
        car = estimate([0, 0, 0.7, 0, 0], 0.5, "x y z vx vy", t)
        return {"a": box(t, 0, 0, (8, 2, 1), z=4.0), "b": car}

    assert counts(scene) == {2}
