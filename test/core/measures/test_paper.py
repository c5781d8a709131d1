"""What the paper prints: its Figure 2, its recursions, its starts and its limits."""

import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.optimize import minimize
from scipy.stats import norm
from textbook import ITERATIVE, cost, error, random_components

from benchmarks import printed
from gauss_bary_ros.core import LikenessMeasure, Mixture, barycenter

EXAMPLE = Mixture([0.2, 0.3, 0.4], [[-1.0], [0.0], [3.5]], [[[0.05]], [[0.1]], [[0.15]]])


def distance(one, other):
    return error(one.mean, one.covariance, other.mean, other.covariance)


@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize(
    ("measure", "mean", "variance"),
    [
        ("FKL", 1.3333, 4.0000),
        ("RKL", 0.5517, 0.0931),
        ("SKL", 0.6503, 0.6449),
        ("W2", 1.3333, 0.1071),
        ("L2", 1.1571, 6.8585),
        ("CS", 1.3239, 7.7789),
        ("H2", 1.4968, 3.7277),
        ("B", 1.3148, 3.8914),
    ],
)
def test_figure_2(measure, mean, variance, accelerate):
    result = barycenter(EXAMPLE, measure, accelerate=accelerate, max_iterations=2000)
    assert result.converged
    assert (result.mean[0], result.covariance[0, 0]) == pytest.approx((mean, variance), abs=2e-4)


@pytest.mark.parametrize(("measure", "alpha"), ITERATIVE)
@pytest.mark.parametrize("steps", [1, 3])
def test_unaccelerated_steps_are_the_printed_ones(measure, alpha, steps):
    parts = random_components(1, 4, 3)
    start = printed.moment_match(parts[0] / parts[0].sum(), *parts[1:])
    expected = printed.iterate(printed.step_of(measure, alpha), *parts, start, 0.0, most=steps)
    result = barycenter(
        Mixture(*parts), measure, alpha=alpha, start=start, accelerate=False, max_iterations=steps
    )
    assert result.iterations == steps
    assert error(result.mean, result.covariance, *expected[:2]) < 1e-10


def test_wasserstein_pair_has_the_closed_form():
    weights, means, (first, second) = random_components(2, 2, 5)
    a, b = weights / weights.sum()
    expected = (
        a * a * first + b * b * second + a * b * (sqrtm(first @ second) + sqrtm(second @ first))
    )
    result = barycenter(Mixture(weights, means, [first, second]), "wasserstein")
    assert (result.iterations, result.converged) == (0, True)
    np.testing.assert_allclose(result.covariance, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("measure", "alpha", "limit"),
    [
        ("jeffreys", 0.0, "forward_kl"),
        ("jeffreys", 1.0, "reverse_kl"),
        ("chernoff_1", 0.0, "reverse_kl"),
        ("chernoff_1", 1.0, "forward_kl"),
        ("chernoff_2", 0.0, "reverse_kl"),
        ("chernoff_2", 1.0, "forward_kl"),
    ],
)
def test_kl_limits_hold_at_the_ends_and_are_approached(measure, alpha, limit):
    mixture = Mixture(*random_components(3, 4, 3))
    expected = barycenter(mixture, limit)
    assert distance(barycenter(mixture, measure, alpha=alpha), expected) < 1e-12
    near = barycenter(mixture, measure, alpha=abs(alpha - 1e-5))
    assert near.converged
    assert distance(near, expected) < 1e-3


def test_named_starts():
    weights, means = np.array([0.1, 0.9]), np.array([[0.0], [3.0]])
    mixture = Mixture(weights, means, [[[0.1]], [[1.0]]])

    def start(name):
        result = barycenter(mixture, "hellinger", start=name, max_iterations=0)
        return result.mean[0], result.covariance[0, 0]

    assert start("moment_match") == pytest.approx((2.7, 0.91 + 0.09 * 9))
    assert start("kl_average") == pytest.approx((2.7 / 1.9, 1 / 1.9))
    # By w / |Σ| the first would win; it is the second whose density is higher.
    assert start("highest_peak") == pytest.approx((3.0, 1.0))
    assert start(([1.0], [[2.0]])) == pytest.approx((1.0, 2.0))


def test_best_of_several_starts_wins():
    """The narrow component has the highest peak, but the heavy one is the better minimum."""
    mixture = Mixture([0.3, 0.7], [[0.0], [100.0]], [[[0.01]], [[1.0]]])
    assert barycenter(mixture, "h2", start="highest_peak").cost == pytest.approx(0.7)
    assert barycenter(mixture, "h2", start=["highest_peak", "components"]).cost == pytest.approx(
        0.3
    )


OWN_L2 = LikenessMeasure(lambda ii, iv, vv: ii - 2 * iv + vv, lambda *_: -2.0, lambda *_: 1.0)
OWN_CS = LikenessMeasure(
    lambda ii, iv, vv: -np.log(iv / np.sqrt(ii * vv)),
    lambda ii, iv, vv: -1 / iv,
    lambda ii, iv, vv: 0.5 / vv,
)


@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize(("own", "name"), [(OWN_L2, "l2"), (OWN_CS, "cauchy_schwarz")])
def test_general_likeness_recursion_has_l2_and_cauchy_schwarz_as_cases(own, name, accelerate):
    weights, means, covariances = random_components(4, 4, 3)
    parts = weights / weights.sum(), 5 * means, 25 * covariances
    expected = printed.iterate(printed.step_of(name), *parts, printed.moment_match(*parts), 1e-12)
    result = barycenter(Mixture(*parts), own, accelerate=accelerate, max_iterations=2000)
    assert error(result.mean, result.covariance, *expected[:2]) < 1e-5
    assert result.cost == pytest.approx(cost(name, 0.5, *parts, *expected[:2]), rel=1e-8)


def test_a_new_likeness_member_finds_its_minimum():
    def function(ii, iv, vv):
        return 1 - 2 * iv / (ii + vv)

    def average(point):
        variances, variance = EXAMPLE.covariances.ravel() + 1, np.exp(point[1])
        cross = norm.pdf(EXAMPLE.means.ravel(), point[0], np.sqrt(variances + variance))
        values = function((4 * np.pi * variances) ** -0.5, cross, (4 * np.pi * variance) ** -0.5)
        return np.average(values, weights=EXAMPLE.weights)

    dice = LikenessMeasure(
        function, lambda ii, iv, vv: -2 / (ii + vv), lambda ii, iv, vv: 2 * iv / (ii + vv) ** 2
    )
    best = min(
        (minimize(average, [mean, 0.0], tol=1e-10) for mean in (-1, 1, 3)), key=lambda r: r.fun
    )
    result = barycenter(Mixture(EXAMPLE.weights, EXAMPLE.means, EXAMPLE.covariances + 1), dice)
    assert (result.mean[0], np.log(result.covariance[0, 0])) == pytest.approx(best.x, abs=1e-4)
