"""Several tracks of one input on one object: radar returns in a box, and fragments."""

import numpy as np
import pytest
from engine_rig import ALL_MEASURES, Rig, estimate
from numpy.testing import assert_allclose

BOX = "x y vx vy yaw length width"
LISTS = {
    "a__type": "autoware_perception_msgs/msg/TrackedObjects",
    "b__type": "radar_msgs/msg/RadarTracks",
}
BUS, CAR, PEDESTRIAN = 3, 1, 7
TIMES = 10 + np.arange(10) / 10


def bus(yaw=0.0, time=10.0):
    return estimate([0, 0, 5, 0, yaw, 12, 2.5], 0.1, BOX, time, 0.75, labels=[BUS])


def radar(*places, vx=5.0, time=10.0, labels=()):
    states = [[place.real, place.imag, vx, 0, 1, 1] for place in map(complex, places)]
    variances = [0.2] * 4 + [1e6] * 2  # It guesses the size.
    return estimate(states, variances, "x y vx vy length width", time, labels=labels)


@pytest.mark.parametrize("measure", ALL_MEASURES[:4])
@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_a_bus_with_two_returns_is_one_object_at_its_own_centre(measure, yaw):
    returns = radar(*np.exp(1j * yaw) * np.array([-6.2 + 1j, 0.5]), vx=5.5, labels=[0, CAR])
    cycle = Rig(measure=measure, **LISTS).cycle(a=bus(yaw), b=returns)
    fused = cycle.fused
    assert (fused.labels.tolist(), cycle.contributors.tolist()) == ([BUS], [0b11])
    assert_allclose(fused.over(("x", "y", "length", "width")).means, [[0, 0, 12, 2.5]], atol=0.02)
    assert 5 < fused.over(("vx",)).means[0, 0] < 5.5


def test_the_returns_of_a_mixture_join_the_box_too():
    assert_allclose(Rig().fused(a=bus(), b=radar(-5, 4)).means, bus().means, atol=1e-9)


@pytest.mark.parametrize("names", ["a b", "b c"])
@pytest.mark.parametrize(
    "beside", [radar(-4, 4, 3j), radar(-4, 4, 1.5j, labels=[0, 0, PEDESTRIAN])]
)
def test_a_pedestrian_beside_the_bus_survives(names, beside):
    boxes = names.replace("b", "").strip()
    assert len(Rig(names).fused(**{boxes: bus(), "b": beside})) == 2


def test_a_track_that_does_not_move_with_the_box_is_no_return():
    assert len(Rig(**LISTS).fused(a=bus(), b=radar(5, vx=0))) == 2


def test_a_box_of_like_size_is_no_return():
    van = estimate([6, 0, 5, 0, 0, 6.5, 2], 0.1, BOX)
    car = estimate([5, 0, 5, 0, 0, 5, 2], 0.1, BOX)  # As a radar's converter makes of a return.
    assert [len(Rig().fused(a=bus(), b=other)) for other in (van, car)] == [2, 1]


def test_a_return_goes_to_the_nearest_of_two_boxes():
    boxes = estimate([[0, 0, 5, 0, 0, 12, 2.5], [4, 1.9, 5, 0, 0, 0.6, 0.6]], 0.1, BOX)
    assert Rig(**LISTS).cycle(a=boxes, b=radar(4 + 1.7j)).contributors.tolist() == [0b01, 0b11]


def ships(time, *xs, weights=0.99):
    return estimate([[x, 0] for x in xs], 4.0, stamp=time, weights=weights)


def blob(time, *xs, weights=0.99):
    return estimate([[x, 0] for x in xs], 36.0, stamp=time, weights=weights)


@pytest.mark.parametrize("ids", [[1, 2], []])
def test_a_fragment_is_withheld_only_where_the_input_splits_objects(ids):
    sent = {"a": estimate([[0, 0], [18, 0]], 4.0, ids=ids), "b": blob(10.0, 4)}
    assert len(Rig().fused(**sent)) == len(Rig(b__splits_objects=True).fused(**sent)) == 2
    rig = Rig(a__splits_objects=True)
    assert len(rig.fused(a=sent["a"])) == 2  # Nothing says yet that they are one.
    assert rig.fused(**sent).ids.tolist() == [1]


def test_a_fragment_is_near_its_sibling_and_in_the_gate_of_the_match():
    def count(x, centre):
        return len(Rig(a__splits_objects=True).fused(a=ships(10.0, 0, x), b=blob(10.0, centre)))

    assert [count(20, 5), count(26, 5), count(20, -15)] == [1, 2, 2]


