"""Roadside units, V2X and marine radars: our own vehicle among their tracks, and updates by id."""

import numpy as np
import pytest
from engine_rig import Rig, estimate, ns
from numpy.testing import assert_allclose

from gauss_bary_ros.fusion import Fate

CAR, PEDESTRIAN = 1, 7
PLACE, HEADING = 100 + 50j, 2.0


def at_a_crossing():
    rig = Rig(ego_footprint=[-1.0, 3.8, -0.9, 0.9])
    rig.transform("map", "base_link", (PLACE.real, PLACE.imag, 0), (0, 0, HEADING))
    return rig


def around_us(*places, time=10.0, **details):
    points = PLACE + np.array(places) * np.exp(1j * HEADING)
    return estimate(np.column_stack([points.real, points.imag]), 0.09, stamp=time, **details)


@pytest.mark.parametrize("labels", [[], [CAR, PEDESTRIAN]])
def test_our_own_vehicle_is_withheld_and_a_bystander_is_not(labels):
    cycle = at_a_crossing().cycle(a=around_us(1.4, 2 - 1.1j, labels=labels))
    assert_allclose(cycle.fused.means, around_us(2 - 1.1j).means)
    assert cycle.withheld == {("a", Fate.OWN_VEHICLE): 1}


def test_a_bystander_is_kept_by_an_input_that_does_not_report_us():
    assert len(at_a_crossing().fused(a=around_us(2 - 1.0j))) == 1


def test_a_pedestrian_is_never_us_and_only_one_track_is():
    assert len(at_a_crossing().fused(a=around_us(1 + 0.8j, labels=[PEDESTRIAN]))) == 1
    fused = at_a_crossing().fused(a=around_us(3.7 + 0.8j, 1.3))
    assert_allclose(fused.means, around_us(3.7 + 0.8j).means)


def test_a_gantry_above_us_is_not_us():
    gantry = estimate([PLACE.real, PLACE.imag, 6, 12, 1], 0.1, "x y z width height")
    assert len(at_a_crossing().fused(a=gantry)) == 1


def test_our_track_may_stray_off_the_footprint_for_a_moment():
    rig = at_a_crossing()
    sides = {10.0: 1.2 + 0.3j, 10.1: 1.3j, 10.2: 4j, 13.0: 1.3j}
    assert [len(rig.fused(t, a=around_us(y, time=t))) for t, y in sides.items()] == [0, 0, 1, 1]


def test_a_bystander_that_noise_puts_on_the_footprint_s_edge_is_back_at_once():
    rig, sides = at_a_crossing(), {10.0: 1 + 0.8j, 10.1: 1 + 1.1j}
    assert [len(rig.fused(t, a=around_us(y, time=t))) for t, y in sides.items()] == [0, 1]


def test_without_the_vehicle_s_pose_everything_is_published_with_a_warning():
    cycle = Rig(ego_footprint="-1 3.8 -0.9 0.9").cycle(a=estimate([0, 0]))
    assert len(cycle.fused) == 1 and "ego_footprint" in cycle.notices[0].text


def vessel(number, time):
    return estimate([100 * number + 2 * time, 0, 2, 0], 1.0, "x y vx vy", time, ids=[number])


def by_id(**settings):
    return Rig("a", a__updates="by_id", a__timeout=3.0, **settings)


@pytest.mark.parametrize("mode", ["fuse", "reduce"])
def test_each_track_stays_until_its_own_timeout(mode):
    rig = by_id(mode=mode)
    for number, time in ((1, 10.0), (2, 11.0), (3, 12.0), (2, 12.5)):
        rig.engine.receive("a", vessel(number, time), ns(time))
    assert_allclose(np.sort(rig.fused(12.9).means[:, 0]), [125.8, 225.8, 325.8])
    assert_allclose(np.sort(rig.fused(15.2).means[:, 0]), [230.4])


def test_a_track_is_as_if_it_had_an_input_of_its_own():
    rig = by_id()
    rig.cycle(10.0, a=vessel(1, 10.0))
    rig.cycle(11.0, a=vessel(2, 11.0))
    apart = Rig(a__timeout=3.0).fused(12.0, a=vessel(1, 10.0), b=vessel(2, 11.0))
    assert_allclose(rig.fused(12.0).covariances, apart.covariances)


def test_a_message_is_out_of_order_only_beside_its_own_id():
    rig = by_id()
    rig.cycle(11.0, a=vessel(1, 11.0))
    assert not rig.cycle(11.1, a=vessel(2, 10.0)).notices
    cycle = rig.cycle(11.2, a=estimate([0, 0], stamp=10.5))
    assert len(cycle.fused) == 2 and cycle.inputs[0].drops == {"out_of_order": 1}


@pytest.mark.parametrize("ids", [[1, 2], []])
def test_a_bad_update_leaves_the_last_good_one_in_use(ids):
    rig = by_id()
    rig.cycle(a=vessel(1, 10.0))
    cycle = rig.cycle(10.1, a=estimate([[np.nan, 0], [7, 7]], stamp=10.1, ids=ids))
    assert cycle.notices and cycle.fused.means[0, 0] == pytest.approx(120.2)


def test_ids_that_never_return_are_let_go():
    rig = by_id()
    for number in range(60):
        rig.engine.receive("a", vessel(number, 10.0 + number), ns(10.0 + number))
    entries = rig.engine.cycle(ns(69.0), with_provenance=True).provenance
    assert sorted(entries.track_ids) == [56, 57, 58, 59]


@pytest.mark.parametrize("senders", [3, 100])
def test_one_track_a_message_is_warned_of_with_the_setting(senders):
    rig, times = Rig("a"), 10 + np.arange(12) / 10
    cycles = [rig.cycle(t, a=vessel(k % senders, t)) for k, t in enumerate(times)]
    assert "input.a.updates to by_id" in cycles[-1].notices[0].text
