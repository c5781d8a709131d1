"""Mixture reduction beside Runnalls' greedy method and Stone Soup's reducer."""

from __future__ import annotations

import itertools
import tracemalloc
from functools import partial

import numpy as np
import printed
from problems import heading, in_turn, random_covariances, row
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.types.state import WeightedGaussianState

from gauss_bary_ros import fusion
from gauss_bary_ros.core import MEASURES, Mixture, reduce_mixture

SIZES = ((400, 6), (1000, 4))


def random_mixture(count, clusters=None, reach=15.0, size=4, seed=0):
    random = np.random.default_rng(seed)
    means = random.uniform(-reach, reach, (clusters or count, size))
    if clusters:
        means = means[random.integers(clusters, size=count)]
        means += 0.7 * random.normal(size=means.shape)
    weights = random.uniform(0.1, 1.0, count)
    return Mixture(weights / weights.sum(), means, random_covariances(random, count, size))


def uneven(mixture, seed):
    """The same places, with weights and widths that span orders of magnitude, as in a PHD."""
    random, count = np.random.default_rng(seed), len(mixture)
    scales = np.exp(random.normal(0.0, 1.0, (count, 1, 1)))
    weights = np.exp(random.normal(0.0, 2.0, count))
    return Mixture(weights / weights.sum(), mixture.means, scales * mixture.covariances)


def parts_of(mixture):
    return mixture.weights, mixture.means, mixture.covariances


def as_states(mixture):
    parts = zip(*parts_of(mixture), strict=True)
    return [WeightedGaussianState(mean[:, None], cov, weight=w) for w, mean, cov in parts]


def from_states(states):
    means = [np.ravel(state.mean) for state in states]
    return Mixture([float(s.weight) for s in states], means, [np.array(s.covar) for s in states])


def ise(first, second):
    return printed.squared_error(parts_of(first), parts_of(second))


def runnalls_ise(mixture, count):
    return ise(mixture, reduce_mixture(mixture, count, exact_greedy=True).mixture)


def measures():
    for count, size in SIZES:
        title = f"{count} scattered components to 100, d = {size}"
        heading(title, "Measure", "ms", "Faster than Runnalls'", "ISE / Runnalls'")
        mixture = random_mixture(count, size=size)
        greedy = partial(reduce_mixture, mixture, 100, exact_greedy=True)
        for measure in MEASURES[:8]:
            work = partial(reduce_mixture, mixture, 100, measure)
            ours, theirs = in_turn(work, greedy, rounds=3, seconds=0.2)
            error = ise(mixture, work().mixture) / ise(mixture, greedy().mixture)
            row(f"`{measure}`", ours, theirs / ours, error)


def errors():
    columns = ("`forward_kl`: mean", "Worst", "`l2`: mean", "Worst")
    heading("ISE over Runnalls', three seeds of each of three sizes", "Mixture", *columns)
    for name, members, reach in (
        ("Scattered", 0, 15.0),
        ("Overlapping", 0, 3.0),
        ("Clusters, near", 8, 5.0),
        ("Clusters, far apart", 8, 15.0),
        ("Clusters, uneven", 8, 8.0),
    ):
        ratios = []
        for (count, size), seed in itertools.product([(200, 4), *SIZES], range(3)):
            mixture = random_mixture(count, members and count // members, reach, size, seed)
            mixture = uneven(mixture, seed) if "uneven" in name else mixture
            kept = 20 if count == 200 else 100
            reduced = [reduce_mixture(mixture, kept, key).mixture for key in ("forward_kl", "l2")]
            ratios.append([ise(mixture, one) for one in reduced] / runnalls_ise(mixture, kept))
        row(name, *np.column_stack([np.mean(ratios, axis=0), np.max(ratios, axis=0)]).ravel())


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
        stone_soup = ise(mixture, from_states(peer.reduce(as_states(mixture))))
        theirs -= building
        row(
            name, ours, theirs, theirs / ours, error / stone_soup, error / runnalls_ise(mixture, 20)
        )


def growth():
    columns = ("1,000, ms", "10,000 / 1,000", "Peak MB", "10,000 out of time, ms")
    heading("Scattered components to a tenth, d = 4", "Measure", *columns)
    small, large = random_mixture(1000), random_mixture(10_000)
    for measure in MEASURES[:8]:
        works = (
            partial(reduce_mixture, small, 100, measure),
            partial(reduce_mixture, large, 1000, measure),
            partial(reduce_mixture, large, 1000, measure, time_budget=1e-9),
        )
        few, many, hurried = in_turn(*works, rounds=2, seconds=0.2)
        tracemalloc.start()
        works[1]()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        row(f"`{measure}`", few, many / few, peak, hurried)


def cycle_of(mixture, **settings):
    """A function that runs the next cycle of an engine with four inputs that share the mixture."""
    inputs, fields = ("a", "b", "c", "d"), ("x", "y", "z", "vx", "vy", "vz")
    parameters = {"inputs": inputs, "mode": "reduce", **settings}
    engine = fusion.Engine(fusion.Settings.from_parameters(parameters))
    stamps = itertools.count(10**9, 50_000_000)

    def run():
        now = next(stamps)
        for at, name in enumerate(inputs):
            parts = (part[at::4] for part in parts_of(mixture))
            engine.receive(name, fusion.Estimate(now, "map", fields, *parts), now)
        assert len(engine.cycle(now).fused) == 100

    return run


def cycles():
    columns = ("ms", "With `time_budget` 0.005, ms")
    heading("An engine cycle of 4 × 100 to 100, d = 6, default settings", "Mixture", *columns)
    for name, clusters in (("Scattered", None), ("100 clusters", 100)):
        mixture = random_mixture(400, clusters, size=6)
        row(name, *in_turn(cycle_of(mixture), cycle_of(mixture, time_budget=0.005)))


def main():
    measures()
    errors()
    beside_stone_soup()
    growth()
    cycles()
