"""`cross_check`: localisers that agree, are outvoted, or are in dispute."""

from types import SimpleNamespace

import numpy as np
import pytest
from engine_rig import ns
from localiser_rig import PLANAR, Localisers, odometry
from pytest import approx

from gauss_bary_ros.fusion import Rejection
from gauss_bary_ros.messages import feed

RATE = 5
TWIST = {"twist_variances": [1e-3, 1e-3, 0, 0, 0, 1e-3]}


def planar(sigma, heading=0.03):
    return [sigma**2, sigma**2, 0, 0, 0, heading**2]


def drive(seconds, **paths):
    """Each cycle of inputs that are functions from the time to the arguments of `odometry`."""
    engine, cycles = Localisers(" ".join(paths), cross_check=True).engine, []
    for time in np.arange(round(seconds * RATE) + 1) / RATE:
        for name, path in paths.items():
            feed(engine, name, odometry(10 + time, **path(time)), ns(10 + time))
        cycle = engine.cycle(ns(10 + time), with_provenance=True)
        fused, told = cycle.fused, cycle.provenance
        cycles.append(
            SimpleNamespace(
                **dict(zip(fused.fields, fused.means[0], strict=True)),
                sigma=dict(zip(fused.fields, np.sqrt(fused.variances[0]), strict=True)),
                time=time,
                fates=[told.fate_names[fate] for fate in told.fates],
                told=told,
                cycle=cycle,
            )
        )
    return cycles


def along(x, sigma=0.1, **others):
    return lambda time: {"position": (x(time), 0, 0), "variances": planar(sigma), **others}


def at(x, sigma=0.1, **others):
    return along(lambda _: x, sigma, **others)


def changes(cycles, index):
    fates = [cycle.fates[index] for cycle in cycles]
    return [fate for fate, before in zip(fates, [None, *fates], strict=False) if fate != before]


def test_a_precise_input_is_followed_beside_vague_ones_that_do_not_contradict_it():
    [cycle] = drive(0, a=at(0, 0.02), b=at(0.5, 0.3), c=at(0.5, 0.3))
    assert cycle.x == approx(2 * 0.5 / 0.09 / (2 / 0.09 + 1 / 0.0004))
    assert cycle.fates == ["fused"] * 3


def test_vague_inputs_that_contradict_only_each_other_do_not_displace_a_precise_one():
    [cycle] = drive(0, a=at(0, 0.02), b=at(1.1, 0.3), c=at(-1.1, 0.3))
    assert cycle.fates == ["fused", "disputed", "disputed"]
    assert cycle.x == approx(0)
    assert cycle.sigma["x"] < 1.1 / 3


def test_inputs_that_agree_as_usual_are_averaged_as_without_the_check():
    sent = {"a": odometry(10), "b": odometry(10, (0.2, 0.2, 0)), "c": odometry(10, (0.3, 0, 0))}
    checked, plain = (Localisers("a b c", cross_check=on).run(**sent) for on in (True, False))
    assert (checked.x, checked.y, checked.var) == (plain.x, plain.y, plain.var)


def test_a_drift_of_the_more_precise_of_two_is_covered_before_it_reaches_the_gate():
    cycles = drive(6, a=at(0, 0.1), b=along(lambda time: 0.1 * time, 0.03))
    assert max(cycle.x / cycle.sigma["x"] for cycle in cycles[16:]) < 3


def test_of_three_the_one_that_nears_the_gate_counts_less():
    [cycle] = drive(0, a=at(0), b=at(0), c=at(0.6))
    assert cycle.fates == ["fused"] * 3
    assert 0 < cycle.x < 0.5 * 0.6 / 3


def test_a_dispute_stays_covered_however_wide_it_grows():
    last = drive(3, a=at(0), b=along(lambda time: 50 * time))[-1]
    assert (last.x, last.sigma["x"]) == approx((75, 75), rel=1e-3)


@pytest.mark.parametrize(("vague", "x"), [(8, 0), (0.3, 0.5)])
def test_an_outvoted_input_keeps_an_axis_on_which_the_others_are_vaguer_than_its_error(vague, x):
    def others(_):
        return {"position": (0.5, 0, 0), "variances": [vague**2, 0.01, 0, 0, 0, 0]}

    def wrong(_):
        return {"position": (0, 2, 0), "variances": planar(0.02, 0)}

    [cycle] = drive(0, a=others, b=others, c=wrong)
    assert (cycle.x, cycle.y) == approx((x, 0), abs=1e-3)
    assert cycle.sigma["x"] == approx(min(vague, 2), rel=0.01)


