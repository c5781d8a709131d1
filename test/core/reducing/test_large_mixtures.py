"""Reduction of many components: near the greedy result, for little work, and on time."""

import itertools
import time
import tracemalloc

import numpy as np
import pytest
from textbook import random_components

from benchmarks import printed
from gauss_bary_ros.core import Mixture, barycenters, reduce_mixture
from gauss_bary_ros.core._reducing._merging import Merging
from gauss_bary_ros.core._solving._runs import Runs

pytestmark = pytest.mark.filterwarnings("error")


def scattered(seed, count, size=4, reach=15.0):
    weights, means, covariances = random_components(seed, count, size)
    return weights, np.random.default_rng(seed).uniform(-reach, reach, means.shape), covariances


def objects_seen(times, objects, size=4):
    """Return components about objects that lie 40 σ apart on a grid, and the object of each."""
    weights, means, covariances = random_components(0, times * objects, size)
    truth = np.arange(times * objects) % objects
    means[:, :2] += 40.0 * np.column_stack(np.divmod(truth, int(objects**0.5)))
    return (weights, means, covariances), truth


def on_a_line(positions, weights=1.0):
    count = len(positions)
    return np.broadcast_to(weights, count), np.reshape(positions, (-1, 1)), np.ones((count, 1, 1))


def total_cost(result):
    return result.costs @ result.mixture.weights


def error(original, result):
    reduced = result.mixture
    return printed.squared_error(original, (reduced.weights, reduced.means, reduced.covariances))


@pytest.fixture
def priced(monkeypatch):
    """The number of pairs in each batch that is priced, which is one a round."""
    batches, costs = [], Merging.costs

    def counting(self, clusters, firsts, seconds):
        batches.append(len(firsts))
        return costs(self, clusters, firsts, seconds)

    monkeypatch.setattr(Merging, "costs", counting)
    return batches


def beside_runnalls(parts, count):
    """Return the squared error and the cost, each over that of the greedy order."""
    ours, greedy = (reduce_mixture(Mixture(*parts), count, exact_greedy=e) for e in (False, True))
    return error(parts, ours) / error(parts, greedy), total_cost(ours) / total_cost(greedy)


@pytest.mark.parametrize(("units", "origin"), [(np.ones(6), 0.0), (np.logspace(-4, 1, 6), 5e6)])
def test_the_error_is_within_a_twentieth_of_runnalls_in_any_units(units, origin):
    weights, means, covariances = scattered(0, 300, 6)
    parts = weights, means * units + origin, covariances * np.outer(units, units)
    squared_error, cost = beside_runnalls(parts, 75)
    assert squared_error < 1.05
    assert cost < 1.02


def test_weights_of_all_sizes_are_merged_as_well_as_by_runnalls():
    """One early choice moves such a mixture's error by a tenth either way, so take the mean."""
    ratios = []
    for seed in range(6):
        weights = 10 ** np.random.default_rng(seed).uniform(-3, 0, 200)
        ratios.append(beside_runnalls((weights, *scattered(seed, 200)[1:]), 40))
    assert (np.mean(ratios, axis=0) < [1.05, 1.02]).all()


@pytest.mark.parametrize(("size", "decades", "count", "share"), [(2, 0, 20, 0.7), (4, 6, 60, 0.82)])
def test_most_clusters_are_the_very_ones_of_the_greedy_order(size, decades, count, share):
    same = 0
    for seed in range(5):
        weights, *components = scattered(seed, 200, size)
        if decades:
            weights = 10 ** np.random.default_rng(seed).uniform(-decades, 0, 200)
        mixture = Mixture(weights, *components)
        results = (reduce_mixture(mixture, count, exact_greedy=e) for e in (False, True))
        same += len(np.intersect1d(*(result.mixture.weights for result in results)))
    assert same > share * 5 * count


@pytest.mark.parametrize("measure", ["reverse_kl", "wasserstein"])
def test_other_measures_choose_the_clusters_by_their_own_cost(measure):
    weights, means, covariances = scattered(2, 200, reach=5.0)
    units = np.array([100.0, 100.0, 1.0, 1.0])
    mixture = Mixture(weights, means * units, covariances * np.outer(units, units))
    ours, greedy = (reduce_mixture(mixture, 50, measure, exact_greedy=e) for e in (False, True))
    assert total_cost(ours) < 1.05 * total_cost(greedy)


def test_a_cost_that_levels_off_leaves_many_components_to_runnalls():
    mixture = Mixture(*scattered(0, 120, 6))
    robust, runnalls = (
        reduce_mixture(mixture, 30, name, max_iterations=0) for name in ("h2", "fkl")
    )
    np.testing.assert_array_equal(robust.assignment, runnalls.assignment)


def test_up_to_a_hundred_components_keep_the_greedy_order():
    for seed in range(3):
        mixture = Mixture(*scattered(seed, 100, reach=3.0))
        ours, greedy = (reduce_mixture(mixture, 10, exact_greedy=e) for e in (False, True))
        np.testing.assert_array_equal(ours.assignment, greedy.assignment)


