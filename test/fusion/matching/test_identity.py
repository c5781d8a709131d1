"""Fused ids stay with their objects."""

import numpy as np
import pytest
from engine_rig import Rig, estimate
from numpy.testing import assert_allclose

from gauss_bary_ros.fusion._matching import _identifying

TIMES = np.arange(10.0, 14.0, 0.1)


def moving(time, objects, **details):
    """Objects given as (x at 12 s, y, vx)."""
    states = [[x + vx * (time - 12), y, vx, 0] for x, y, vx in objects]
    return estimate(states, 0.2, "x y vx vy", stamp=time, **details)


@pytest.mark.parametrize("ids", [None, []])
def test_through_a_crossing(ids):
    rig, pair = Rig(), [(0, 0, 2), (0, 0.1, -2)]
    seen = set()
    for time in TIMES:
        fused = rig.fused(time, a=moving(time, pair, ids=ids), b=moving(time, pair[::-1], ids=ids))
        seen |= set(zip(fused.ids.tolist(), fused.means[:, 2].round(), strict=True))
    assert len(seen) == 2


def test_through_a_crossing_of_positions_alone():
    rig, seen = Rig(), set()
    for time in TIMES:
        positions = [[time - 12, 0], [12 - time, 0.01]]
        fused = rig.fused(
            time, a=estimate(positions, stamp=time), b=estimate(positions, stamp=time)
        )
        seen |= set(zip(fused.ids.tolist(), fused.means[:, 1].round(3), strict=True))
    assert len(seen) == 2


@pytest.mark.parametrize("gap", [-0.5, 0.0, 0.5])
def test_from_one_sensor_to_the_next(gap):
    rig, seen = Rig(), set()
    for time in TIMES:
        a = moving(time, [(0, 0, 5)] * int(time < 12))
        b = moving(time, [(0, 0, 5)] * int(time >= 12 + gap), ids=[40] * int(time >= 12 + gap))
        seen |= set(rig.fused(time, a=a, b=b).ids.tolist())
    assert len(seen) == 1


@pytest.mark.parametrize("new_ids", [[8, 9], [2, 1], [2, 3]])
def test_when_the_tracker_renumbers(new_ids):
    rig, pair = Rig(), [(0, 0, 2), (0, 30, 2)]
    before = rig.fused(10.0, a=moving(10.0, pair))
    after = rig.fused(10.1, a=moving(10.1, pair, ids=new_ids))
    assert after.ids.tolist() == before.ids.tolist()
    assert after.means[:, 1].tolist() == [0, 30]


def test_when_a_tracked_object_jumps():
    rig = Rig()
    before = rig.fused(10.0, a=estimate([0, 0], 0.01))
    assert rig.fused(10.1, a=estimate([3, 0], 0.01, stamp=10.1)).ids == before.ids


def test_an_id_is_not_given_again_after_the_identity_timeout():
    rig = Rig(identity_timeout=0.3)
    first = rig.fused(10.0, a=estimate([0, 0]))
    for time in (10.1, 10.5):
        rig.cycle(time, a=estimate([], stamp=time))
    assert rig.fused(10.6, a=estimate([0, 0], stamp=10.6)).ids != first.ids


def test_a_slow_cycle_rate_does_not_lose_ids():
    rig = Rig(identity_timeout=0.0)
    first = rig.fused(10.0, a=estimate([0, 0]))
    assert rig.fused(15.0, a=estimate([0, 0], stamp=15.0)).ids == first.ids


def test_a_track_id_that_returns_elsewhere_is_a_new_object():
    rig = Rig()
    first = rig.fused(10.0, a=estimate([0, 0]))
    rig.cycle(10.1, a=estimate([], stamp=10.1))
    assert rig.fused(10.2, a=estimate([500, 0], stamp=10.2)).ids != first.ids


def parked(time, places, ids=None):
    return estimate([[x, y, 0, 0] for x, y in places], 0.1, "x y vx vy", time, ids=ids)


@pytest.mark.parametrize(("jump", "kept"), [(6, True), (9, False), (60, False)])
@pytest.mark.parametrize("others", [[], [(0, 40), (30, 40)]])
def test_an_id_follows_a_track_only_across_a_possible_jump(jump, kept, others):
    rig = Rig()
    rig.cycle(a=parked(10.0, [(0, 0), *others]))
    assert (1 in rig.fused(10.1, a=parked(10.1, [(jump, 0), *others])).ids) == kept


def test_a_reused_id_is_not_held_to_its_old_match():
    rig = Rig()
    rig.cycle(a=parked(10.0, [(0, 0)]), b=parked(10.0, [(0, 0)]))
    fused = rig.fused(10.1, a=parked(10.1, [(60, 0)]), b=parked(10.1, [(0, 0)]))
    assert (fused.ids.tolist(), fused.means[:, 0].tolist()) == ([1, 2], [0, 60])


def test_two_ids_that_are_reused_at_once_are_no_relocalisation():
    rig = Rig()
    rig.cycle(a=parked(10.0, [(0, 0), (20, 0)]))
    assert rig.fused(10.1, a=parked(10.1, [(60, 0), (140, 9)])).ids.tolist() == [3, 4]


def test_two_of_many_ids_that_jump_alike_are_no_relocalisation():
    rig, rest = Rig(), [(0, 50), (0, 70), (0, 90)]
    rig.cycle(a=parked(10.0, [(0, 0), (20, 0), *rest]))
    fused = rig.fused(10.1, a=parked(10.1, [(60, 0), (80, 0), *rest]))
    assert fused.ids.tolist() == [3, 4, 5, 6, 7]


