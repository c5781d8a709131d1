"""Each rule of the solver, on a problem of the kind that it exists for.

A bound on steps lies between what the solver takes with the rule and without it.
"""

import tracemalloc

import numpy as np
import pytest
from textbook import error, ill_conditioned, random_components

from benchmarks import printed
from gauss_bary_ros.core import LikenessMeasure, Mixture, barycenter, barycenters, divergence
from gauss_bary_ros.core._solving._runs import Runs

pytestmark = pytest.mark.filterwarnings("error")

GROUPS = np.arange(40).repeat(4)


def groups_of(size=3, spread=0.7, unlike=0.0, thin=False, seed=0):
    """Forty groups. `unlike` is the standard deviation of the log of their covariances' scales."""
    weights, means, covariances = random_components(seed, 160, size, spread)
    scales = np.exp(unlike * np.random.default_rng(seed).normal(size=(160, 1, 1)))
    return Mixture(weights, means, ill_conditioned(1, 160, size) if thin else scales * covariances)


def errors(result, mixture, measure, alpha=0.5):
    """Return how far each result is from where the printed recursion goes on to from there."""
    step, found = printed.step_of(measure, alpha), []
    for group, end in enumerate(zip(result.means, result.covariances, strict=True)):
        parts = (a[group == GROUPS] for a in (mixture.weights, mixture.means, mixture.covariances))
        found.append(error(*end, *printed.iterate(step, *parts, end, 1e-9)[:2]))
    return np.array(found)


FROM_AFAR = {"start": (np.full(3, 80.0), np.eye(3))}
SAVINGS = {
    "extrapolation stays within reach": ({"spread": 30}, "b", {"start": "highest_peak"}, 405),
    "far away the plain step is taken, with its growth capped": ({}, "l2", FROM_AFAR, 1150),
    "saddles are left downhill, and settled rivals dropped": ({"spread": 2}, "h2", {}, 2550),
    "a rejected step clears the history": ({"spread": 2}, "l2", {}, 3200),
    "the history is no longer than the unknowns": (
        {"size": 1, "spread": 2, "unlike": 2}, "chernoff_2", {"alpha": 0.2}, 310,
    ),
    "a small alpha gets the exact inverse, and a long history": (
        {"spread": 3, "unlike": 1}, "chernoff_2", {"alpha": 0.05}, 640,
    ),
    "Newton's method follows a flat valley, and may cut its corners": (
        {"spread": 30, "thin": True}, "chernoff_2", {"alpha": 0.2}, 4500,
    ),
    "no refinement at a small alpha": ({"size": 6}, "chernoff_2", {"alpha": 0.05}, 320),
    "damped growth in many dimensions": ({"size": 16}, "l2", {"start": "moment_match"}, 1500),
    "refined Bhattacharyya steps": ({"size": 6}, "b", {}, 285),
    "refined Cauchy-Schwarz steps": ({"size": 6}, "cs", {}, 285),
    "refined Jeffreys steps": ({"size": 6}, "jeffreys", {}, 150),
}  # fmt: skip


@pytest.mark.parametrize("rule", SAVINGS)
def test_rules_that_save_steps(rule):
    problem, measure, options, most = SAVINGS[rule]
    result = barycenters(groups_of(**problem), GROUPS, measure, **options)
    assert result.converged.all()
    assert result.iterations.sum() < most


def test_refinement_saves_steps_in_groups_of_unequal_size_too():
    groups = np.arange(40).repeat([3, 5] * 20)
    assert barycenters(groups_of(size=6), groups, "b").iterations.sum() < 285


@pytest.mark.parametrize("accelerate", [True, False])
def test_short_steps_of_a_slow_contraction_are_not_convergence(accelerate):
    mixture, options = groups_of(spread=2), {"start": "moment_match", "accelerate": accelerate}
    result = barycenters(mixture, GROUPS, "hellinger", tolerance=1e-2, **options)
    assert errors(result, mixture, "hellinger")[result.converged].max() < 0.1


