"""Each track of each message in use has one entry: its output, or why it has none."""

from collections import Counter

import numpy as np
import pytest
from engine_rig import MODES, Rig, estimate, ns
from numpy.testing import assert_allclose

from gauss_bary_ros.fusion import Fate


def cycle_of(rig, time=10.0, **sent):
    for name, message in sent.items():
        rig.engine.receive(name, message, ns(time))
    return rig.engine.cycle(ns(time), with_provenance=True)


def told(rig, **sent):
    entries = cycle_of(rig, **sent).provenance
    return [(entries.fate_names[f], o) for f, o in zip(entries.fates, entries.outputs, strict=True)]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(4))
def test_every_track_is_accounted_for(mode, seed):
    random = np.random.default_rng(seed)
    switches = {"b__starts_tracks": False, "a__splits_objects": True, "c__relays": True}
    rig = Rig(
        "c a b", mode=mode, max_components=4, prune_weight=0.2, max_position_sigma=1.2, **switches
    )
    for time in 10 + np.arange(8) / 10:
        sent = {}
        for name in "cab":
            count = random.integers(1, 7)
            means, ids = random.uniform(0, 9, (count + 1, 2)), random.permutation(9)[: count + 1]
            means[-1] = np.nan
            weights, labels = random.random(count + 1), random.integers(3, size=count + 1)
            variance = random.uniform(0.1, 1)
            sent[name] = estimate(
                means, variance, "x y", time, weights, ids if name != "c" else [], labels
            )
        cycle = cycle_of(rig, time, **sent)
        entries = cycle.provenance
        for at, message in enumerate(sent.values()):
            own = entries.inputs == at
            assert entries.components[own].tolist() == list(range(len(message)))
            assert entries.track_ids[own].tolist() == (message.ids.tolist() or [0] * len(message))
        shown = entries.outputs >= 0
        assert [not Fate(fate).is_withheld for fate in entries.fates] == shown.tolist()
        totals = np.bincount(entries.outputs[shown], entries.shares[shown])
        assert_allclose(totals, np.ones(len(cycle.fused)))
        own = ~shown & ~np.isnan(entries.means[:, 0]) | (entries.fates == Fate.NOT_FINITE)
        names = np.array(entries.input_names)[entries.inputs[own]]
        assert cycle.withheld == Counter(zip(names, entries.fates[own], strict=True))


def test_hypotheses_are_one_track_and_duplicates_point_to_theirs():
    twice = [[0, 0], [0.2, 0]]
    assert told(Rig(), a=estimate(twice, weights=0.5, ids=[7, 7])) == [("alone", 0)]
    assert told(Rig(), a=estimate(twice, weights=[0.3, 0.6], ids=[])) == [
        ("merged", 0),
        ("alone", 0),
    ]


@pytest.mark.parametrize(
    ("settings", "fate"),
    [
        ({"b__starts_tracks": False}, "unconfirmed"),
        ({"b__relays": True}, "echo"),
        ({"max_position_sigma": 2.0}, "vague"),
        ({"mode": "reduce", "prune_weight": 0.5}, "pruned"),
    ],
)
def test_a_withheld_track_names_its_setting(settings, fate):
    sent = {"a": estimate([50, 0]), "b": estimate([0, 0], 4.0, weights=0.4)}
    assert told(Rig(**settings), **sent) == [("alone", 0), (fate, -1)]
    assert Fate[fate.upper()].setting_of("b").endswith(list(settings)[-1].removeprefix("b__"))


def test_partners_and_rivals_come_with_their_distances():
    b = estimate([[1, 0], [0, 3], [0, 50]], labels=[0, 0, 7])
    entries = cycle_of(Rig(), a=estimate([[0, 0], [0, 49]], labels=[1, 1]), b=b).provenance
    assert (entries.partners.tolist(), entries.rivals.tolist()) == (
        [2, -1, 0, -1, -1],
        [3, 4, -1, 0, 1],
    )
    assert_allclose([entries.partner_distances[0], entries.rival_distances[0]], np.sqrt([0.5, 4.5]))
    assert [entries.rejection_names[at] for at in entries.rejections[:2]] == [
        "taken",
        "other_class",
    ]


def test_shares_are_the_weights_that_the_barycenter_used():
    sent = {"a": estimate([0, 0], 4.0), "b": estimate([1, 0], 1.0)}
    assert_allclose(cycle_of(Rig(b__weight=3), **sent).provenance.shares, [0.25, 0.75])
    assert_allclose(cycle_of(Rig(weighting="trace"), **sent).provenance.shares, [0, 1], atol=1e-6)


def test_an_output_frame_that_is_out_of_reach_withholds_everything():
    rig = Rig(frame="base_link", fixed_frame="map")
    assert told(rig, a=estimate([0, 0])) == [("no_transform", -1)]


def test_a_track_that_is_held_but_not_averaged_says_so():
    rig = Rig()
    for step in range(12):
        time, glitch = 10 + step / 10, 9.0 * (step == 11)
        sent = [estimate([0, 0, vx, 0], 0.2, "x y vx vy", time) for vx in (0, glitch)]
        entries = cycle_of(rig, time, a=sent[0], b=sent[1]).provenance
    assert (entries.fates[1], entries.outputs[1], entries.shares[1]) == (Fate.HELD, 0, 0)
