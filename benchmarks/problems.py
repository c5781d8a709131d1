"""Seeded random problems, and timing in turn, for the solver and cycle benchmarks."""

from __future__ import annotations

import time

import numpy as np
import printed

from gauss_bary_ros.core import Mixture

WITH_LOCAL_MINIMA = ("l2", "hellinger", "chernoff_1")


def random_covariances(random, count, size):
    """Eigenvalues about 1, with condition numbers of about 10."""
    factors = random.normal(size=(count, size, size))
    return factors @ factors.swapaxes(1, 2) / size + 0.3 * np.eye(size)


def random_groups(count, members=4, size=6, seed=0):
    """Groups whose means lie about one standard deviation apart along each axis."""
    random = np.random.default_rng(seed)
    total = count * members
    weights, means = random.uniform(0.1, 1.0, total), 0.7 * random.normal(size=(total, size))
    mixture = Mixture(weights, means, random_covariances(random, total, size))
    return mixture, np.arange(count).repeat(members)


def each_group(mixture, groups):
    for group in range(groups.max() + 1):
        rows = groups == group
        weights = mixture.weights[rows]
        yield weights / weights.sum(), mixture.means[rows], mixture.covariances[rows]


def printed_loop(mixture, groups, measure, alpha=0.5, tolerance=1e-6):
    """The printed recursion, a group at a time, from the starts that the package uses."""
    step, results = printed.step_of(measure, alpha), []
    for group in each_group(mixture, groups):
        starts = [printed.moment_match(*group)]
        if measure in WITH_LOCAL_MINIMA:
            starts += zip(group[1], group[2], strict=True)
        results.append([printed.iterate(step, *group, start, tolerance) for start in starts])
    return results


def in_turn(*works, rounds=5, seconds=0.05):
    """Each work's least CPU time in milliseconds, run in turn so that all meet any noise."""
    best = [np.inf] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            until = time.process_time() + seconds
            while (started := time.process_time()) < until:
                work()
                best[index] = min(best[index], 1e3 * (time.process_time() - started))
    return best


def row(*cells):
    def text(cell):
        if isinstance(cell, float):
            return f"{cell:.3g}" if cell < 100 else f"{cell:.0f}"
        return str(cell)

    print(f"| {' | '.join(map(text, cells))} |", flush=True)


def heading(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))
