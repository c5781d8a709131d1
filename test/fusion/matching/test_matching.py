"""Fuse mode: which components are one object, and what that object weighs."""

import itertools

import numpy as np
import pytest
from engine_rig import ALL_MEASURES, Rig, estimate
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment, minimize

from gauss_bary_ros.fusion._matching._assignment import assign


def test_assignment_is_optimal_where_nearest_first_is_not():
    fused = Rig().fused(a=estimate([[0, 0], [1, 0]]), b=estimate([[0.6, 0], [1.7, 0]]))
    assert_allclose(fused.means[:, 0], [0.3, 1.35])


@pytest.mark.parametrize(("count", "pairs"), [(12, 40), (900, 800)])
def test_sparse_assignment_gains_as_much_as_the_dense_one(count, pairs):
    random = np.random.default_rng(0)
    firsts, seconds = np.divmod(random.choice(count**2, pairs, replace=False), count)
    table = np.zeros((count, count))
    table[firsts, seconds] = random.uniform(-0.2, 1.0, pairs)
    places = assign(firsts, seconds, table[firsts, seconds])
    chosen = firsts[places], seconds[places]
    useful = np.maximum(table, 0)
    assert table[chosen].sum() == pytest.approx(useful[linear_sum_assignment(-useful)].sum())
    assert all(len(set(side)) == len(side) for side in chosen)


def test_the_gate_separates():
    pair = {"a": estimate([0, 0]), "b": estimate([4, 0])}  # χ² = 8, which is 98.2% of 2 degrees.
    assert len(Rig(gate=0.98).fused(**pair)) == 2
    assert len(Rig(gate=0.985).fused(**pair)) == 1


def test_a_group_has_one_object_of_each_input_at_most():
    cycle = Rig().cycle(a=estimate([[0, 0], [0.1, 0]]), b=estimate([0, 0]))
    assert cycle.contributors.tolist() == [0b11, 0b01]


def test_the_order_of_inputs_does_not_matter():
    random = np.random.default_rng(0)
    sent = {name: estimate(random.uniform(0, 15, (6, 2))) for name in "abc"}
    first, *others = (Rig(" ".join(order)).fused(**sent) for order in itertools.permutations("abc"))
    for other in others:
        assert_allclose(other.means, first.means)
        assert other.ids.tolist() == first.ids.tolist()


def test_hundreds_of_objects_are_all_matched():
    grid = 20.0 * np.array(list(itertools.product(range(25), repeat=2)))
    fused = Rig().fused(a=estimate(grid), b=estimate(grid[::-1] + 1))
    assert_allclose(fused.means, grid + 0.5)


def test_hypotheses_of_one_id_are_one_object():
    fused = Rig().fused(a=estimate([[-1, 0], [3, 0]], weights=[0.6, 0.2], ids=[7, 7]))
    assert_allclose(fused.weights, [0.8])
    assert_allclose(fused.means, [[0, 0]], atol=1e-12)
    assert_allclose(fused.covariances, [np.diag([1 + 0.75 * 1 + 0.25 * 9, 1])])


def test_near_duplicates_without_ids_merge_with_their_mass():
    phd = estimate([[0, 0], [0.5, 0], [30, 0], [0.2, 0.1]], weights=[0.7, 0.4, 0.9, 0.2], ids=[])
    assert sorted(Rig().fused(a=phd).weights) == pytest.approx([0.9, 1.3])
    assert len(Rig(duplicate_distance=0).fused(a=phd)) == 4


def test_a_wide_birth_component_is_no_duplicate_of_a_track():
    phd = estimate([[0, 0], [1, 0]], [np.eye(2), 1e4 * np.eye(2)], weights=[1.0, 0.05], ids=[])
    assert len(Rig().fused(a=phd)) == 2


def test_different_known_classes_stay_apart_even_through_an_unknown_one():
    fused = Rig("a b c").fused(
        a=estimate([0, 0], 0.5), b=estimate([0, 0], labels=[1]), c=estimate([0, 0], labels=[2])
    )
    assert fused.labels.tolist() == [1, 2]