@pytest.mark.parametrize(
    ("measure", "times", "objects"),
    [("l2", 4, 100), ("hellinger", 4, 50), ("wasserstein", 30, 9), ("forward_kl", 4, 900)],
)
def test_separate_objects_are_never_mixed(measure, times, objects):
    parts, truth = objects_seen(times, objects)
    result = reduce_mixture(Mixture(*parts), objects, measure)
    np.testing.assert_array_equal(result.assignment, truth)


def test_a_crowd_does_not_spill_over_to_lone_objects():
    positions = np.concatenate([1e3 + 30.0 * np.arange(40), np.linspace(0.0, 3.0, 2000)])
    weights = np.repeat([1.0, 1e-3], [40, 2000])
    result = reduce_mixture(Mixture(*on_a_line(positions, weights)), 41)
    np.testing.assert_array_equal(result.assignment, np.minimum(np.arange(2040), 40))


def test_covariances_alone_can_tell_the_clusters():
    truth, random = np.arange(300) % 3, np.random.default_rng(0)
    shapes = np.array([[[1, 0.95], [0.95, 1]], [[1, -0.95], [-0.95, 1]], 100 * np.eye(2)])
    covariances = shapes[truth] * random.uniform(0.9, 1.1, (300, 1, 1))
    result = reduce_mixture(
        Mixture(np.ones(300), 0.01 * random.normal(size=(300, 2)), covariances), 3
    )
    np.testing.assert_array_equal(result.assignment, truth)


def test_negligible_components_join_their_nearest():
    (weights, means, covariances), truth = objects_seen(2, 100)
    weights[100:] *= 1e-12
    result = reduce_mixture(Mixture(weights[:101], means[:101], covariances[:101]), 100)
    np.testing.assert_array_equal(result.assignment, truth[:101])


@pytest.mark.parametrize("measure", ["forward_kl", "l2"])
@pytest.mark.parametrize("count", [None, 150, 30])
def test_a_cost_bound_is_in_the_measures_own_units(measure, count):
    """Twins cost next to nothing. Strangers cost 15.6 by Runnalls' bound, and 1.11 in l2."""
    positions = np.repeat(100.0 * np.arange(60), 2) + np.tile([0.0, 0.01], 60)
    bound = {"forward_kl": 15.0, "l2": 1.05}[measure]
    mixture = Mixture(*on_a_line(positions))
    result = reduce_mixture(mixture, count, measure, max_merge_cost=bound / 4)
    assert len(result.mixture) == min(count or 60, 60)
    np.testing.assert_array_equal(result.assignment[::2], result.assignment[1::2])
    below, above = (
        reduce_mixture(mixture, None, measure, max_merge_cost=s * bound) for s in (1, 1.1)
    )
    assert len(below.mixture) == 60 > len(above.mixture)


@pytest.mark.parametrize("time_budget", [None, 1e-9])
@pytest.mark.parametrize(("count", "classes", "reach"), [(300, 4, 0), (300, 4, 9), (3300, 1100, 9)])
def test_classes_never_mix_and_each_can_become_one(count, classes, reach, time_budget):
    weights, means, _ = scattered(3, count, 2, reach)
    labels = np.arange(count) % (classes + 1)
    weights[labels == 0] += 1.0
    mixture = Mixture(weights, means, np.tile(np.eye(2), (count, 1, 1)))
    result = reduce_mixture(mixture, 1, labels=labels, time_budget=time_budget)
    assert sorted(result.labels) == list(range(1, classes + 1))
    np.testing.assert_array_equal(result.labels[result.assignment][labels > 0], labels[labels > 0])


def test_among_many_classes_each_finds_its_own_neighbours():
    mixture, labels = Mixture(*scattered(0, 1500, 2, 500.0)), 1 + np.arange(1500) % 60
    ours, greedy = (
        reduce_mixture(mixture, 1000, labels=labels, exact_greedy=e) for e in (False, True)
    )
    assert total_cost(ours) < 1.002 * total_cost(greedy)


