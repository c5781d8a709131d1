"""Stamps that are off: the likeliest cause is named, and its remedy gives the right answer."""

import re

import numpy as np
import pytest
from engine_rig import Rig, estimate, ns
from numpy.testing import assert_allclose


def drive(skews=(0, 0), latency=0.0, transform_skew=None, **settings):
    """Two 10 Hz trackers of one car. Returns the last ten cycles, and the latest notice of each."""
    rig, cycles, texts = Rig(**settings), [], {}
    for time in 2e4 + np.arange(20) / 10:
        arrival = time - 0.07
        if transform_skew is not None:
            rig.transform("map", "base", stamp=arrival + transform_skew, now=arrival)
        for name, skew, late in zip("ab", skews, (0.0, latency), strict=False):
            seen = arrival - late
            sent = estimate([10 * seen, 10], 0.1, "x vx", stamp=seen + skew)
            rig.engine.receive(name, sent, ns(arrival))
        cycles.append(rig.cycle(time))
        texts |= {notice.input: notice.text for notice in cycles[-1].notices}
    return cycles[-10:], texts


def assert_right(cycles, texts):
    assert not texts
    for cycle in cycles:
        assert cycle.contributors.tolist() == [0b11]
        assert_allclose(cycle.fused.means, [[cycle.stamp / 1e8, 10]], atol=1e-3)


@pytest.mark.parametrize("skew", [37, 0.6, -18, 7200, -1e4])
def test_one_input_s_clock_is_mended_by_the_advised_offset(skew):
    _, texts = drive((0, skew))
    assert "this input's clock" in texts["b"]
    assert "timeout" not in texts["b"]
    offset = float(re.search(r"input.b.time_offset to (\S+)", texts["b"])[1])
    assert_right(*drive((0, skew), b__time_offset=offset))


def test_a_long_timeout_does_not_admit_a_ghost_from_the_future():
    cycles, texts = drive((0, 37), b__timeout=40)
    assert [len(cycle.fused) for cycle in cycles] == [1] * 10
    assert "time_offset" in texts["b"]


def test_a_stamp_within_a_step_of_a_simulated_clock_is_no_fault():
    assert not drive((0.1, 0.1))[1]


@pytest.mark.parametrize(("latency", "cause"), [(0.22, "expired"), (0.4, "stale"), (1.8, "stale")])
def test_latency_is_counted_and_mended_by_the_advised_timeout(latency, cause):
    cycles, texts = drive(latency=latency, b__timeout=0.25)
    assert list(cycles[-1].inputs[1].drops.items()) == [(cause, 20)]
    assert "latency" in texts["b"]
    timeout = float(re.search(r"raise input.b.timeout to (\S+)", texts["b"])[1])
    assert_right(*drive(latency=latency, b__timeout=timeout))


def test_a_message_that_was_used_has_not_expired():
    rig = Rig()
    rig.cycle(a=estimate([0, 0]))
    assert not rig.cycle(12).inputs[0].drops


@pytest.mark.parametrize(
    "options", [{"skews": (-37, -37)}, {"skews": [-37], "transform_skew": -37}]
)
def test_if_all_are_off_alike_the_node_s_clock_is_blamed(options):
    text = drive(**options)[1]["a"]
    assert "likeliest cause is this node's clock" in text
    assert "time_offset" not in text


def test_one_wild_stamp_blames_no_clock():
    rig = Rig()
    for time in (10.0, 10.1):
        rig.cycle(time, a=estimate([0, 0], stamp=time))
    assert "on time" in rig.cycle(10.2, a=estimate([0, 0], stamp=99)).notices[0].text


def test_a_new_offset_takes_effect_at_once():
    rig = Rig()
    rig.cycle(a=estimate([1, 0]))
    rig.engine.reconfigure(rig.engine.settings.changed({"input.a.time_offset": -0.5}))
    assert_allclose(rig.fused(10.1, a=estimate([2, 0], stamp=10.1)).means, [[2, 0]])


def test_an_old_first_message_may_be_latched():
    assert "latched" in Rig().cycle(a=estimate([0, 0], stamp=3)).notices[0].text


def test_an_input_that_is_allowed_to_be_slow_is_taken_to_be_late():
    assert "latency" in drive(latency=6, b__timeout=4)[1]["b"]


def test_a_delay_that_may_be_either_gets_both_remedies():
    text = drive(latency=2.5)[1]["b"]
    assert "input.b.time_offset" in text
    assert_right(*drive(latency=2.5, b__timeout=float(re.search(r"timeout to (\S+)", text)[1])))


def test_no_timeout_makes_a_clock_far_behind_pass_for_latency():
    assert "this input's clock" in drive((0, -18), b__timeout=10)[1]["b"]


@pytest.mark.parametrize(
    ("delay", "advice"), [(0.8, "transform_timeout"), (3, "publisher's clock")]
)
def test_transforms_that_are_very_old_on_arrival_blame_their_clock(delay, advice):
    rig = Rig("a", transform_timeout=0)
    rig.transform("map", "base", stamp=10 - delay, now=10.0)
    assert advice in rig.cycle(a=estimate([0, 0], frame="base")).notices[0].text


def test_an_input_that_shares_a_wrong_clock_with_tf_is_not_told_to_set_an_offset():
    text = drive((0, 3), transform_skew=3)[1]["b"]
    assert "their computer's clock" in text
    assert "time_offset" not in text


@pytest.mark.parametrize(
    ("child", "speed", "lead", "is_told"),
    [("base", 10, 3, True), ("base", 10, 0.1, False), ("base", 0, 3, False), ("odom", 1, 1, False)],
)
def test_a_vehicle_s_motion_that_is_stamped_ahead_is_told(child, speed, lead, is_told):
    rig = Rig()
    for time in (9.0, 10.0):
        rig.transform("map", child, (speed * time, 0, 0), stamp=time + lead, now=time)
    assert ["ahead of the clock" in one.text for one in rig.cycle().notices] == [True] * is_told


def test_transforms_are_not_blamed_for_a_stall_of_the_clock():
    rig = Rig()
    for stamp, now in ((9, 9), (10, 9), (11, 9), (11.1, 11.1), (13, 12)):
        rig.transform("map", "base", (stamp, 0, 0), stamp=stamp, now=now)
    assert not rig.cycle(12).notices