def test_an_object_that_one_sensor_sees_keeps_its_weight():
    rig = Rig(a__weight=0.2)
    fused = rig.fused(
        a=estimate([[0, 0], [50, 0]], weights=[0.6, 0.7]), b=estimate([0, 0], weights=0.8)
    )
    assert_allclose(fused.weights, [0.8, 0.7])


def test_a_confirming_source_refines_and_sustains_but_never_introduces():
    rig = Rig(b__starts_tracks=False, a__timeout=0.15)
    assert len(rig.fused(9.9, b=estimate([[1, 0], [90, 0]], stamp=9.9))) == 0
    both = rig.fused(a=estimate([0, 0]), b=estimate([[1, 0], [90, 0]]))
    assert_allclose(both.means, [[0.5, 0]])
    for time in np.arange(10.2, 15.0, 0.2):
        alone = rig.fused(time, b=estimate([[1, 0], [90, 0]], stamp=time))
        assert alone.ids.tolist() == both.ids.tolist()
    assert_allclose(alone.means, [[1, 0]])


def test_confirm_weight_keeps_a_confirming_source_from_raising_a_tentative_track():
    rig = Rig(b__starts_tracks=False, confirm_weight=0.5)
    assert_allclose(rig.fused(a=estimate([0, 0], weights=0.1), b=estimate([0, 0])).weights, [0.1])
    assert len(rig.fused(10.1, a=estimate([], stamp=10.1))) == 0


def test_weight_sets_trust_and_zero_mutes():
    pair = {"a": estimate([0, 0]), "b": estimate([1, 0])}
    assert_allclose(Rig(b__weight=3).fused(**pair).means, [[0.75, 0]])
    muted = Rig(b__weight=0).cycle(**pair)
    assert_allclose(muted.fused.means, [[0, 0]])
    assert muted.inputs[1].state == "muted"


