"""Reduce mode: what it judges a merge by, and what it does when the time runs out."""

import numpy as np
import pytest
from engine_rig import Rig, estimate
from numpy.testing import assert_allclose
from textbook import random_components

from benchmarks import printed
from gauss_bary_ros.core import Mixture, reduce_mixture

LANES = 50.0 * np.arange(80)


def reducer(inputs="a b", **settings):
    return Rig(inputs, mode="reduce", **settings)


def sent(weights, means, covariances, fields="x y"):
    return estimate(means, covariances, fields, weights=weights)


def parts_of(mixture):
    return mixture.weights, mixture.means, mixture.covariances


def test_the_default_measure_keeps_the_moments():
    fused = reducer(max_components=1).fused(a=estimate([[-3, 0], [3, 0]]))
    assert_allclose(fused.covariances, [np.diag([10, 1])])


def test_an_input_of_little_weight_is_merged_first():
    """By weight alone, the pair 5 m apart is cheaper than the pair 8 m apart."""
    inputs = {"a": estimate([[0, 0], [5, 0], [100, 0]]), "b": estimate([108, 0])}
    assert_allclose(reducer(max_components=3).fused(**inputs).weights, [2, 1, 1])
    assert_allclose(reducer(max_components=3, b__weight=0.01).fused(**inputs).weights, [1, 1, 2])


@pytest.mark.parametrize("time_budget", [0.0, 1e-9])
@pytest.mark.parametrize(("flips", "yaw"), [(False, -3.13), (True, 0.01)])
def test_headings_meet_across_the_cut(flips, yaw, time_budget):
    """Ten headings at each place: only the first of a has a twin, which lies beyond ±π."""
    places, turns = np.repeat(LANES[:20], 10), np.tile(np.arange(10), 20)
    own = np.column_stack([places, 0 * places, 3.13 - 0.3 * turns])
    twins = np.column_stack([LANES[:20], np.zeros(20), np.full(20, yaw)])
    rig = reducer(max_components=200, b__heading_flips=flips, time_budget=time_budget)
    fused = rig.fused(
        a=estimate(own, [1, 1, 1e-3], "x y yaw"), b=estimate(twins, [1, 1, 1e-3], "x y yaw")
    )
    assert_allclose(fused.weights, 1 + (turns == 0))
    assert_allclose(np.cos(fused.means[turns == 0, 2]), -1, atol=1e-3)


@pytest.mark.parametrize("measure", ["forward_kl", "l2", "wasserstein"])
def test_many_partial_states_join_the_complete_ones_of_their_class(measure):
    tracks = np.column_stack(
        [np.repeat(LANES, 2), np.zeros(160), np.tile([-5, 5], 80), np.ones(160)]
    )
    labels = np.tile([1, 2], 80)
    fused = reducer(measure=measure, max_components=160).fused(
        a=estimate(tracks, fields="x y vx vy", labels=labels),
        b=estimate(tracks[:, :2] + [0, 0.2], labels=labels),
    )
    assert_allclose(fused.means, tracks + np.array([0, 0.1, 0, 0]), atol=1e-4)
    assert fused.labels.tolist() == labels.tolist()


@pytest.mark.parametrize("measure", ["forward_kl", "reverse_kl"])
def test_exact_greedy_takes_the_greedy_order(measure):
    parts = random_components(0, 200, 2, spread=4.0)
    greedy = reduce_mixture(Mixture(*parts), 20, measure, exact_greedy=True).mixture
    rig = reducer(measure=measure, max_components=20, exact_greedy=True)
    assert_allclose(rig.fused(a=sent(*parts)).means, greedy.means)
    rig.engine.reconfigure(rig.engine.settings.changed({"exact_greedy": False}))
    assert not np.allclose(rig.fused().means, greedy.means)


@pytest.mark.parametrize("budget", [0, 2000])
@pytest.mark.parametrize("spread", [1.0, 2.0, 8.0])
def test_l2_has_no_more_squared_error_than_forward_kl(spread, budget):
    parts = random_components(1, 60, 2, spread)
    l2, matched = (
        reducer(measure=name, max_components=8, iteration_budget=budget).fused(a=sent(*parts))
        for name in ("l2", "forward_kl")
    )
    errors = [printed.squared_error(parts, parts_of(fused)) for fused in (l2, matched)]
    assert errors[0] <= errors[1] * (1 + 1e-9)
    assert spread < 8 or not budget or errors[0] < 0.9 * errors[1]


@pytest.mark.parametrize("measure", ["forward_kl", "l2"])
def test_out_of_time_it_keeps_the_count_and_the_weight_and_says_so(measure):
    parts = random_components(2, 300, 2, spread=9.0)
    rig = reducer(measure=measure, max_components=30, time_budget=1e-9)
    cycle = rig.cycle(a=sent(*parts))
    assert (len(cycle.fused), cycle.out_of_time) == (30, True)
    assert cycle.fused.weights.sum() == pytest.approx(parts[0].sum())
    (notice,) = cycle.notices
    assert notice.cause.value == "cut_short"
    assert "raise time_budget" in notice.text

    rig.engine.reconfigure(rig.engine.settings.changed({"time_budget": 60.0}))
    cycle = rig.cycle()
    assert (cycle.out_of_time, cycle.notices) == (False, ())
    assert_allclose(cycle.fused.weights, reduce_mixture(Mixture(*parts), 30).mixture.weights)