def test_a_short_first_step_is_not_convergence():
    mixture = groups_of(spread=2)
    crawl = barycenters(
        mixture, GROUPS, "h2", start="moment_match", accelerate=False, max_iterations=30
    )
    result = barycenters(
        mixture, GROUPS, "h2", start=(crawl.means, crawl.covariances), tolerance=1e-2
    )
    assert errors(result, mixture, "hellinger").max() < 0.1


def test_one_quick_step_does_not_hide_a_slow_contraction():
    mixture = groups_of(spread=2, unlike=3)
    result = barycenters(mixture, GROUPS, "chernoff_2", alpha=0.3, tolerance=1e-3)
    assert errors(result, mixture, "chernoff_2", 0.3).max() < 3e-3


def test_a_tolerance_below_the_rounding_of_the_cost_is_reached():
    assert barycenters(groups_of(), GROUPS, "b", tolerance=1e-12).iterations.max() < 16


def test_a_run_that_cannot_descend_gives_up():
    uphill = LikenessMeasure(
        lambda ii, iv, vv: 2 * iv - ii - vv, lambda ii, iv, vv: -2 + 0 * iv, lambda ii, iv, vv: 1.0
    )
    result = barycenter(Mixture(*random_components(0, 4, 2, 3.0)), uphill, start="highest_peak")
    assert not result.converged
    assert result.iterations < 20


def test_a_step_that_was_paid_for_is_taken():
    none, one = (barycenters(groups_of(), GROUPS, "b", iteration_budget=most) for most in (0, 40))
    assert (one.costs < 0.9999 * none.costs).all()


@pytest.mark.parametrize("limit", [{"iteration_budget": 400}, {"max_iterations": 20}])
def test_with_too_few_steps_for_all_starts_the_leaders_finish(limit):
    assert barycenters(groups_of(spread=2), GROUPS, "h2", **limit).converged.sum() > 30


def test_a_tight_budget_is_spent_in_few_rounds(monkeypatch):
    rounds, step = [], Runs.step
    monkeypatch.setattr(Runs, "step", lambda self, rows: (rounds.append(rows), step(self, rows)))
    barycenters(groups_of(), GROUPS, "b", iteration_budget=40)
    assert [len(rows) for rows in rounds] == [20, 10, 10]


def test_a_large_group_starts_from_its_best_few_components():
    """The heaviest and highest is alone. The next few are in a clump that is worth more."""
    weights, means, covariances = random_components(0, 200, 2, spread=300.0)
    weights[:4], means[1:4], covariances[:4] = [30, 20, 20, 20], 1e4 + np.eye(3, 2), np.eye(2)
    result = barycenter(Mixture(weights, means, covariances), "hellinger", max_iterations=5000)
    np.testing.assert_allclose(result.mean, 1e4 + 1 / 3, atol=0.1)
    assert result.iterations < 150


@pytest.mark.parametrize(("count", "size"), [(2, 24), (600, 12)])
def test_newtons_method_is_left_out_where_its_hessians_are_large(count, size):
    weights, means, covariances = random_components(0, count, size)
    tracemalloc.start()
    mixture, groups = Mixture(weights, means, covariances), np.arange(count) // 2
    barycenters(mixture, groups, "b", tolerance=0.0, max_iterations=26)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * covariances.nbytes


def test_an_ill_conditioned_wasserstein_distance_keeps_its_digits_in_a_batch():
    thin = ill_conditioned(0, 30, 4)
    assert divergence(np.zeros(4), thin, np.zeros(4), thin, "wasserstein").max() < 1e-23


def test_the_asymmetry_of_single_precision_is_accepted():
    mixture = Mixture([1.0], [[0.0, 0.0]], [[[1.0, 0.5], [0.5 + 1e-7, 1.0]]])
    assert mixture.covariances[0, 0, 1] == mixture.covariances[0, 1, 0]
