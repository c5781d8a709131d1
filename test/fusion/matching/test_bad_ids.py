"""Inputs that are not what they claim: ids left unset, and two trackers on one topic."""

import numpy as np
import pytest
from engine_rig import Rig, estimate, ns


def told(cycle):
    return [(notice.input, notice.cause.value) for notice in cycle.notices]


@pytest.mark.parametrize(
    ("xs", "weight", "ids"),
    [
        ([0, 30, 60], 1.0, [0, 0, 0]),
        ([0, 30, 60], 0.3, [7, 7, 7]),
        ([0, 30, 60], 1.0, [5, 0, 0]),
        ([0, 3.5], 0.9, [7, 7]),
        ([0, 1.5], 0.9, [0, 0]),
    ],
)
def test_objects_that_share_an_id_stay_apart_and_keep_their_fused_ids(xs, weight, ids):
    rig, first = Rig(), None
    for time, order in ((10.0, 1), (10.1, -1), (10.2, 1)):
        places = [[x, 0] for x in xs[::order]]
        cycle = rig.cycle(time, a=estimate(places, 0.1, "x y", time, weight, ids[::order]))
        objects = dict(zip(cycle.fused.means[:, 0], cycle.fused.ids, strict=True))
        first = first or objects
        assert sorted(objects) == xs and objects == first
        assert told(cycle) == [("a", "bad_ids")]
    assert not told(rig.cycle(10.3, a=estimate(places, 0.1, stamp=10.3, ids=[])))


@pytest.mark.parametrize("name", [0, 7])
def test_hypotheses_a_lane_apart_are_still_one_object(name):
    cycle = Rig().cycle(a=estimate([[0, 0], [3.5, 0]], 0.1, weights=0.52, ids=[name] * 2))
    assert len(cycle.fused) == 1 and not told(cycle)


def cars(time, xs, ids):
    return estimate([[x + 20 * time, 0, 20, 0] for x in xs], 0.1, "x y vx vy", time, ids=ids)


def warnings(lists, names="a"):
    """Send (xs, ids) at 10 Hz to the inputs in turn, with a cycle after every second message."""
    rig, found = Rig(), set()
    for step, (xs, ids) in enumerate(lists):
        time = 10 + step / 10
        rig.engine.receive(names[step % len(names)], cars(time, xs, ids), ns(time))
        if step % 2:
            found |= set(told(rig.cycle(time)))
    return found


@pytest.mark.parametrize(
    "turn",
    [
        [([0], [1]), ([50], [2])],
        [([0], [1]), ([50], [1])],
        [([0, 50], [1, 2]), ([0, 50], [8, 9])],
        [([0, 30], []), ([60, 90], [])],
        [([0, 30], [1, 2]), ([], [])],
        [([0], [1])] * 8 + [([50], [2])],
        [([0], [1])] * 15 + [([50], [2])],
        [([0, 30, 60], [1, 2, 3]), ([0, -40, -80], [1, 2, 3])],
    ],
)
def test_two_trackers_on_one_topic_are_named(turn):
    assert warnings(turn * 12) == {("a", "bad_ids")}


def test_an_input_for_each_tracker_ends_the_warning():
    assert not warnings([([0], [1]), ([50], [2])] * 20, "ab")


@pytest.mark.parametrize("with_ids", [True, False])
def test_one_tracker_that_misses_objects_is_not_named(with_ids):
    seen = np.random.default_rng(0).random((400, 2 - with_ids)) < 0.6
    lists = [(50 * np.flatnonzero(row), np.flatnonzero(row) if with_ids else []) for row in seen]
    assert not warnings(lists)


def test_a_rare_stray_message_is_not_named():
    assert not warnings(([([0], [1])] * 40 + [([50], [2])]) * 8)


def test_clutter_beside_a_few_objects_is_not_taken_for_a_second_tracker():
    rig, random = Rig("a"), np.random.default_rng(0)
    for time in 10 + np.arange(200) / 10:
        places = [[0, 0], *random.uniform(-20, 20, (3, 2))]
        sent = estimate(places, 0.04, stamp=time, weights=[0.9, 0.2, 0.2, 0.2], ids=[])
        assert not rig.cycle(time, a=sent).notices