def test_a_boat_that_comes_alongside_is_no_fragment():
    rig = Rig(a__splits_objects=True)
    for time, x in zip(10 + np.arange(9), range(40, 13, -3), strict=True):
        assert len(rig.fused(time, a=ships(time, 0, x), b=blob(time, 4))) == 2


@pytest.mark.parametrize(("weight", "count"), [(0.99, 2), (0.3, 1)])
def test_a_track_that_another_input_has_surely_seen_is_no_fragment(weight, count):
    rig = Rig(a__splits_objects=True)
    for time in TIMES:
        rig.cycle(time, a=ships(time, 0, 18), b=blob(time, 0, 18, weights=[0.99, weight]))
    assert len(rig.fused(11.0, a=ships(11.0, 0, 18), b=blob(11.0, 0))) == count


def test_a_small_object_beside_its_own_input_s_box_is_no_return():
    both = estimate([[0, 0, 5, 0, 0, 12, 2.5], [2, 1.6, 5, 0, 0, 0.5, 0.5]], 0.1, BOX)
    fused = Rig(**LISTS).fused(a=bus(), b=both)
    assert_allclose(fused.over(("x", "length")).means, [[0, 12], [2, 0.5]], atol=1e-9)


def test_a_box_without_a_velocity_does_not_take_in_a_post_that_it_passes():
    rig = Rig(**LISTS)
    for time in 9 + np.arange(30) / 10:
        box = estimate([10 * (time - 10), 0, 0, 12, 2.5], 0.1, "x y yaw length width", time)
        assert len(rig.fused(time, a=box, b=radar(15 + 1.6j, vx=0, time=time))) == 2


def test_a_listed_box_without_a_heading_still_holds_its_returns():
    box = estimate([0, 0, 5, 0, 0, 12, 2.5], [0.1, 0.1, 0.1, 0.1, 0, 1, 1], BOX)
    assert len(Rig(**LISTS).fused(a=box, b=radar(-5.8, 4 + 1j))) == 1


@pytest.mark.parametrize("places", [[5.0], [5.0, -5.5]])
def test_the_ends_of_a_turning_bus_are_its_returns_and_do_not_push_it_sideways(places):
    box = estimate([0, 0, 5, 0, 0, 12, 2.5, 0.4], 0.01, BOX + " vyaw")
    returns = estimate([[x, 0, 5, 0.4 * x] for x in places], 0.1, "x y vx vy")
    fused = Rig(**LISTS).fused(a=box, b=returns)
    assert_allclose(fused.over(("x", "vx", "vy")).means, [[0, 5, 0]], atol=0.01)


@pytest.mark.parametrize(
    ("heading", "size", "label", "count"),
    [(0, 0, PEDESTRIAN, 2), (1, 1, PEDESTRIAN, 2), (0, 0, 0, 1)],
)
def test_an_outline_of_no_class_does_not_swallow_what_has_one(heading, size, label, count):
    hedge = estimate([0, 0, 0, 0, 0, 9, 9], [0.1] * 4 + [heading, 1, 1], BOX)
    other = estimate([3, -3, 0, 0, 0, 1, 0.6], [0.1] * 4 + [size] * 3, BOX, labels=[label])
    assert len(Rig(**LISTS).fused(a=hedge, b=other)) == count


def test_a_return_outlasts_a_brief_wrong_speed_which_is_not_used():
    rig = Rig(**LISTS)
    for time in TIMES:
        rig.cycle(time, a=bus(time=time), b=radar(4, time=time))
    outputs = [rig.fused(t, a=bus(time=t), b=radar(4, vx=0, time=t)) for t in TIMES + 1]
    assert_allclose(outputs[1].over(("vx",)).means, [[5]])
    assert len(outputs[-1]) == 2


def test_a_return_that_stays_behind_its_box_is_let_go_at_once():
    rig = Rig(**LISTS)
    rig.cycle(a=bus(), b=radar(-5.9))
    assert len(rig.fused(10.1, a=bus(time=10.1), b=radar(-6.4, vx=0, time=10.1))) == 2


def test_a_track_of_another_class_is_no_return_while_its_motion_is_unknown():
    assert len(Rig(**LISTS).fused(a=bus(), b=estimate([4, 1], labels=[PEDESTRIAN]))) == 2


def test_a_return_does_not_keep_two_boxes_of_one_bus_apart():
    other = estimate([0.9, 0, 5, 0, 0, 12, 2.5], 0.1, BOX, labels=[BUS])
    assert len(Rig("a b c").fused(a=bus(), b=radar(-7.2), c=other)) == 1
