"""Right answers, without warnings, at the edges of floating point."""

import numpy as np
import pytest
from scipy.stats import special_ortho_group
from textbook import CASES, WITH_LOCAL_MINIMA, cost, error, ill_conditioned, random_components

from benchmarks import printed
from gauss_bary_ros.core import Mixture, barycenter, barycenters

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("measure", "alpha"), CASES)
@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_32_dimensions_at_any_scale(measure, alpha, scale):
    weights, means, covariances = random_components(0, 4, 32, spread=0.2)
    mixture = Mixture(weights, scale**0.5 * means, scale * covariances)
    result = barycenter(mixture, measure, alpha=alpha)
    assert result.converged
    mean, covariance = result.mean / scale**0.5, result.covariance / scale
    random = np.random.default_rng(1)
    stretches = np.eye(32) + 1e-4 * random.normal(size=(20, 32, 32))
    nearby = (
        mean + 1e-4 * random.normal(size=(20, 32)),
        stretches @ covariance @ stretches.swapaxes(1, 2),
    )
    parts = weights, means, covariances
    assert (
        cost(measure, alpha, *parts, mean, covariance) < cost(measure, alpha, *parts, *nearby).min()
    )


@pytest.mark.parametrize(("measure", "alpha"), CASES)
def test_ill_conditioned_groups_converge_and_leave_their_neighbours_alone(measure, alpha):
    weights, means, covariances = random_components(0, 120, 4)
    groups = np.arange(40).repeat(3)
    plain = barycenters(Mixture(weights, means, covariances), groups, measure, alpha=alpha)
    covariances[:30] = ill_conditioned(1, 30, 4)
    mixed = barycenters(Mixture(weights, means, covariances), groups, measure, alpha=alpha)
    assert mixed.converged.all()
    assert (np.linalg.eigvalsh(mixed.covariances) > 0).all()
    np.testing.assert_allclose(mixed.means[10:], plain.means[10:], atol=1e-5)
    np.testing.assert_allclose(mixed.covariances[10:], plain.covariances[10:], atol=1e-5)


def test_wasserstein_is_right_along_the_thinnest_axis():
    """With shared axes, the barycenter averages the standard deviations."""
    axes = special_ortho_group.rvs(5, random_state=0)
    deviations = np.logspace(-2, 2, 5) * np.random.default_rng(0).uniform(0.5, 2.0, (30, 1, 5))
    mixture = Mixture(np.ones(30), np.zeros((30, 5)), axes * deviations**2 @ axes.T)
    expected = axes * deviations.mean(axis=0) ** 2 @ axes.T
    result = barycenter(mixture, "wasserstein")
    assert error(result.mean, result.covariance, np.zeros(5), expected) < 1e-5


@pytest.mark.parametrize(("measure", "alpha"), CASES[2:])
@pytest.mark.parametrize("size", [1, 2, 6])
def test_components_a_thousand_sigma_apart(measure, alpha, size):
    weights, means, covariances = random_components(size, 3, size, spread=1000.0)
    parts = weights / weights.sum(), means, covariances
    result = barycenter(Mixture(*parts), measure, alpha=alpha)
    assert result.converged
    if (measure, alpha) in WITH_LOCAL_MINIMA:
        assert result.cost <= cost(measure, alpha, *parts, means, covariances).min() * (1 + 1e-9)
    else:
        stepped = printed.step_of(measure, alpha)(*parts, result.mean, result.covariance)
        assert error(*stepped, result.mean, result.covariance) < 1e-5


@pytest.mark.parametrize(("measure", "alpha"), CASES)
def test_a_group_that_overflows_does_not_fail_the_batch(measure, alpha):
    weights, means, covariances = random_components(0, 6, 2)
    expected = barycenter(Mixture(weights[3:], means[3:], covariances[3:]), measure, alpha=alpha)
    means[0], covariances[1] = 1e200, 1e-300 * np.eye(2)
    result = barycenters(
        Mixture(weights, means, covariances), [0, 0, 0, 1, 1, 1], measure, alpha=alpha
    )
    assert error(result.means[1], result.covariances[1], expected.mean, expected.covariance) < 1e-5
    assert (np.linalg.eigvalsh(result.covariances[0]) > 0).all()
    assert np.isfinite(result.means).all()