@pytest.mark.parametrize(
    ("weighting", "size"), [("determinant", np.linalg.det), ("trace", np.trace)]
)
@pytest.mark.parametrize("seed", range(4))
def test_covariance_intersection_finds_the_least_covariance(weighting, size, seed):
    factors = np.random.default_rng(seed).normal(size=(4, 3, 3))
    covariances = factors @ factors.swapaxes(1, 2) + 0.1 * np.eye(3)
    sent = {
        name: estimate([0, 0, 0], own, "x y z")
        for name, own in zip("abcd", covariances, strict=True)
    }
    best = minimize(
        lambda w: np.log(size(np.linalg.inv(np.tensordot(w, np.linalg.inv(covariances), 1)))),
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    fused = Rig("a b c d", weighting=weighting).fused(**sent)
    assert np.log(size(fused.covariances[0])) == pytest.approx(best.fun, abs=1e-8)


@pytest.mark.parametrize(
    "settings", [{"measure": name} for name in ALL_MEASURES] + [{"weighting": "trace"}]
)
def test_the_same_estimate_twice_never_shrinks_the_covariance(settings):
    same, rig = estimate([1, 2], [[2, 0.5], [0.5, 1]], weights=0.7), Rig(**settings)
    rig.cycle(a=same)
    fused = rig.fused(a=same, b=same)
    assert_allclose(fused.covariances, same.covariances)
    assert_allclose(fused.weights, [0.7])


def test_a_large_unreduced_phd_becomes_its_targets():
    random = np.random.default_rng(0)
    means = np.repeat(50.0 * np.arange(10), 100)[:, None] + 0.2 * random.normal(size=(1000, 2))
    weights = random.dirichlet(np.ones(100), 10).ravel()
    assert_allclose(Rig().fused(a=estimate(means, weights=weights, ids=[])).weights, np.ones(10))


def test_a_component_without_a_position_does_not_spoil_a_large_match():
    states = np.column_stack([20.0 * np.arange(300), np.zeros((300, 2))])
    a, b = (estimate(states, fields="x y vx") for _ in "ab")
    b.covariances[7, :2, :2] = -np.eye(2)
    assert_allclose(np.sort(Rig().fused(a=a, b=b).means[:, 0]), states[:, 0], atol=1e-9)


def test_a_coarse_track_does_not_join_two_precise_ones_that_disagree():
    coarse = estimate([4, 0, 0, 0], 25.0, "x y vx vy")
    fused = Rig("a b c").fused(a=coarse, b=estimate([0, 0], 0.01), c=estimate([8, 0], 0.01))
    assert_allclose(fused.means[:, 0], [0, 8], atol=0.01)


def test_a_confirming_source_cannot_introduce_an_object_by_reusing_an_id():
    rig = Rig(b__starts_tracks=False)
    rig.cycle(a=estimate([0, 0]), b=estimate([0, 0]))
    assert len(rig.fused(10.1, a=estimate([], stamp=10.1), b=estimate([500, 300], stamp=10.1))) == 0


def test_a_cluster_too_large_for_one_table_is_still_matched_one_to_one():
    firsts, seconds = np.arange(1200).repeat(2), np.arange(1, 2401) // 2
    places = assign(firsts, seconds, np.ones(2400))
    assert len(set(firsts[places])) == len(set(seconds[places])) == len(places) >= 1195


def test_in_a_large_set_the_match_need_not_be_the_nearest():
    places = np.array([[100 * k, 0.3 * j] for k in range(30) for j in range(10)])
    labels = np.tile(np.arange(1, 11), 30)
    sent = {"a": estimate(places, labels=labels), "b": estimate(places, labels=labels[::-1])}
    assert len(Rig().fused(**sent)) == 300


def test_a_newcomer_is_compared_with_the_sharpest_member():
    sent = {"a": estimate([4, 0], 25.0), "b": estimate([0, 0], 0.01), "c": estimate([8, 0], 0.01)}
    assert len(Rig("a b c").fused(**sent)) == 2


def test_a_vague_object_is_withheld_and_keeps_its_id():
    rig, shown = Rig(max_position_sigma=2.0), []
    for time, variance in zip(range(10, 14), (1.9, 2.1, 2.1, 1.9), strict=True):
        spreads = [variance * np.eye(2), np.eye(2)]
        cycle = rig.cycle(time, a=estimate([[0, 0], [50, 0]], spreads, stamp=time))
        assert len(cycle.contributors) == len(cycle.converged) == len(cycle.fused)
        shown.append(cycle.fused.ids.tolist())
    assert shown == [[1, 2], [2], [2], [1, 2]]


def test_an_object_without_a_position_is_vague():
    rig = Rig(max_position_sigma=2.0)
    assert len(rig.fused(a=estimate([0, 0]), b=estimate([1, 0], fields="vx vy"))) == 1


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_inputs_gives_sound_objects(seed):
    random = np.random.default_rng(seed)
    layouts = ["x y", "x y vx vy", "x y vx vy yaw length width", "vx vy", "x", "length"]
    switches = {
        f"{name}__{key}": random.random() < 0.3
        for name in "abc"
        for key in ("relays", "splits_objects")
    }
    rig = Rig("a b c", reference=str(random.choice(["", "a", "c"])), **switches)
    fields = dict(
        zip("abc", random.choice(layouts, 3, p=[0.2, 0.25, 0.4, 0.05, 0.05, 0.05]), strict=True)
    )
    for time in 10 + np.arange(40) / 10:
        sent = {}
        for name in random.choice(list("abc"), 2):
            count = random.integers(5)
            means = random.uniform(0, 5, (count, len(fields[name].split())))
            ids = random.integers(5, size=count) if name != "b" else []
            weights, labels = random.choice([0, 0.4, 1, 3], count), random.integers(3, size=count)
            sent[name] = estimate(means, 0.2, fields[name], time, weights, ids, labels)
        fused = rig.fused(time, **sent)
        assert len(set(fused.ids)) == len(fused) and (fused.weights >= 0).all()
        assert np.isfinite(fused.means).all()
        assert not len(fused) or np.linalg.eigvalsh(fused.covariances).min() > 0