def test_the_outvoted_input_is_left_out_and_the_vote_is_told():
    [cycle] = drive(0, a=at(0), b=at(0.1), c=at(15, 0.01))
    told = cycle.told
    assert (cycle.x, cycle.sigma["x"]) == approx((0.05, 0.1))
    assert cycle.fates == ["fused", "fused", "outvoted"]
    assert (told.outputs.tolist(), told.shares.tolist()) == ([0, 0, -1], [0.5, 0.5, 0])
    assert cycle.cycle.contributors.tolist() == [0b011]
    assert (told.partners.tolist(), told.rivals.tolist()) == ([1, 0, -1], [2, 2, 1])
    assert told.partner_distances[0] == approx(0.1 / np.sqrt(0.02))
    assert told.rival_distances[2] == approx(14.9 / np.sqrt(0.0101))
    assert told.rejections[2] == Rejection.OUTSIDE_GATE
    assert [(notice.input, "left out" in notice.text) for notice in cycle.cycle.notices] == [
        ("c", True)
    ]


@pytest.mark.parametrize("places", [(0, 15), (0, 15, 30), (0, 0, 15, 15), (0, 0, 15, 30)])
def test_without_a_majority_the_output_covers_every_alternative(places):
    [cycle] = drive(0, **{name: at(x) for name, x in zip("abcd", places, strict=False)})
    assert set(cycle.fates) == {"disputed"}
    assert max(abs(cycle.x - x) for x in places) < 2 * cycle.sigma["x"]
    assert cycle.sigma["y"] == approx(0.1)


def test_a_disputed_heading_is_covered_the_short_way_round():
    [cycle] = drive(0, a=at(0, angles=(0, 0, 2.8)), b=at(0, angles=(0, 0, -2.8)))
    assert (abs(cycle.yaw), cycle.sigma["yaw"]) == approx((np.pi, np.hypot(np.pi - 2.8, 0.03)))


def test_a_wrong_height_or_heading_does_not_cost_an_input_its_position():
    def sent(x, z, yaw, variance):
        return lambda _: {"position": (x, 0, z), "angles": (0, 0, yaw), "variances": [variance] * 6}

    [cycle] = drive(0, a=sent(0.2, 0, 0, 0.01), b=sent(0.2, 0, 0, 0.01), c=sent(0, 47, 2, 1e-6))
    assert (cycle.x, cycle.z, cycle.yaw) == approx((0, 0, 0), abs=1e-4)
    assert cycle.fates[2] == "partly_outvoted"


def test_an_outvoted_input_still_gives_what_no_other_has():
    bare = at(0, variances=planar(0.1, 0))
    [cycle] = drive(0, a=bare, b=bare, c=at(15, angles=(0, 0, 1)))
    assert (cycle.x, cycle.yaw, cycle.fates[2]) == (0, approx(1), "partly_outvoted")
    assert (cycle.told.outputs.tolist(), cycle.told.shares.tolist()) == ([0, 0, 0], [0.5, 0.5, 0])


def test_an_input_that_hovers_about_the_gate_is_taken_back_once():
    def wrong(time):
        return (1 <= time < 5) * (0.68 + 0.1 * (-1) ** round(time * RATE))

    cycles = drive(8, a=at(0), b=at(0), c=along(wrong))
    assert changes(cycles, 2) == ["fused", "outvoted", "fused"]
    assert changes(cycles, 0) == ["fused"]


@pytest.mark.parametrize("speed", [0, 2])
def test_of_two_the_one_that_jumps_stays_out_until_it_is_back(speed):
    def true(time):
        return speed * time

    cycles = drive(10, a=along(true, 0.3), b=along(lambda t: true(t) + 4 * (1 <= t < 7), 0.02))
    assert [cycle.x for cycle in cycles] == approx([true(cycle.time) for cycle in cycles])
    assert changes(cycles, 1) == ["fused", "outvoted", "fused"]


def test_of_two_the_one_whose_heading_jumps_loses_it():
    cycles = drive(2, a=at(0), b=lambda time: {"angles": (0, 0, 1.0 * (time > 1))})
    assert [cycle.yaw for cycle in cycles] == approx([0] * len(cycles))


def test_of_two_the_one_that_freezes_is_left_out_whole():
    def turning(time):
        return {"position": (time, 0, 0), "angles": (0, 0, 0.02 * time)}

    last = drive(4, a=turning, b=lambda time: turning(min(time, 1)))[-1]
    assert (last.x, last.yaw, last.fates[1]) == (approx(4), approx(0.08), "outvoted")
    assert "stopped changing" in last.cycle.notices[0].text


@pytest.mark.parametrize("speed", [0.2, 1])
def test_a_fix_that_froze_at_rest_is_found_out_by_another_input_s_twist(speed):
    def setting_off(time):
        twist = (speed * (time >= 2), 0, 0, 0, 0, 0)
        return along(lambda t: speed * max(t - 2, 0), twist=twist, **TWIST)(time)

    assert drive(4, a=setting_off, b=at(0, 0.02))[-1].x == approx(2 * speed)


def test_an_input_that_has_stopped_with_the_vehicle_is_not_blamed_for_the_other_s_drift():
    drifting = along(lambda time: min(time, 1) + 0.5 * max(time - 4, 0))
    assert drive(7, a=along(lambda time: min(time, 1)), b=drifting)[-1].fates == ["disputed"] * 2


def test_of_two_the_one_that_leaves_its_own_twist_is_left_out():
    slipping = along(lambda time: 1.4 * time, twist=(1, 0, 0, 0, 0, 0), **TWIST)
    last = drive(4, a=along(lambda time: time), b=slipping)[-1]
    assert (last.x, last.fates[1]) == (approx(4), "partly_outvoted")


