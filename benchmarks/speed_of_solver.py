"""The solver beside POT and the printed recursions."""

from __future__ import annotations

import itertools
from functools import partial

import numpy as np
from ot.gaussian import bures_wasserstein_barycenter
from problems import (
    WITH_LOCAL_MINIMA,
    each_group,
    heading,
    in_turn,
    printed_loop,
    random_covariances,
    random_groups,
    row,
)

from gauss_bary_ros.core import Mixture, barycenters
from gauss_bary_ros.core._internal import (
    Budget,
    Gaussians,
    Groups,
    Options,
    WarmStarts,
    la,
    resolve,
    solve,
)

CASES = [
    ("wasserstein", 0.5),
    ("bhattacharyya", 0.5),
    ("cauchy_schwarz", 0.5),
    ("jeffreys", 0.5),
    ("jeffreys", 0.2),
    ("chernoff_2", 0.3),
    ("chernoff_2", 0.05),
    ("chernoff_1", 0.3),
    ("hellinger", 0.5),
    ("l2", 0.5),
]


def label(measure, alpha):
    return f"`{measure}`" + (f", α = {alpha}" if measure.startswith(("jeff", "chern")) else "")


def pot_loop(mixture, groups):
    for weights, means, covariances in each_group(mixture, groups):
        bures_wasserstein_barycenter(means, covariances, weights, eps=1e-6)


def times():
    columns = (
        "100 groups, ms",
        "Peer, ms",
        "Faster by",
        "1 group: faster by",
        "1,000 / 100 groups",
    )
    heading("Groups of 4, d = 6, cold, to 1e-6", "Measure", *columns)
    one, hundred, thousand = (random_groups(count) for count in (1, 100, 1000))
    for measure, alpha in CASES:
        ours = partial(barycenters, measure=measure, alpha=alpha)
        peer = partial(printed_loop, measure=measure, alpha=alpha)
        peer = pot_loop if measure == "wasserstein" else peer
        works = [(ours, hundred), (peer, hundred), (ours, one), (peer, one), (ours, thousand)]
        many, many_peer, single, single_peer, tenfold = in_turn(
            *(partial(work, *problem) for work, problem in works)
        )
        row(
            label(measure, alpha),
            many,
            many_peer,
            many_peer / many,
            single_peer / single,
            tenfold / many,
        )


def steps():
    heading("Median steps to 1e-8 from the moment match", "Measure", "As printed", "Accelerated")
    for measure, alpha in CASES:
        run = partial(barycenters, *random_groups(200), measure, alpha=alpha, tolerance=1e-8)
        run = partial(run, start="moment_match", max_iterations=5000)
        counts = (np.median(run(accelerate=flag).iterations) for flag in (False, True))
        row(label(measure, alpha), *counts)


def drifting(measure, drift, warm):
    """A function that solves the next cycle's groups, whose means drift by so many σ a cycle."""
    mixture, groups = random_groups(100)
    random, means, cycles = np.random.default_rng(0), mixture.means, []
    kept = np.sqrt(1 - (drift / 0.7) ** 2)  # So that the groups stay as wide as they are.
    for _ in range(20):
        means = kept * means + drift * random.normal(size=means.shape)
        cycles.append(Gaussians(means, mixture.covariances))
    cycles = itertools.cycle(cycles + cycles[-2:0:-1])
    solver = partial(WarmStarts().solve, names=np.arange(100, dtype=np.uint64)) if warm else solve

    def run():
        problems = Groups.collect(mixture.weights, next(cycles), groups)
        solved = solver(problems, measure=resolve(measure), options=Options(), budget=Budget())
        return solved.iterations.mean()

    run()
    return run


@la.quietly
def warm_starts():
    columns = ("Drift, σ a cycle", "Steps: cold", "Warm", "Cold, ms", "Warm: faster by")
    heading("100 groups of 4, d = 6, from the last cycle's results", "Measure", *columns)
    for measure in ("bhattacharyya", "jeffreys", "wasserstein", "hellinger", "l2"):
        for drift in (0.01, 0.14, 0.7):
            works = [drifting(measure, drift, warm) for warm in (False, True)]
            cold, warm = in_turn(*works)
            row(f"`{measure}`", drift, *(work() for work in works), cold, cold / warm)


def minima():
    """2 to 8 components in 1 to 6 dimensions, from overlapping to well separated."""
    heading("Default as good as the printed recursion from every start", "Measure", "Of 3,000")
    for measure in WITH_LOCAL_MINIMA:
        random, hits = np.random.default_rng(1), 0
        for size in range(1, 7):
            groups = np.arange(500).repeat(random.integers(2, 9, 500))
            count, spreads = len(groups), random.uniform(0.5, 5.0, 500)[groups, None]
            scales = np.exp(random.uniform(-1.5, 1.0, (count, 1, 1)))
            mixture = Mixture(
                random.uniform(0.1, 1.0, count),
                spreads * random.normal(size=(count, size)),
                scales * random_covariances(random, count, size),
            )
            run = partial(barycenters, mixture, groups, measure, alpha=0.3)
            candidates = [run(start="moment_match", accelerate=False, max_iterations=2000)]
            sizes = np.bincount(groups)
            for place in range(8):
                rows = sizes.cumsum() - sizes + np.minimum(place, sizes - 1)
                start = (mixture.means[rows], mixture.covariances[rows])
                candidates.append(run(start=start, accelerate=False, max_iterations=2000))
            best = np.min([candidate.costs for candidate in candidates], axis=0)
            hits += np.count_nonzero(run().costs <= best * (1 + 1e-7))
        row(f"`{measure}`", hits)
