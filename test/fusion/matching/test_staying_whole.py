"""Tracks that have been one object stay one through brief disagreements."""

import numpy as np
import pytest
from engine_rig import Rig, estimate
from numpy.testing import assert_allclose

FIELDS = "x y vx vy yaw"
TIMES = 10 + np.arange(40) / 10


def car(time, label=1, **errors):
    state = {"x": 10 * (time - 10), "y": 0, "vx": 10, "vy": 0, "yaw": 0}
    means = [value + errors.get(name, 0) for name, value in state.items()]
    return estimate(means, [0.1, 0.1, 0.25, 0.25, 0.01], FIELDS, time, labels=[label])


def run(faulty="b", start=11.0, end=11.5, inputs="a b", ids=True, **fault):
    rig, outputs = Rig(inputs), []
    for time in TIMES:
        sent = {name: car(time) for name in inputs.split()}
        if start <= time < end:
            sent[faulty] = car(time, **fault)
        if not ids:
            sent = {
                n: estimate(e.means, e.covariances, FIELDS, time, 1, [], e.labels)
                for n, e in sent.items()
            }
        outputs.append(rig.fused(time, **sent))
    return outputs


def ids_of(outputs):
    return {tuple(fused.ids.tolist()) for fused in outputs}


@pytest.mark.parametrize(
    ("inputs", "faulty"), [("a b", "a"), ("a b", "b"), ("a b c", "a"), ("a b c", "b")]
)
@pytest.mark.parametrize("fault", [{"x": 3}, {"vx": 4.5}, {"vy": 30}, {"yaw": 2}], ids=str)
def test_one_wrong_field_neither_splits_nor_drags(inputs, faulty, fault):
    outputs = run(faulty, inputs=inputs, **fault)
    assert ids_of(outputs) == {(1,)}
    for time, fused in zip(TIMES, outputs, strict=True):
        assert_allclose(fused.means, car(time).means, atol=1e-9)


@pytest.mark.parametrize("faulty", "ab")
@pytest.mark.parametrize("fault", [{"x": 4, "y": 3}, {"y": -6}], ids=str)
def test_a_track_that_jumps_far_is_published_and_the_id_stays_on_course(faulty, fault):
    outputs = run(faulty, **fault)
    assert [len(outputs[at]) for at in (9, 10, 14, 16)] == [1, 2, 2, 1]
    for time, fused in zip(TIMES, outputs, strict=True):
        assert fused.ids[0] == 1
        assert_allclose(fused.means[:1], car(time).means, atol=1e-9)


@pytest.mark.parametrize("faulty", "ab")
@pytest.mark.parametrize(
    ("ids", "fault"), [(True, {"label": 2}), (False, {"label": 2}), (True, {"vx": 9})], ids=str
)
def test_a_flicker_changes_neither_id_nor_class(ids, faulty, fault):
    outputs = run(faulty, ids=ids, **fault)
    assert ids_of(outputs) == {(1,)}
    assert {fused.labels[0] for fused in outputs} == {1}


@pytest.mark.parametrize("fault", [{"label": 2}, {"vx": 9}], ids=str)
def test_a_lasting_disagreement_soon_splits(fault):
    counts = [len(fused) for fused in run(end=99, **fault)]
    assert counts[:15] == [1] * 15
    assert counts[30:] == [2] * 10


@pytest.mark.parametrize("fault", [{"y": 4, "vx": 9}, {"y": 4, "label": 2}], ids=str)
def test_two_disagreements_split_at_once(fault):
    assert len(run(**fault)[10]) == 2


def test_tracks_that_were_never_one_object_are_not_held():
    assert len(run(start=0, vx=9)[0]) == 2


def test_without_ids_a_neighbour_does_not_inherit_the_match():
    assert len(run(ids=False, y=4)[10]) == 2


def test_one_message_of_a_slow_input_is_brief():
    rig = Rig(b__timeout=3.0, process_noise=0.0)
    for time in (4.1, 6.1, 8.1):
        rig.cycle(time, a=car(time), b=car(time))
    rig.cycle(10.1, a=car(10.1), b=car(10.1, label=2))
    assert {len(rig.fused(time, a=car(time))) for time in TIMES[2:30]} == {1}


@pytest.mark.parametrize("offset", [2.0, 2.4, 2.8])  # The gate is at 2.5 m.
def test_a_pair_at_the_edge_of_the_gate_does_not_churn(offset):
    rig, random = Rig(), np.random.default_rng(0)
    times = 10 + np.arange(100) / 10
    errors = random.normal(offset, 0.28, 100)
    outputs = [rig.fused(t, a=car(t), b=car(t, x=e)) for t, e in zip(times, errors, strict=True)]
    counts = [len(fused) for fused in outputs]
    assert np.count_nonzero(np.diff(counts)) <= 2
    assert all(1 in fused.ids for fused in outputs)


