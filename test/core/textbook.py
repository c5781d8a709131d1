"""The measures as textbooks write them, and random problems. Nothing here is from the package."""

import numpy as np
from numpy.linalg import det, inv
from scipy.stats import special_ortho_group

from benchmarks.printed import root

# Every measure, the skewed ones off centre.
CASES = [
    ("forward_kl", 0.5),
    ("reverse_kl", 0.5),
    ("jeffreys", 0.5),
    ("jeffreys", 0.2),
    ("jeffreys", 0.9),
    ("wasserstein", 0.5),
    ("l2", 0.5),
    ("cauchy_schwarz", 0.5),
    ("hellinger", 0.5),
    ("bhattacharyya", 0.5),
    ("chernoff_1", 0.7),
    ("chernoff_2", 0.2),
]
ITERATIVE = CASES[2:]
WITH_LOCAL_MINIMA = [("l2", 0.5), ("hellinger", 0.5), ("chernoff_1", 0.7)]


def random_components(seed, count, size, spread=0.7):
    random = np.random.default_rng(seed)
    factors = random.normal(size=(count, size, size))
    covariances = factors @ factors.swapaxes(1, 2) / size + 0.3 * np.eye(size)
    return random.uniform(0.1, 1.0, count), spread * random.normal(size=(count, size)), covariances


def ill_conditioned(seed, count, size):
    """Each is flat along other directions, with a condition number of 1e8."""
    axes = special_ortho_group.rvs(size, size=count, random_state=seed)
    return axes * np.logspace(-4, 4, size) @ axes.swapaxes(1, 2)


def error(mean, covariance, true_mean, true_covariance):
    """The distance from the true Gaussian, in its own standard deviations."""
    whitener = inv(np.linalg.cholesky(true_covariance))
    shape = whitener @ (covariance - true_covariance) @ whitener.T
    return np.hypot(np.linalg.norm(whitener @ (mean - true_mean)), np.linalg.norm(shape))


def _trace(matrices):
    return np.trace(matrices, axis1=-2, axis2=-1)


def _quadratic(offsets, matrices):
    return np.einsum("...i,...ij,...j->...", offsets, inv(matrices), offsets)


def _kl(m, p, n, q):
    return 0.5 * (_trace(inv(q) @ p) + _quadratic(m - n, q) - m.shape[-1] + np.log(det(q) / det(p)))


def _likeness(m, p, n, q):
    return np.exp(-0.5 * _quadratic(m - n, p + q)) / np.sqrt(det(2 * np.pi * (p + q)))


def _chernoff(m, p, n, q, alpha):
    bar = inv(alpha * inv(p) + (1 - alpha) * inv(q))
    scale = np.sqrt(det(bar) / det(p) ** alpha / det(q) ** (1 - alpha))
    return scale * np.exp(-0.5 * _quadratic(m - n, p / alpha + q / (1 - alpha)))


def dissimilarity(measure, alpha, m, p, n, q):
    """D(N(m, p) ‖ N(n, q)); leading axes broadcast."""
    pair = m, p, n, q
    return {
        "forward_kl": lambda: _kl(*pair),
        "reverse_kl": lambda: _kl(n, q, m, p),
        "jeffreys": lambda: (1 - alpha) * _kl(*pair) + alpha * _kl(n, q, m, p),
        "wasserstein": lambda: (
            ((m - n) ** 2).sum(-1) + _trace(p + q - 2 * root(root(p) @ q @ root(p)))
        ),
        "l2": lambda: _likeness(m, p, m, p) - 2 * _likeness(*pair) + _likeness(n, q, n, q),
        "cauchy_schwarz": lambda: (
            -np.log(_likeness(*pair) / np.sqrt(_likeness(m, p, m, p) * _likeness(n, q, n, q)))
        ),
        "hellinger": lambda: 1 - _chernoff(*pair, 0.5),
        "bhattacharyya": lambda: -np.log(_chernoff(*pair, 0.5)),
        "chernoff_1": lambda: (1 - _chernoff(*pair, alpha)) / (alpha * (1 - alpha)),
        "chernoff_2": lambda: -np.log(_chernoff(*pair, alpha)),
    }[measure]()


def cost(measure, alpha, weights, means, covariances, mean, covariance):
    """The average dissimilarity of the components from each candidate."""
    candidate = mean[..., None, :], covariance[..., None, :, :]
    return dissimilarity(measure, alpha, means, covariances, *candidate) @ weights / weights.sum()