def test_the_work_grows_with_the_count_and_not_its_square(priced):
    for count in (300, 3000):
        priced.clear()
        reduce_mixture(Mixture(*scattered(4, count)), count // 10)
        assert sum(priced) < 22 * count
        assert len(priced) < 15


@pytest.mark.parametrize(("count", "exact_greedy"), [(8000, False), (4200, True)])
def test_memory_does_not_grow_with_the_square(count, exact_greedy):
    mixture = Mixture(*scattered(0, count, 1 if exact_greedy else 4))
    tracemalloc.start()
    reduce_mixture(mixture, count - 50, exact_greedy=exact_greedy)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * count


def test_large_clusters_are_solved_from_few_starts():
    (weights, means, covariances), truth = objects_seen(30, 4)
    mixture = Mixture(weights, means, covariances)
    result, every = reduce_mixture(mixture, 4, "h2"), barycenters(mixture, truth, "h2")
    np.testing.assert_allclose(result.costs, every.costs)
    assert result.iterations < 0.6 * every.iterations.sum()


AWKWARD = {
    "identical": lambda: on_a_line(np.zeros(600)),
    "evenly spaced": lambda: on_a_line(np.arange(600.0)),
    "ever sparser": lambda: on_a_line(np.geomspace(1.0, 1e6, 600)),
    "weights over 300 orders": lambda: on_a_line(
        np.random.default_rng(0).uniform(0, 100, 600), np.logspace(0, -300, 600)
    ),
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_mixtures_take_few_rounds_and_lose_little(kind, priced):
    mixture = Mixture(*AWKWARD[kind]())
    ours = reduce_mixture(mixture, 60)
    assert len(priced) < 60
    assert len(ours.mixture) == 60
    assert (
        total_cost(ours) < 1.1 * total_cost(reduce_mixture(mixture, 60, exact_greedy=True)) + 1e-9
    )


@pytest.mark.parametrize("time_budget", [None, 1e-9])
@pytest.mark.parametrize("measure", ["forward_kl", "wasserstein", "l2"])
def test_components_beyond_floating_point_leave_the_others_alone(measure, time_budget):
    (weights, means, covariances), truth = objects_seen(4, 50)
    means[::50], covariances[1::50] = 1e200, 1e-200 * covariances[1::50]
    result = reduce_mixture(
        Mixture(weights, means, covariances), 57, measure, time_budget=time_budget
    )
    assert len(result.mixture) == 57
    assert not np.isnan(result.costs).any()
    ordinary = truth > 1
    assert len(set(zip(result.assignment[ordinary], truth[ordinary], strict=True))) == len(
        set(result.assignment[ordinary])
    )


@pytest.mark.parametrize("exact_greedy", [False, True])
@pytest.mark.parametrize("checks", [1, 4, 8])
def test_out_of_time_it_stops_pricing_and_still_reaches_the_count(
    checks, exact_greedy, monkeypatch
):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))  # A second for each look.
    parts, truth = objects_seen(4, 100, size=8)
    result = reduce_mixture(Mixture(*parts), 100, time_budget=checks, exact_greedy=exact_greedy)
    assert not result.converged.any()
    assert next(ticks) < checks + 4
    np.testing.assert_array_equal(result.assignment, truth)
    np.testing.assert_allclose(result.mixture.weights, np.bincount(truth, parts[0]))


def test_without_time_to_compare_them_l2_gives_the_moment_matches_and_says_so(monkeypatch):
    """Identical pairs converge in one step. The clock jumps only after the last of those."""
    mixture, step = Mixture(*on_a_line([0.0, 0.0, 9.0, 9.0])), Runs.step

    def slow_step(self, rows):
        step(self, rows)
        monkeypatch.setattr(time, "monotonic", lambda: np.inf)

    monkeypatch.setattr(Runs, "step", slow_step)
    result = reduce_mixture(mixture, 2, "l2", time_budget=600.0)
    np.testing.assert_allclose(result.mixture.means.ravel(), [0, 9])
    assert not result.converged.any()


def test_only_time_cuts_merging_short():
    mixture = Mixture(*scattered(5, 200))
    assert reduce_mixture(mixture, 20, time_budget=600.0, iteration_budget=0).converged.all()


def test_hurried_merging_spares_the_heavy_and_builds_no_chain():
    grid = reduce_mixture(Mixture(*on_a_line(np.arange(400.0))), 200, time_budget=1e-9)
    assert np.bincount(grid.assignment).max() < 10
    parts = on_a_line([0.0, 5.0, 100.0, 110.0], [1.0, 1.0, 1.0, 1e-3])
    assert reduce_mixture(Mixture(*parts), 3, time_budget=1e-9).assignment.tolist() == [0, 1, 2, 2]


def test_where_clusters_overlap_l2_keeps_the_moment_matches_that_serve_better():
    parts = scattered(0, 60, 1, 2.0)
    l2, matched = (reduce_mixture(Mixture(*parts), 20, name) for name in ("l2", "forward_kl"))
    every = barycenters(Mixture(*parts), matched.assignment, "l2")
    all_taken = matched.mixture.weights, every.means, every.covariances
    assert error(parts, l2) < 0.8 * min(
        error(parts, matched), printed.squared_error(parts, all_taken)
    )


@pytest.mark.parametrize("budget", [None, 0])
@pytest.mark.parametrize(
    ("count", "kept", "size", "reach"),
    [(12, 4, 1, 2.0), (60, 10, 2, 2.0), (60, 30, 4, 1.0), (200, 20, 1, 9.0), (200, 40, 4, 9.0)],
)
def test_l2_never_has_more_squared_error_than_forward_kl(count, kept, size, reach, budget):
    for seed in range(3):
        parts = scattered(seed, count, size, reach)
        l2, matched = (
            error(parts, reduce_mixture(Mixture(*parts), kept, measure, iteration_budget=budget))
            for measure in ("l2", "forward_kl")
        )
        assert l2 <= matched * (1 + 1e-9)
        assert budget == 0 or size == 1 or l2 < matched