def test_a_jump_is_left_out_although_it_stays_inside_the_gate():
    last = drive(2, a=at(0, 0.15), b=along(lambda time: 0.6 * (time > 1), 0.02))[-1]
    assert (last.x, last.fates[1]) == (approx(0), "outvoted")


def test_honest_noise_is_not_taken_for_a_jump():
    rig, noise = Localisers(cross_check=True), np.random.default_rng(0).normal(0, 0.1, 200)
    for time, error in zip(10 + np.arange(200) / 20, noise, strict=True):
        fused = rig.run(
            time, a=odometry(time, (time + error, 0, 0)), b=odometry(time, (time, 9, 0))
        )
    assert fused.y == approx(4.5)


def test_an_input_that_joins_a_moving_vehicle_late_is_not_taken_for_frozen():
    rig = Localisers(cross_check=True)
    for time in 10 + np.arange(6) / 5:
        late = {"b": odometry(time, (time, 8, 0))} if time > 10.5 else {}
        fused = rig.run(
            time, a=odometry(time, (time, 0, 0), twist=(1, 0, 0, 0, 0, 0), **TWIST), **late
        )
    assert (fused.y, fused.var["y"]) == approx((4, 16.01))


def test_when_both_have_jumped_the_output_covers_both():
    cycles = drive(7, a=along(lambda t: 5.0 * (t > 1)), b=along(lambda t: -5.0 * (t > 2)))
    assert changes(cycles, 0) == ["fused", "outvoted", "disputed"]


def test_a_majority_that_relocalises_is_followed():
    moved = along(lambda time: 9.0 * (time > 1))
    assert drive(2, a=moved, b=moved, c=at(0))[-1].x == approx(9)


def test_an_input_that_says_it_is_lost_has_no_say_however_far_off():
    def lost(time):
        return (
            {"position": (5e5, 0, 0), "angles": (0, 0, 1)}
            if time < 1
            else {"variances": [9999] * 6}
        )

    last = drive(2, a=at(5e5, variances=planar(0.5, 0)), b=lost)[-1]
    assert (last.x, last.sigma["x"], last.yaw) == approx((5e5, 0.5, 1), abs=1e-6)
    assert not last.cycle.notices


@pytest.mark.parametrize("marker", [50, 100, 999])
def test_a_smaller_mark_of_being_lost_costs_neither_the_place_nor_the_heading(marker):
    found = at(40, angles=(0, 0, 1))
    last = drive(
        2,
        a=at(40, variances=planar(0.5, 0)),
        b=lambda time: found(time) if time < 1 else {"variances": [marker] * 6},
    )[-1]
    assert (last.x, last.yaw) == approx((40, 1), abs=0.02)
    assert last.sigma["x"] < 1


def test_first_messages_of_a_fast_vehicle_that_differ_in_age_do_not_contradict():
    rig = Localisers(cross_check=True)
    assert not rig.run(a=odometry(9.9, (-3, 0, 0)), b=odometry(10)).notices


def test_a_twist_that_its_own_pose_belies_does_not_carry_the_others_off():
    rig = Localisers(cross_check=True)
    for time in 10 + np.arange(20) / 10:
        wild = odometry(time, twist=(8 * (time > 11), 0, 0, 0, 0, 0), twist_variances=PLANAR)
        fused = rig.run(time, a=odometry(time - 0.3), b=wild)
    assert fused.x == approx(0)


@pytest.mark.parametrize(("wrong", "advice"), [("c", "leave it out"), ("", "cover both")])
def test_without_the_setting_a_contradiction_is_only_told(wrong, advice):
    sent = {"a": odometry(10, (15, 0, 0)), **{name: odometry(10) for name in "b" + wrong}}
    fused = Localisers(" ".join(sent)).run(**sent)
    assert (fused.x, fused.var["x"]) == approx((15 / len(sent), 0.01))
    assert "set cross_check: true" in fused.notices[0].text
    assert advice in fused.notices[0].text


def test_wild_poses_give_a_valid_output_and_spoil_nothing_later():
    rig, random = Localisers("a b c", cross_check=True), np.random.default_rng(0)

    def wild(time):
        variances = random.choice([0, 1e-12, 0.01, 1, 50, 9999, 1e6, np.nan], (2, 6))
        values = random.normal(size=(4, 3)) * random.choice([0, 1, 1e6], (4, 1))
        return odometry(time, *values[:2], variances[0], values[2:].ravel(), variances[1])

    for time in 10 + np.arange(100) / 10:
        fused = rig.run(time, **{name: wild(time - random.uniform(0, 0.1)) for name in "abc"})
        assert np.isfinite([fused.x, fused.yaw, *fused.var.values()]).all()
    for time in 20 + np.arange(50) / 10:
        fused = rig.run(time, **dict.fromkeys("abc", odometry(time, (1, 2, 0))))
    assert (fused.x, fused.y, fused.var["x"]) == approx((1, 2, 0.01))
