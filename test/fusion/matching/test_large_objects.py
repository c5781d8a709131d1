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


def bus(yaw=0.0, time=10.0):
    return estimate([0, 0, 5, 0, yaw, 12, 2.5], 0.1, BOX, time, 0.75, labels=[BUS])


def radar(*places, vx=5.0, time=10.0, labels=()):
    states = [[place.real, place.imag, vx, 0, 1, 1] for place in map(complex, places)]
    return estimate(states, 0.2, "x y vx vy length width", time, labels=labels)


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


def test_a_lone_return_counts_for_the_position_only_near_the_centre():
    def fused(x, **types):
        return Rig(**types).fused(a=bus(), b=radar(x)).over(("x", "length")).means

    share = (1 / 0.2) / (1 / 0.2 + 0.75 / 0.1)
    assert_allclose(fused(1.0, **LISTS), [[share, 12]])
    assert_allclose(fused(2.0, **LISTS), [[0, 12]], atol=1e-9)
    assert fused(2.0)[0, 0] == pytest.approx(2 * share)  # A mixture says that it is the centre.
    car = estimate([0, 0, 5, 0, 0, 4.5, 1.8], 0.2, BOX)
    assert Rig(**LISTS).fused(a=car, b=radar(1.5)).means[0, 0] == pytest.approx(0.75)
    assert Rig(**LISTS).fused(a=car, b=radar(-2.2)).means[0, 0] == 0  # That is its bumper.


@pytest.mark.parametrize("names", ["a b", "b c"])
@pytest.mark.parametrize(
    "beside", [radar(-4, 4, 2j), radar(-4, 4, 1.5j, labels=[0, 0, PEDESTRIAN])]
)
def test_a_pedestrian_beside_the_bus_survives(names, beside):
    boxes = names.replace("b", "").strip()
    assert len(Rig(names).fused(**{boxes: bus(), "b": beside})) == 2


def test_a_track_that_does_not_move_with_the_box_is_no_return():
    assert len(Rig(**LISTS).fused(a=bus(), b=radar(5, vx=0))) == 2


def test_a_box_of_like_size_is_no_return():
    van = estimate([5, 0, 5, 0, 0, 6.5, 2], 0.1, BOX)
    car = estimate([5, 0, 5, 0, 0, 5, 2], 0.1, BOX)  # As a radar's converter makes of a return.
    assert [len(Rig().fused(a=bus(), b=other)) for other in (van, car)] == [2, 1]


def test_a_return_goes_to_the_nearest_of_two_boxes():
    boxes = estimate([[0, 0, 5, 0, 0, 12, 2.5], [4, 1.9, 5, 0, 0, 0.6, 0.6]], 0.1, BOX)
    assert Rig(**LISTS).cycle(a=boxes, b=radar(4 + 1.7j)).contributors.tolist() == [0b01, 0b11]


def test_a_return_that_strays_a_little_stays_one():
    rig = Rig(**LISTS)
    assert [len(rig.fused(a=bus(), b=radar(-4, x))) for x in (7, 6.4, 7, 7.8)] == [2, 1, 1, 2]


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


@pytest.mark.parametrize(("weight", "count"), [(0.99, 2), (0.7, 1)])
def test_a_track_that_another_input_has_surely_seen_is_no_fragment(weight, count):
    rig = Rig(a__splits_objects=True)
    rig.cycle(a=ships(10.0, 0, 18), b=blob(10.0, 0, 18, weights=[0.99, weight]))
    assert len(rig.fused(10.1, b=blob(10.1, 0))) == count


def test_a_small_object_beside_its_own_input_s_box_is_no_return():
    both = estimate([[0, 0, 5, 0, 0, 12, 2.5], [2, 1.6, 5, 0, 0, 0.5, 0.5]], 0.1, BOX)
    fused = Rig(**LISTS).fused(a=bus(), b=both)
    assert_allclose(fused.over(("x", "length")).means, [[0, 12], [2, 0.5]], atol=1e-9)


def test_a_box_without_a_velocity_does_not_take_in_a_post_that_it_passes():
    rig = Rig(**LISTS)
    for time in 10 + np.arange(12) / 10:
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
    assert_allclose(fused.over(("x", "vx", "vy")).means, [[0, 5, 0]], atol=1e-9)


@pytest.mark.parametrize(("speed", "count"), [(5, 1), (0, 2)])
def test_what_rides_in_a_driving_box_is_a_return_whatever_its_class(speed, count):
    box = estimate([0, 0, speed, 0, 0, 12, 2.5], 0.1, BOX, labels=[BUS])
    returns = radar(-4, 4, vx=speed, labels=[CAR, PEDESTRIAN]).over(("x", "y", "vx", "vy"))
    assert len(Rig(**LISTS).fused(a=box, b=returns)) == count


def test_a_return_outlasts_a_brief_wrong_speed_which_is_not_used():
    rig = Rig(**LISTS)
    rig.cycle(a=bus(), b=radar(4))
    brief, lasting = (rig.fused(t, a=bus(time=t), b=radar(4, vx=0, time=t)) for t in (10.5, 11.1))
    assert_allclose(brief.over(("vx",)).means, [[5]])
    assert len(lasting) == 2


@pytest.mark.parametrize(
    ("heading", "size", "label", "count"),
    [(0, 0, PEDESTRIAN, 2), (1, 1, PEDESTRIAN, 2), (1, 0, CAR, 1), (0, 0, 0, 1)],
)
def test_an_outline_of_no_class_does_not_swallow_what_has_one(heading, size, label, count):
    hedge = estimate([0, 0, 0, 0, 0, 9, 9], [0.1] * 4 + [heading, 1, 1], BOX)
    other = estimate([3, -3, 0, 0, 0, 1, 0.6], [0.1] * 4 + [size] * 3, BOX, labels=[label])
    assert len(Rig(**LISTS).fused(a=hedge, b=other)) == count


def test_a_return_that_stays_behind_its_box_is_let_go_at_once():
    rig = Rig(**LISTS)
    rig.cycle(a=bus(), b=radar(-5.9))
    assert len(rig.fused(10.1, a=bus(time=10.1), b=radar(-6.4, vx=0, time=10.1))) == 2


def test_a_track_of_another_class_is_no_return_while_its_motion_is_unknown():
    assert len(Rig(**LISTS).fused(a=bus(), b=estimate([4, 1], labels=[PEDESTRIAN]))) == 2


@pytest.mark.parametrize(("weight", "label", "count"), [(0.1, CAR, 3), (0.6, CAR, 1), (0.6, 7, 3)])
def test_boxes_of_their_own_are_not_swallowed_by_a_doubtful_one_or_another_class(
    weight, label, count
):
    box = estimate([0, 0, 5, 0, 0, 12, 2.5], 0.1, BOX, weights=weight, labels=[BUS])
    cars = [[x, 0, 5, 0, 0, 4.5, 1.8] for x in (-3.5, 3.5)]
    assert len(Rig(**LISTS).fused(a=box, b=estimate(cars, 0.1, BOX, labels=[label] * 2))) == count


def test_a_central_return_with_a_small_box_gives_no_size_and_no_heading():
    car, part = (
        estimate(s, 0.25, BOX) for s in ([0, 0, 0, 0, 0, 4.5, 1.8], [1, 0, 0, 0, 0.4, 1, 0.8])
    )
    fused = Rig(**LISTS).fused(a=car, b=part)
    assert_allclose(fused.means, [[0.5, 0, 0, 0, 0, 4.5, 1.8]], atol=1e-9)