def test_a_fast_track_without_a_velocity_keeps_its_id():
    rig = Rig(process_noise=0.0)
    ids = {rig.fused(t, a=estimate([40 * t, 0], 0.01, stamp=t)).ids[0] for t in (10.0, 11.0, 12.0)}
    assert ids == {1}


def test_a_turn_between_slow_messages_is_no_impossible_jump():
    rig = Rig(process_noise=0.0, a__timeout=3.0)
    rig.cycle(a=estimate([0, 0, 10, 0], 0.01, "x y vx vy"))
    rig.cycle(11.9)
    assert rig.fused(12.0, a=estimate([13, 13, 0, 10], 0.01, "x y vx vy", 12.0)).ids == [1]


@pytest.mark.parametrize(
    ("delay", "shift", "turn"), [(0, 6, 0), (0, 100, 1.0), (3, 30 + 40j, 0), (3, 100, 1.0)]
)
@pytest.mark.parametrize("count", [2, 40])
def test_ids_are_kept_when_everything_jumps_together(delay, shift, turn, count):
    rig, row = Rig(), 6.0 * np.arange(count)
    for step in range(8):
        time, sent = 10 + step / 10, {}
        for name, first in (("a", 2), ("b", 2 + delay)):
            places = row * np.exp(1j * turn) + shift if step >= first else row + 0j
            sent[name] = parked(time, zip(places.real, places.imag, strict=True))
        fused = rig.fused(time, **sent)
        assert fused.ids.tolist() == list(range(1, count + 1))
        assert_allclose(fused.means, sent["a"].means, atol=1e-6)


def test_ids_that_are_places_in_a_list_do_not_move_the_objects():
    rig, row = Rig(), [(10 * k, 0) for k in range(5)]
    rig.cycle(a=parked(10.0, row))
    assert rig.fused(10.1, a=parked(10.1, row[1:])).ids.tolist() == [2, 3, 4, 5]


def test_tracks_that_trade_ids_as_they_cross_are_told_apart_by_velocity():
    rig, pair = Rig(), [(0, 0, 4), (0, 0.1, -4)]
    rig.cycle(12.0, a=moving(12.0, pair))
    assert rig.fused(12.1, a=moving(12.1, pair, ids=[2, 1])).means[:, 2].tolist() == [4, -4]


@pytest.mark.parametrize("older", "ab")
def test_in_a_split_the_id_stays_with_the_older_track(older):
    rig, younger = Rig(), "ab".replace(older, "")
    rig.cycle(**{older: estimate([0, 0])})
    rig.cycle(10.1, **{name: estimate([0, 0], stamp=10.1) for name in "ab"})
    sent = {
        older: estimate([2, 2], 0.1, stamp=10.2),
        younger: estimate([-1.5, -1.5], 0.1, stamp=10.2),
    }
    assert rig.fused(10.2, **sent).means[:, 0].tolist() == [2, -1.5]


def test_in_a_split_the_id_stays_with_the_majority_and_with_inputs_that_start_tracks():
    def holder(rig, *younger):
        rig.cycle(a=estimate([0, 0]))
        rig.cycle(10.1, **{name: estimate([0, 0], stamp=10.1) for name in ("a", *younger)})
        sent = {name: estimate([2, 2], 0.1, stamp=10.2) for name in younger}
        return rig.fused(10.2, a=estimate([-1, -1], 0.1, stamp=10.2), **sent).means[0, 0]

    assert holder(Rig("a b c"), "b", "c") == pytest.approx(2)
    assert holder(Rig("a b c", b__starts_tracks=False, c__starts_tracks=False), "b", "c") == -1


def test_in_a_merger_the_older_id_stays():
    rig = Rig()
    rig.cycle(b=estimate([4, 0], 0.2))
    rig.cycle(10.1, a=estimate([0, 0], 0.1, stamp=10.1))
    assert rig.fused(10.2, b=estimate([1.5, 0], 0.2, stamp=10.2)).ids.tolist() == [1]


def test_a_track_that_paused_gets_its_own_id_back_beside_a_nearer_object():
    rig = Rig()
    rig.cycle(a=estimate([[0, 0], [2, 0]]))
    rig.cycle(10.1, a=estimate([], stamp=10.1))
    assert rig.fused(10.2, a=estimate([1.5, 0], stamp=10.2)).ids.tolist() == [1]


def test_only_so_many_vanished_objects_are_remembered(monkeypatch):
    monkeypatch.setattr(_identifying, "MAX_COMPONENTS", 2)
    rig, row = Rig(), [(30 * k, 0) for k in range(3)]
    rig.cycle(a=parked(10.0, row))
    rig.cycle(10.1, a=parked(10.1, []))
    assert rig.fused(10.2, a=parked(10.2, row)).ids.tolist() == [1, 2, 4]


def test_a_queue_that_is_relocated_by_one_gap_keeps_its_ids():
    def queue(time, shift):
        return parked(time, [(10 * place + shift, 0) for place in range(4)])

    rig = Rig()
    rig.cycle(a=queue(10.0, 0), b=queue(10.0, 0))
    rig.cycle(10.1, a=queue(10.1, 10))
    fused = rig.fused(10.2, a=queue(10.2, 10), b=queue(10.2, 10))
    assert (fused.ids.tolist(), fused.means[:, 0].round().tolist()) == (
        [1, 2, 3, 4],
        [10, 20, 30, 40],
    )


def test_a_convoy_that_states_no_velocity_is_no_relocalisation():
    rig = Rig()
    for time in TIMES[:4]:
        convoy = moving(time, [(0, 0, 30), (50, 0, 30)])
        cycle = rig.cycle(time, a=convoy.over(("x", "y")), b=convoy)
        assert cycle.contributors.tolist() == [0b11, 0b11]