def test_a_pair_that_drifts_apart_is_averaged_a_little_beyond_the_gate_and_then_parts():
    rig = Rig()
    for time in TIMES:
        gap = min(2 * (time - 10), 2.7)
        fused = rig.fused(time, a=car(time), b=car(time, y=gap))
        assert_allclose(fused.means[:, 1], [gap / 2])
    assert len(rig.fused(14.0, a=car(14.0), b=car(14.0, y=4.0))) == 2


def test_a_match_within_the_gate_beats_a_held_one():
    rig, lanes = Rig(), [[0, 0], [0, 3.5]]
    rig.cycle(a=estimate([*lanes, [50, 0], [90, 0]], 0.1), b=estimate(lanes, 0.1))
    cycle = rig.cycle(10.1, b=estimate(lanes, 0.1, stamp=10.1, ids=[2, 1]))
    assert cycle.fused.ids.tolist() == [1, 2, 3, 4]
    assert_allclose(cycle.fused.means[:2], lanes, atol=1e-9)


def test_last_cycles_match_survives_a_slightly_better_one():
    def partner(first, second):
        rig = Rig()
        rig.cycle(a=estimate([0, 0]), b=estimate([[0.5, 0], [-2, 0]]))
        cycle = rig.cycle(
            10.1, a=estimate([0, 0], stamp=10.1), b=estimate([[first, 0], [second, 0]], stamp=10.1)
        )
        return 2 * cycle.fused.means[cycle.contributors == 0b11, 0]

    assert partner(1.5, -1.0) == pytest.approx(1.5)
    assert partner(4.0, -1.0) == pytest.approx(-1.0)


def test_an_established_track_is_matched_before_a_nearer_tentative_one():
    b = estimate([[0.1, 0], [2, 0]], weights=[0.1, 0.95])
    assert_allclose(Rig().fused(a=estimate([0, 0]), b=b).means[:, 0], [2 * 0.95 / 1.95, 0.1])


def test_the_class_is_a_vote_over_inputs():
    sent = {
        name: estimate([0, 0], labels=[label]) for name, label in zip("abc", (3, 1, 1), strict=True)
    }
    assert Rig("a b c", class_groups="1 3").fused(**sent).labels.tolist() == [1]
    assert Rig("a b c", class_groups="1 3", a__weight=3).fused(**sent).labels.tolist() == [3]
    assert len(Rig("a b c", class_groups="1 2").fused(**sent)) == 2


def test_the_class_is_a_vote_over_time():
    rig, labels = Rig(), [1] * 10 + [2] * 3 + [0] * 2 + [1] * 45 + [2] * 10
    voted = [
        rig.fused(10 + k / 10, a=car(10 + k / 10, label)).labels[0]
        for k, label in enumerate(labels)
    ]
    assert voted[:63] == [1] * 63 and voted[-1] == 2


def test_old_votes_are_let_go():
    rig = Rig()
    for k in range(1, 60):
        rig.cycle(10.0 + k, a=car(10.0 + k, label=k))
    assert len(rig.engine._mode._votes._labels) < 10


def test_size_splits_neither_a_match_nor_an_identity():
    def sized(length, time, name):
        return estimate([0, 0, length, 2], 0.01, "x y length width", time, ids=[name])

    rig = Rig()
    assert rig.fused(a=sized(4, 10.0, 1), b=sized(12, 10.0, 1)).ids.tolist() == [1]
    assert rig.fused(10.1, a=sized(20, 10.1, 2), b=sized(20, 10.1, 2)).ids.tolist() == [1]


@pytest.mark.parametrize(("speed", "fields"), [(3, "x y vx vy"), (10, "x y vx vy"), (30, "x y")])
def test_objects_that_merely_pass_each_other_are_not_held(speed, fields):
    rig = Rig()
    for time in TIMES:
        state = [speed * (time - 12), 0, speed, 0]
        passing = estimate(state[: len(fields.split())], 0.1, fields, time)
        fused = rig.fused(time, a=passing, b=estimate([0, 1], 0.1, stamp=time))
        assert len(fused) == 2 or abs(state[0]) < 3.2


@pytest.mark.parametrize("turn", [0.6, 1.2, np.pi])
def test_a_wrong_heading_that_takes_the_velocity_along_neither_splits_nor_drags(turn):
    outputs = run(yaw=turn, vx=10 * np.cos(turn) - 10, vy=10 * np.sin(turn))
    for time, fused in zip(TIMES, outputs, strict=True):
        assert_allclose(fused.means, car(time).means, atol=1e-9)
