"""Fused ids stay with their objects."""

import numpy as np
import pytest
from engine_rig import Rig, estimate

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
