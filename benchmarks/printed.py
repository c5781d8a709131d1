"""The paper's recursions as printed, in plain NumPy, one group at a time.

It shares no code with the package. The benchmarks time it, and the tests use it as an oracle.
Each step takes normalised weights, the components' means and covariances, and the iterate.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.linalg import det, inv


def root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def second_moment(weights, means, covariances, about):
    offsets = means - about
    return np.einsum("n,nij->ij", weights, covariances + offsets[:, :, None] * offsets[:, None])


def moment_match(weights, means, covariances):
    return weights @ means, second_moment(weights, means, covariances, weights @ means)


def jeffreys_step(weights, means, covariances, mean, covariance, alpha):
    precisions = inv(covariances)
    average = np.einsum("n,nij->ij", weights, precisions)
    information = np.einsum("n,nij,nj->i", weights, precisions, means)
    precision, moment = inv(covariance), second_moment(weights, means, covariances, mean)
    gamma = alpha * average + (1 - alpha) * precision
    new_mean = inv(gamma) @ (alpha * information + (1 - alpha) * precision @ (weights @ means))
    if alpha == 0.5:
        half = root(average)
    else:
        half, moment = root(gamma), (1 - alpha) * moment + alpha * covariance
    return new_mean, inv(half) @ root(half @ moment @ half) @ inv(half)


def wasserstein_step(weights, means, covariances, mean, covariance):
    half = root(covariance)
    return weights @ means, np.einsum("n,nij->ij", weights, root(half @ covariances @ half))


def product_step(weights, means, covariances, mean, covariance, powers):
    """Average the products νᵢ^a ν^b, with `powers` (a, b)."""
    precisions, precision = powers[0] * inv(covariances), powers[1] * inv(covariance)
    bars = inv(precisions + precision)
    centres = np.einsum(
        "nij,nj->ni", bars, np.einsum("nij,nj->ni", precisions, means) + precision @ mean
    )
    return weights @ centres, second_moment(weights, centres, bars, mean)


def density(offsets, covariances):
    distances = np.einsum("ni,nij,nj->n", offsets, inv(covariances), offsets)
    return np.exp(-0.5 * distances) / np.sqrt(det(2 * np.pi * covariances))


def squared_error(first, second):
    """The integral squared error between two mixtures, each (weights, means, covariances)."""

    def likeness(p, q):
        return sum(
            weight * q[0] @ density(mean - q[1], covariance + q[2])
            for weight, mean, covariance in zip(*p, strict=True)
        )

    return likeness(first, first) - 2 * likeness(second, first) + likeness(second, second)


def chernoff_coefficients(means, covariances, mean, covariance, alpha):
    offsets = means - mean
    tildes = inv(covariances / alpha + covariance / (1 - alpha))
    bars = 1 / det(alpha * inv(covariances) + (1 - alpha) * inv(covariance))
    scales = np.sqrt(bars / det(covariances) ** alpha / det(covariance) ** (1 - alpha))
    return scales * np.exp(-0.5 * np.einsum("ni,nij,nj->n", offsets, tildes, offsets))


def chernoff_2_step(weights, means, covariances, mean, covariance, alpha):
    return product_step(weights, means, covariances, mean, covariance, (alpha, 1 - alpha))


def chernoff_1_step(weights, means, covariances, mean, covariance, alpha):
    shares = weights * chernoff_coefficients(means, covariances, mean, covariance, alpha)
    return chernoff_2_step(shares / shares.sum(), means, covariances, mean, covariance, alpha)


def cauchy_schwarz_step(weights, means, covariances, mean, covariance):
    new_mean, moment = product_step(weights, means, covariances, mean, covariance, (1, 1))
    return new_mean, 2 * moment


def l2_step(weights, means, covariances, mean, covariance):
    shares = weights * density(means - mean, covariances + covariance)
    total = shares.sum()
    new_mean, moment = product_step(shares / total, means, covariances, mean, covariance, (1, 1))
    return new_mean, moment + 0.5 * det(4 * np.pi * covariance) ** -0.5 / total * covariance


def step_of(measure, alpha=0.5):
    return {
        "jeffreys": partial(jeffreys_step, alpha=alpha),
        "wasserstein": wasserstein_step,
        "l2": l2_step,
        "cauchy_schwarz": cauchy_schwarz_step,
        "hellinger": partial(chernoff_1_step, alpha=0.5),
        "bhattacharyya": partial(chernoff_2_step, alpha=0.5),
        "chernoff_1": partial(chernoff_1_step, alpha=alpha),
        "chernoff_2": partial(chernoff_2_step, alpha=alpha),
    }[measure]


def iterate(step, weights, means, covariances, start, tolerance, most=5000):
    """Return the mean, the covariance and the steps until the relative change is small."""
    weights, (mean, covariance) = weights / weights.sum(), start
    steps, change = 0, np.inf
    while steps < most and change > tolerance:
        new_mean, new_covariance = step(weights, means, covariances, mean, covariance)
        size = np.linalg.norm(covariance)
        change = np.linalg.norm(new_mean - mean) / np.sqrt(size)
        change += np.linalg.norm(new_covariance - covariance) / size
        mean, covariance, steps = new_mean, new_covariance, steps + 1
    return mean, covariance, steps
