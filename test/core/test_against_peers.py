"""Divergences against numerical integration, barycenters against direct minimisation and POT."""

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import norm
from textbook import CASES, cost, dissimilarity, error, random_components

from gauss_bary_ros.core import Mixture, average_dissimilarity, barycenter, divergence

GRID, SPACING = np.linspace(-60.0, 60.0, 24_001, retstep=True)


def integrated(measure, alpha, m, p, n, q):
    """In the axes that make both covariances diagonal, every integral is a product of 1-D ones."""
    variances, axes = eigh(p, q)
    log_p = norm.logpdf(GRID, (axes.T @ (m - n))[:, None], np.sqrt(variances)[:, None])
    log_q = norm.logpdf(GRID) + 0 * log_p

    def product(a, b):
        return np.prod(np.exp(a * log_p + b * log_q).sum(axis=1) * SPACING)

    forward = (np.exp(log_p) * (log_p - log_q)).sum() * SPACING
    reverse = (np.exp(log_q) * (log_q - log_p)).sum() * SPACING
    return {
        "forward_kl": forward,
        "reverse_kl": reverse,
        "jeffreys": (1 - alpha) * forward + alpha * reverse,
        "l2": (product(2, 0) - 2 * product(1, 1) + product(0, 2)) * abs(np.linalg.det(axes)),
        "cauchy_schwarz": -np.log(product(1, 1) / np.sqrt(product(2, 0) * product(0, 2))),
        "hellinger": 1 - product(0.5, 0.5),
        "bhattacharyya": -np.log(product(0.5, 0.5)),
        "chernoff_1": (1 - product(alpha, 1 - alpha)) / (alpha * (1 - alpha)),
        "chernoff_2": -np.log(product(alpha, 1 - alpha)),
    }[measure]


@pytest.mark.parametrize(("measure", "alpha"), [case for case in CASES if case[0] != "wasserstein"])
def test_divergence_agrees_with_integration(measure, alpha):
    for size in range(1, 13):
        _, (m, n), (p, q) = random_components(size, 2, size)
        expected = integrated(measure, alpha, m, p, n, q)
        assert divergence(m, p, n, q, measure, alpha=alpha) == pytest.approx(
            expected, rel=1e-9, abs=0
        )


@pytest.mark.parametrize("size", range(1, 13))
def test_wasserstein_agrees_with_pot(size):
    peer = pytest.importorskip("ot.gaussian")
    weights, means, covariances = random_components(size, 4, size)
    distance = peer.bures_wasserstein_distance(means[0], means[1], covariances[0], covariances[1])
    ours = divergence(means[0], covariances[0], means[1], covariances[1], "wasserstein")
    assert ours == pytest.approx(distance**2, rel=1e-9)
    expected = peer.bures_wasserstein_barycenter(
        means, covariances, weights / weights.sum(), eps=1e-12
    )
    result = barycenter(Mixture(weights, means, covariances), "wasserstein", tolerance=1e-9)
    assert error(result.mean, result.covariance, *expected) < 1e-8


@pytest.mark.parametrize(("measure", "alpha"), CASES)
def test_large_stacks_agree_with_the_textbook(measure, alpha):
    """They take other routes through the linear algebra than small ones."""
    _, means, covariances = random_components(0, 12, 5)
    pairs = means[:, None], covariances[:, None], means + 0.1, 1.5 * covariances
    expected = dissimilarity(measure, alpha, *pairs)
    np.testing.assert_allclose(divergence(*pairs, measure, alpha=alpha), expected, rtol=1e-9)


def minimised(objective, size):
    """BFGS over the mean and a Cholesky factor, from the standard normal."""
    rows, columns = np.tril_indices(size)

    def gaussians(points):
        factors = np.zeros((len(points), size, size))
        factors[:, rows, columns] = points[:, size:]
        return points[:, :size], factors @ factors.swapaxes(1, 2)

    start = np.concatenate([np.zeros(size), np.eye(size)[rows, columns]])
    probes = 1e-5 * np.vstack([0 * start, np.eye(len(start)), -np.eye(len(start))])

    def value_and_gradient(point):
        values = np.log(objective(*gaussians(point + probes)))
        ahead, behind = values[1:].reshape(2, -1)
        return values[0], (ahead - behind) / 2e-5

    best = minimize(value_and_gradient, start, jac=True, method="L-BFGS-B", tol=1e-13)
    return [part[0] for part in gaussians(best.x[None])]


@pytest.mark.parametrize(("measure", "alpha"), CASES)
@pytest.mark.parametrize("size", range(1, 13))
def test_barycenter_agrees_with_direct_minimisation(measure, alpha, size):
    parts = random_components(size, 3, size, spread=0.4)
    expected = minimised(lambda *candidate: cost(measure, alpha, *parts, *candidate), size)
    result = barycenter(Mixture(*parts), measure, alpha=alpha)
    assert result.converged
    assert error(result.mean, result.covariance, *expected) < 1e-4
    assert result.cost == pytest.approx(cost(measure, alpha, *parts, *expected), rel=1e-8, abs=0)


@pytest.mark.parametrize(("measure", "alpha"), CASES)
def test_reverse_barycenter_minimises_the_swapped_measure(measure, alpha):
    weights, means, covariances = parts = random_components(5, 3, 2)

    def swapped(mean, covariance):
        candidate = mean[..., None, :], covariance[..., None, :, :]
        return (
            dissimilarity(measure, alpha, *candidate, means, covariances) @ weights / weights.sum()
        )

    expected, mixture = minimised(swapped, 2), Mixture(*parts)
    result = barycenter(mixture, measure, alpha=alpha, reverse=True)
    assert error(result.mean, result.covariance, *expected) < 1e-4
    average = average_dissimilarity(mixture, *expected, measure, alpha=alpha, reverse=True)
    assert average == pytest.approx(swapped(*expected)) == result.cost


def test_average_dissimilarity_gives_a_whole_surface():
    parts = random_components(6, 3, 1)
    means, variances = np.linspace(-1, 1, 5)[:, None, None], np.linspace(1, 2, 4)[:, None, None]
    surface = average_dissimilarity(Mixture(*parts), means, variances, "l2")
    np.testing.assert_allclose(surface, cost("l2", 0.5, *parts, means, variances))


@pytest.mark.parametrize(
    ("weighting", "size"), [("determinant", np.linalg.det), ("trace", np.trace)]
)
def test_weighting_finds_the_covariance_intersection_that_scipy_does(weighting, size):
    means = np.array([[0.0, 0.0], [1.0, 2.0]])
    covariances = np.array([[[1.0, 0.3], [0.3, 6.0]], [[4.0, -1.0], [-1.0, 2.0]]])

    def intersection(share):
        precisions = np.array([share, 1 - share])[:, None, None] * np.linalg.inv(covariances)
        covariance = np.linalg.inv(precisions.sum(axis=0))
        return covariance @ np.einsum("nij,nj->i", precisions, means), covariance

    best = minimize_scalar(
        lambda share: size(intersection(share)[1]), bounds=(0, 1), method="bounded"
    )
    found = barycenter(Mixture([1, 9], means, covariances), "reverse_kl", weighting=weighting)
    np.testing.assert_allclose(found.mean, intersection(best.x)[0], atol=1e-4)
    np.testing.assert_allclose(found.covariance, intersection(best.x)[1], atol=1e-4)
