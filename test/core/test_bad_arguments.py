"""Bad input raises a ValueError that names the component and the cause."""

import numpy as np
import pytest
from textbook import random_components

from gauss_bary_ros.core import Mixture, barycenter, barycenters, divergence, reduce_mixture

MIXTURE = Mixture(*random_components(0, 3, 2))


@pytest.mark.parametrize(
    ("part", "value", "text"),
    [
        (0, np.nan, "component 1: weight is not finite"),
        (0, -0.1, "component 1: weight is negative"),
        (1, [0, np.inf], "component 1: mean is not finite"),
        (2, [[1, np.nan], [0, 1]], "component 1: covariance is not finite"),
        (2, [[1, 0.5], [0, 1]], "component 1: covariance is not symmetric"),
        (2, [[1, 2], [2, 1]], "component 1: covariance is not positive definite"),
        (2, 0.0, "component 1: covariance is not positive definite"),
    ],
)
def test_a_bad_component_is_named(part, value, text):
    parts = random_components(0, 3, 2)
    parts[part][1] = value
    with pytest.raises(ValueError, match=text):
        Mixture(*parts)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: Mixture([1], [0.0], [[[1]]]), r"shapes \(n,\) and \(n, d\)"),
        (lambda: Mixture([1], [[0, 0]], [[[1]]]), r"shape \(1, 2, 2\)"),
        (lambda: Mixture([0], [[0]], [[[1]]]), "every weight is zero"),
        (lambda: Mixture(["a"], [[0]], [[[1]]]), "real numbers"),
        (lambda: barycenter(MIXTURE, "helinger"), "unknown measure 'helinger'.*hellinger"),
        (lambda: barycenter(MIXTURE, "jeffreys", alpha=1.5), "alpha must be"),
        (lambda: barycenter(MIXTURE, tolerance=np.nan), "tolerance must be"),
        (lambda: barycenter(MIXTURE, max_iterations=-1), "max_iterations must be"),
        (lambda: barycenter(MIXTURE, stopping="cost"), "stopping must be"),
        (lambda: barycenter(MIXTURE, "reverse_kl", weighting="det"), "weighting must be"),
        (lambda: barycenter(MIXTURE, weighting="trace"), "needs measure=.reverse_kl."),
        (lambda: barycenter(MIXTURE, start="peak"), "unknown start 'peak'.*highest_peak"),
        (lambda: barycenter(MIXTURE, start=([0, 0, 0], np.eye(2))), "start must be"),
        (lambda: barycenter(MIXTURE, start=([0, 0], -np.eye(2))), "start 0: covariance is not"),
        (lambda: barycenters(MIXTURE, [0, 1]), "groups must be 3 integers"),
        (lambda: barycenters(MIXTURE, [0, -1, 1]), "component 1: group is -1"),
        (lambda: barycenters(MIXTURE, [0, 2, 2]), "group 1 has no component"),
        (lambda: barycenters(MIXTURE, [0, 0, 0], iteration_budget=1.5), "iteration_budget must"),
        (lambda: divergence([0], [[1]], [0, 0], np.eye(2)), "p has 1 dimensions but q has 2"),
        (lambda: reduce_mixture(MIXTURE), "give max_components"),
        (lambda: reduce_mixture(MIXTURE, 0), "max_components must be"),
        (lambda: reduce_mixture(MIXTURE, 2, labels=[1, 2]), "labels must be 3 integers"),
    ],
)
def test_a_bad_argument_is_explained(call, text):
    with pytest.raises(ValueError, match=text):
        call()


def test_a_mixture_is_a_read_only_copy():
    weights, means, covariances = random_components(0, 3, 2)
    mixture = Mixture(weights, means, covariances)
    means[0] = 99.0
    assert mixture.means.max() < 9
    with pytest.raises(ValueError, match="read-only"):
        mixture.means[0] = 0.0
