"""Reduction: the greedy order, the refinement, and what is conserved."""

import itertools

import numpy as np
import pytest
from textbook import CASES, cost, error, random_components

from benchmarks import printed
from gauss_bary_ros.core import Mixture, reduce_mixture

pytestmark = pytest.mark.filterwarnings("error")


def closed_form(measure, weights, means, covariances):
    if measure == "forward_kl":
        return printed.moment_match(weights, means, covariances)
    precisions = np.linalg.inv(covariances) * weights[:, None, None]
    covariance = np.linalg.inv(precisions.sum(axis=0))
    return covariance @ np.einsum("nij,nj->i", precisions, means), covariance


def solved(measure, alpha, weights, means, covariances):
    parts = weights / weights.sum(), means, covariances
    if measure.endswith("_kl"):
        return closed_form(measure, *parts)
    step = printed.step_of(measure, alpha)
    return printed.iterate(step, *parts, printed.moment_match(*parts), 1e-9)[:2]


def one_merge_at_a_time(measure, weights, means, covariances, count=1, bound=-1.0):
    """Return the clusters as sets of originals."""
    clusters = {
        frozenset([i]): part for i, part in enumerate(zip(weights, means, covariances, strict=True))
    }
    merges = {}
    while len(clusters) > 1:
        for pair in set(itertools.combinations(clusters, 2)) - set(merges):
            parts = [np.array(values) for values in zip(*map(clusters.get, pair), strict=True)]
            total, merged = parts[0].sum(), solved(measure, 0.5, *parts)
            merges[pair] = total * cost(measure, 0.5, *parts, *merged), (total, *merged)
        first, second = min(itertools.combinations(clusters, 2), key=lambda pair: merges[pair][0])
        if len(clusters) <= count and merges[first, second][0] > bound:
            break
        clusters[first | second] = merges[first, second][1]
        del clusters[first], clusters[second]
    return set(clusters)


def clusters_of(result):
    return {frozenset(np.flatnonzero(result.assignment == k)) for k in range(len(result.mixture))}


@pytest.mark.parametrize("measure", ["forward_kl", "reverse_kl"])
@pytest.mark.parametrize(("seed", "size", "count"), [(0, 1, 3), (1, 2, 10), (2, 4, 25)])
def test_closed_form_measures_merge_in_exact_greedy_order(measure, seed, size, count):
    parts = random_components(seed, 50, size, spread=3.0)
    result = reduce_mixture(Mixture(*parts), count, measure)
    assert clusters_of(result) == one_merge_at_a_time(measure, *parts, count)
    assert result.iterations == 0


@pytest.mark.parametrize("measure", ["wasserstein", "bhattacharyya", "jeffreys", "cauchy_schwarz"])
def test_exact_greedy_iterates_every_pair(measure):
    parts = random_components(3, 10, 2, spread=2.0)
    result = reduce_mixture(Mixture(*parts), 3, measure, exact_greedy=True)
    assert clusters_of(result) == one_merge_at_a_time(measure, *parts, 3)


@pytest.mark.parametrize(("count", "bound"), [(None, 0.3), (25, 0.3), (4, 0.3), (None, 0.0)])
def test_a_cost_bound_alone_or_beside_a_count(count, bound):
    parts = random_components(4, 30, 2, spread=2.0)
    result = reduce_mixture(Mixture(*parts), count, max_merge_cost=bound)
    assert clusters_of(result) == one_merge_at_a_time("forward_kl", *parts, count or 30, bound)


@pytest.mark.parametrize(("measure", "alpha"), CASES)
def test_each_output_is_the_barycenter_of_its_originals(measure, alpha):
    weights, means, covariances = random_components(5, 24, 3, spread=0.5)
    truth = np.arange(24) % 4
    means += 30.0 * truth[:, None]
    result = reduce_mixture(Mixture(3 * weights, means, covariances), 4, measure, alpha=alpha)
    np.testing.assert_array_equal(result.assignment, truth)
    np.testing.assert_allclose(result.mixture.weights, np.bincount(truth, 3 * weights))
    for k, rows in enumerate(np.arange(4)[:, None] == truth):
        expected = solved(measure, alpha, weights[rows], means[rows], covariances[rows])
        assert error(result.mixture.means[k], result.mixture.covariances[k], *expected) < 1e-5


@pytest.mark.parametrize("exact_greedy", [False, True])
@pytest.mark.parametrize("budget", [0, 10, 300])
def test_steps_inside_merging_count_against_the_budget(exact_greedy, budget):
    mixture = Mixture(*random_components(6, 20, 2))
    result = reduce_mixture(
        mixture, 5, "hellinger", exact_greedy=exact_greedy, iteration_budget=budget
    )
    assert len(result.mixture) == 5
    assert result.iterations == budget if exact_greedy else result.iterations <= budget


def test_pruning_conserves_the_total_weight():
    _, means, covariances = random_components(7, 4, 2, spread=9.0)
    result = reduce_mixture(Mixture([2.0, 0.01, 1.0, 0.02], means, covariances), prune_weight=0.1)
    np.testing.assert_array_equal(result.assignment, [0, -1, 1, -1])
    np.testing.assert_allclose(result.mixture.weights, [2.02, 1.01])


def test_different_known_classes_never_merge():
    labels = np.arange(30) % 4
    result = reduce_mixture(Mixture(*random_components(8, 30, 2)), 1, labels=labels)
    assert sorted(result.labels) == [1, 2, 3]
    np.testing.assert_array_equal(result.labels[result.assignment][labels > 0], labels[labels > 0])


@pytest.mark.parametrize("measure", ["forward_kl", "hellinger", "wasserstein"])
def test_ties_and_zero_weights(measure):
    means = np.repeat([[0.0], [50.0]], 100, axis=0)
    weights = np.tile([1.0, 0.0], 100)
    result = reduce_mixture(Mixture(weights, means, np.ones((200, 1, 1))), 2, measure)
    np.testing.assert_allclose(result.mixture.means.ravel(), [0, 50])
    np.testing.assert_allclose(result.mixture.weights, [50, 50])


def test_a_weightless_component_goes_first_and_to_its_nearest():
    mixture = Mixture([1, 1, 1, 0], [[0], [1], [50], [60]], np.ones((4, 1, 1)))
    assert reduce_mixture(mixture, 3).assignment.tolist() == [0, 1, 2, 2]


def test_a_distant_pair_is_priced_at_keeping_the_heavier():
    """The squared Hellinger distance is at most 1, so that costs the lighter's weight."""
    mixture = Mixture([1, 0.01], [[0], [100]], np.ones((2, 1, 1)))
    for bound, count in ((0.0099, 2), (0.0101, 1)):
        assert len(reduce_mixture(mixture, None, "h2", max_merge_cost=bound).mixture) == count


def test_more_components_than_one_table_holds():
    weights, means, covariances = random_components(9, 2400, 2, spread=0.3)
    truth = np.arange(2400) % 12
    means[:, 0] += 100.0 * truth
    result = reduce_mixture(Mixture(weights, means, covariances), 12, exact_greedy=True)
    np.testing.assert_array_equal(result.assignment, truth)
