"""The budget is a guarantee, `converged` is honest, and acceleration pays."""

import numpy as np
import pytest
from textbook import ITERATIVE, WITH_LOCAL_MINIMA, cost, error, random_components

from benchmarks import printed
from gauss_bary_ros.core import Mixture, barycenter, barycenters

GROUPS = np.arange(20).repeat(4)


def group_parts(mixture, group):
    rows = group == GROUPS
    weights = mixture.weights[rows]
    return weights / weights.sum(), mixture.means[rows], mixture.covariances[rows]


@pytest.mark.parametrize(("measure", "alpha"), ITERATIVE)
@pytest.mark.parametrize("accelerate", [True, False])
def test_any_budget_is_kept_and_gives_a_usable_result(measure, alpha, accelerate):
    mixture = Mixture(*random_components(0, 80, 3, spread=1.5))
    options = {"alpha": alpha, "accelerate": accelerate}
    starts = barycenters(mixture, GROUPS, measure, iteration_budget=0, **options)
    assert not starts.converged.any()
    assert np.isinf(starts.residuals).all()
    for budget in (1, 7, 20, 45, 130):
        result = barycenters(mixture, GROUPS, measure, iteration_budget=budget, **options)
        assert 0 < result.iterations.sum() <= budget
        assert (np.linalg.eigvalsh(result.covariances) > 0).all()
        assert (result.costs <= starts.costs * (1 + 1e-12)).all()
        assert result.costs.sum() < starts.costs.sum()
        for group in (0, 19):
            point = result.means[group], result.covariances[group]
            assert result.costs[group] == pytest.approx(
                cost(measure, alpha, *group_parts(mixture, group), *point)
            )


def test_no_budget_gives_the_moment_match():
    mixture = Mixture(*random_components(0, 80, 3))
    result = barycenters(mixture, GROUPS, "bhattacharyya", iteration_budget=0)
    expected = printed.moment_match(*group_parts(mixture, 3))
    assert error(result.means[3], result.covariances[3], *expected) < 1e-12


@pytest.mark.parametrize("most", [1, 2, 5, 12])
def test_max_iterations_counts_all_starts_of_a_group(most):
    result = barycenters(Mixture(*random_components(0, 80, 3)), GROUPS, "l2", max_iterations=most)
    assert result.iterations.max() == most


def test_steps_go_where_the_error_is_largest():
    weights, means, covariances = random_components(0, 80, 3, spread=3.0)
    means[4:], covariances[4:] = 0.01 * means[4:], np.eye(3) + 0.01 * covariances[4:]
    result = barycenters(Mixture(weights, means, covariances), GROUPS, "b", iteration_budget=30)
    assert result.iterations[0] >= 4 > result.iterations[1:].max()


def test_time_budget_ends_the_iteration():
    result = barycenter(Mixture(*random_components(0, 4, 3)), "bhattacharyya", time_budget=1e-9)
    assert (result.iterations, result.converged) == (0, False)


@pytest.mark.parametrize(("measure", "alpha"), [*ITERATIVE, ("chernoff_2", 0.05)])
@pytest.mark.parametrize("accelerate", [True, False])
def test_converged_means_within_ten_tolerances(measure, alpha, accelerate):
    mixture = Mixture(*random_components(1, 80, 3, spread=1.0))
    options = {"alpha": alpha, "accelerate": accelerate, "max_iterations": 5000}
    results = {
        tolerance: barycenters(mixture, GROUPS, measure, tolerance=tolerance, **options)
        for tolerance in (1e-2, 1e-4, 1e-7)
    }
    for group in range(5):
        start = results[1e-7].means[group], results[1e-7].covariances[group]
        step = printed.step_of(measure, alpha)
        truth = printed.iterate(step, *group_parts(mixture, group), start, 1e-13)[:2]
        for tolerance, result in results.items():
            assert result.converged[group]
            assert error(result.means[group], result.covariances[group], *truth) < 10 * tolerance


def test_the_divergence_rule_bounds_the_divergence():
    parts = random_components(2, 4, 3)
    step = printed.step_of("bhattacharyya")
    truth = printed.iterate(step, *parts, (np.zeros(3), np.eye(3)), 1e-13)[:2]
    result = barycenter(Mixture(*parts), "bhattacharyya", stopping="divergence", tolerance=1e-8)
    gap = cost(
        "jeffreys", 0.5, np.ones(1), truth[0][None], truth[1][None], result.mean, result.covariance
    )
    assert gap < 1e-7
    assert (
        result.iterations < barycenter(Mixture(*parts), "bhattacharyya", tolerance=1e-8).iterations
    )


@pytest.mark.parametrize(("measure", "alpha"), [*ITERATIVE, ("chernoff_2", 0.05)])
def test_acceleration_at_least_halves_the_steps(measure, alpha):
    mixture, step = Mixture(*random_components(3, 80, 6)), printed.step_of(measure, alpha)
    groups = [group_parts(mixture, group) for group in range(20)]
    plain = np.median(
        [printed.iterate(step, *g, printed.moment_match(*g), 1e-8)[2] for g in groups]
    )
    result = barycenters(
        mixture, GROUPS, measure, alpha=alpha, start="moment_match", tolerance=1e-8
    )
    part = 0.1 if alpha == 0.05 else 0.5 if plain > 20 else 1.0
    assert result.converged.all()
    assert np.median(result.iterations) <= part * plain


@pytest.mark.parametrize(("measure", "alpha"), WITH_LOCAL_MINIMA)
def test_default_is_as_good_as_the_best_of_all_starts(measure, alpha):
    mixture = Mixture(*random_components(4, 80, 4, spread=4.0))
    result, step = (
        barycenters(mixture, GROUPS, measure, alpha=alpha),
        printed.step_of(measure, alpha),
    )
    beats_moment_match = 0
    for group in range(20):
        parts = group_parts(mixture, group)
        starts = [printed.moment_match(*parts), *zip(*parts[1:], strict=True)]
        ends = [printed.iterate(step, *parts, start, 1e-4)[:2] for start in starts]
        costs = [cost(measure, alpha, *parts, *end) for end in ends]
        assert result.costs[group] <= min(costs) * (1 + 1e-9)
        beats_moment_match += result.costs[group] < 0.999 * costs[0]
    assert beats_moment_match
