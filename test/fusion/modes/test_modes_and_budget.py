"""Reduce and barycenter modes, and the budget across cycles."""

import numpy as np
import pytest
from engine_rig import MODES, Rig, estimate
from numpy.testing import assert_allclose

from benchmarks import printed
from gauss_bary_ros.core._measures import Measure


def test_reduce_pools_the_inputs_and_conserves_their_weight():
    rig = Rig(mode="reduce", measure="forward_kl", max_components=2)
    fused = rig.fused(a=estimate([[0, 0], [50, 0]], weights=1.5), b=estimate([2, 0], weights=0.5))
    assert_allclose(fused.weights, [2.0, 1.5])
    assert_allclose(fused.means, [[0.5, 0], [50, 0]])
    assert len(fused.ids) == 0


def test_reduce_by_cost_and_by_pruning():
    sent = estimate([[0, 0], [0.1, 0], [50, 0], [90, 0]], weights=[1, 1, 2, 0.04])
    assert_allclose(Rig(mode="reduce", max_merge_cost=0.1).fused(a=sent).weights, [2, 2, 0.04])
    assert_allclose(Rig(mode="reduce", prune_weight=0.1).fused(a=sent).weights, [1.01, 1.01, 2.02])


def test_barycenter_mode_gives_figure_2_of_the_paper():
    sent = estimate([-1, 0, 3.5], [[[0.05]], [[0.1]], [[0.15]]], "x", weights=[0.2, 0.3, 0.4])
    fused = Rig(mode="barycenter", measure="hellinger").fused(a=sent)
    assert (fused.means.item(), fused.covariances.item()) == pytest.approx(
        (1.4968, 3.7277), abs=2e-4
    )


def test_barycenter_mode_leaves_out_another_class_and_says_so():
    rig = Rig(mode="barycenter")
    cycle = rig.cycle(a=estimate([0, 0], labels=[1]), b=estimate([9, 9], weights=0.5, labels=[2]))
    assert_allclose(cycle.fused.means, [[0, 0]])
    assert [(notice.input, notice.cause.value) for notice in cycle.notices] == [
        ("b", "other_class")
    ]


def scene(count, time=10.0, speed=0.0):
    """Three inputs that disagree about each of `count` objects."""
    random = np.random.default_rng(0)
    factors = random.normal(size=(3, count, 2, 2))
    means = random.normal(size=(3, count, 2)) + 100.0 * np.arange(count)[:, None] + speed * time
    covariances = factors @ factors.swapaxes(2, 3) + np.eye(2)
    return {name: estimate(means[at], covariances[at], stamp=time) for at, name in enumerate("abc")}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("budget", [0, 3, 25])
def test_a_cycle_keeps_its_budget(mode, budget):
    cycle = Rig("a b c", mode=mode, measure="l2", iteration_budget=budget, max_components=6).cycle(
        **scene(6)
    )
    assert cycle.iterations.sum() == cycle.iterations_spent == budget


@pytest.mark.parametrize("measure", ["bhattacharyya", "wasserstein", "jeffreys", "hellinger"])
def test_a_tight_budget_converges_over_cycles_and_starves_nobody(measure):
    rig, served = Rig("a b c", measure=measure, iteration_budget=4), np.zeros(10)
    for tick in range(80):
        sent = scene(10, 10 + tick / 10, speed=3.0)
        cycle = rig.cycle(10 + tick / 10, **sent)
        served += cycle.iterations
        assert tick < 6 or served.all()
    for row in range(10):
        parts = (
            np.full(3, 1 / 3),
            *(
                np.array([getattr(e, name)[row] for e in sent.values()])
                for name in ("means", "covariances")
            ),
        )
        mean, covariance, _ = printed.iterate(
            printed.step_of(measure), *parts, printed.moment_match(*parts), 1e-11
        )
        assert_allclose(cycle.fused.means[row], mean, atol=1e-4, rtol=0)
        assert_allclose(cycle.fused.covariances[row], covariance, atol=1e-4)


def test_a_warm_cycle_takes_fewer_steps():
    rig = Rig("a b c", measure="bhattacharyya")
    cold, warm = (rig.cycle(time, **scene(10, time, speed=3.0)) for time in (10.0, 10.1))
    assert warm.converged.all()
    assert warm.iterations_spent < cold.iterations_spent / 2


@pytest.mark.parametrize("limit", [{"iteration_budget": 1}, {"max_iterations": 1}])
def test_under_a_tight_limit_a_stale_warm_start_gives_way_to_the_closed_form(limit):
    rig = Rig(mode="barycenter", measure="bhattacharyya", **limit)
    for _ in range(9):
        rig.cycle(a=estimate([[0, 0], [3, 0]], [0.01 * np.eye(2), 100 * np.eye(2)]))
    fused = rig.fused(a=estimate([[1, 0], [1, 0]]))
    assert_allclose(fused.covariances, [np.eye(2)], atol=1e-9)


@pytest.mark.parametrize(("time_budget", "priced"), [(0.0, 0), (60.0, 2)])
def test_a_warm_start_is_not_priced_where_steps_are_assured(time_budget, priced, monkeypatch):
    calls, costs = [], Measure.costs
    monkeypatch.setattr(Measure, "costs", lambda *given: calls.append(given) or costs(*given))
    rig = Rig("a b c", measure="bhattacharyya", time_budget=time_budget)
    for time in (10.0, 10.1):
        assert rig.cycle(time, **scene(10, time, speed=3.0)).converged.all()
    assert len(calls) == priced


@pytest.mark.parametrize("budget", [1, 2000])
def test_a_warm_start_does_not_hold_a_stale_minimum(budget):
    rig = Rig(mode="barycenter", measure="hellinger", iteration_budget=budget)
    for weights, winner in (([0.6, 0.4], 0), ([0.4, 0.6], 100)):
        fused = rig.fused(a=estimate([[0, 0], [100, 0]], weights=weights))
        assert_allclose(fused.means, [[winner, 0]], atol=1e-6)


def test_the_time_budget_is_reported():
    cycle = Rig("a b c", measure="bhattacharyya", time_budget=1e-9).cycle(**scene(3))
    assert (cycle.iterations_spent, cycle.out_of_time) == (0, True)


def test_settings_changed_at_run_time_take_effect():
    rig = Rig("a b c", measure="bhattacharyya")
    spent = [rig.cycle(**scene(5)).iterations_spent]
    for change in ({"measure": "cs", "accelerate": False}, {"measure": "b", "tolerance": 0.01}):
        rig.engine.reconfigure(rig.engine.settings.changed(change))
        spent.append(rig.cycle().iterations_spent)
    assert spent[0] < spent[1] > spent[2]


@pytest.mark.parametrize("limit", ["iteration_budget", "max_iterations"])
@pytest.mark.parametrize("budget", [2, 10])
def test_a_tight_budget_finds_a_minimum_whose_start_looks_worse(limit, budget):
    parts = (
        np.array([0.8, 0.5, 0.5]),
        np.array([[0, 0], [12, 0], [13.5, 1]]),
        np.tile(np.eye(2), (3, 1, 1)),
    )
    best, *_ = printed.iterate(printed.step_of("l2"), *parts, (parts[1][1], np.eye(2)), 1e-9)
    rig = Rig(mode="barycenter", measure="l2", **{limit: budget})
    for _ in range(60):
        cycle = rig.cycle(a=estimate(parts[1], weights=parts[0]))
        assert cycle.iterations.sum() == cycle.iterations_spent <= budget
    assert_allclose(cycle.fused.means[0], best, atol=1e-4)
