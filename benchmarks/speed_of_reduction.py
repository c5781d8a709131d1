"""Mixture reduction beside Stone Soup's reducer."""

from __future__ import annotations

import tracemalloc
from functools import partial

import numpy as np
import printed
from problems import heading, in_turn, random_covariances, row
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.types.state import WeightedGaussianState

from gauss_bary_ros.core import MEASURES, Mixture, reduce_mixture


def random_mixture(count, clusters=None, reach=15.0):
    random = np.random.default_rng(0)
    means = random.uniform(-reach, reach, (clusters or count, 4))
    if clusters:
        means = means[random.integers(clusters, size=count)] + 0.7 * random.normal(size=(count, 4))
    weights = random.uniform(0.1, 1.0, count)
    return Mixture(weights / weights.sum(), means, random_covariances(random, count, 4))


def as_states(mixture):
    parts = zip(mixture.means, mixture.covariances, mixture.weights, strict=True)
    return [WeightedGaussianState(mean[:, None], cov, weight=w) for mean, cov, w in parts]


def from_states(states):
    means = [np.ravel(state.mean) for state in states]
    return Mixture([float(s.weight) for s in states], means, [np.array(s.covar) for s in states])


def ise(first, second):
    def likeness(p, q):
        offsets = (p.means[:, None] - q.means).reshape(-1, 4)
        sums = (p.covariances[:, None] + q.covariances).reshape(-1, 4, 4)
        return np.outer(p.weights, q.weights).ravel() @ printed.density(offsets, sums)

    return likeness(first, first) - 2 * likeness(first, second) + likeness(second, second)


def beside_stone_soup():
    columns = ("ms", "Stone Soup, ms", "Faster by", "ISE / Stone Soup's", "ISE / Runnalls'")
    heading("200 to 20 components, d = 4, forward_kl", "Mixture", *columns)
    peer = GaussianMixtureReducer(max_number_components=20)
    for name, mixture in (
        ("Scattered", random_mixture(200)),
        ("25 clusters, near", random_mixture(200, 25, reach=5.0)),
        ("25 clusters, far apart", random_mixture(200, 25)),
    ):
        ours, theirs, building = in_turn(
            partial(reduce_mixture, mixture, 20),
            lambda mixture=mixture: peer.reduce(as_states(mixture)),  # It changes its input.
            partial(as_states, mixture),
        )
        error = ise(mixture, reduce_mixture(mixture, 20).mixture)
        runnalls = ise(mixture, reduce_mixture(mixture, 20, exact_greedy=True).mixture)
        stone_soup = ise(mixture, from_states(peer.reduce(as_states(mixture))))
        theirs -= building
        row(name, ours, theirs, theirs / ours, error / stone_soup, error / runnalls)


def growth():
    heading("To a tenth of the components, d = 4", "Measure", "200, ms", "2,000 / 200", "Peak MB")
    small, large = random_mixture(200, 25), random_mixture(2000, 250)
    for measure in MEASURES[:8]:
        works = (
            partial(reduce_mixture, small, 20, measure),
            partial(reduce_mixture, large, 200, measure),
        )
        few, many = in_turn(*works, rounds=1, seconds=0.5)
        tracemalloc.start()
        works[1]()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        row(f"`{measure}`", few, many / few, peak)


def main():
    beside_stone_soup()
    growth()
