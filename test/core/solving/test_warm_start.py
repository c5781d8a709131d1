"""Warm starts save steps, and change neither the minimum nor a result that stops early."""

from dataclasses import replace

import numpy as np
import pytest

from gauss_bary_ros.core._internal import (
    Budget,
    Gaussians,
    Groups,
    Options,
    WarmStarts,
    resolve,
    solve,
)


@pytest.mark.parametrize(
    ("options", "iterations", "stops_early"),
    [
        (Options(), 3, True),
        (Options(max_iterations=3), 1000, True),
        (Options(tolerance=1e-2), 1000, True),
        (Options(), 1000, False),
    ],
)
def test_only_a_result_that_will_converge_takes_the_refined_steps(options, iterations, stops_early):
    random = np.random.default_rng(0)
    factors = random.normal(size=(4, 3, 3))
    members = Gaussians(random.normal(size=(4, 3)), factors @ factors.swapaxes(1, 2) + np.eye(3))
    groups, names = Groups.collect(np.ones(4), members, np.zeros(4, int)), np.ones(1, np.uint64)
    ordinary, pinned = (
        WarmStarts().solve(groups, names, resolve("bhattacharyya"), chosen, Budget(iterations))
        for chosen in (options, replace(options, pinned=True))
    )
    assert np.array_equal(ordinary.covariances, pinned.covariances) == stops_early


def moving(offsets, variances):
    """Groups of three members in the plane, at these places along x."""
    means = np.stack([offsets, np.zeros_like(offsets)], axis=-1).reshape(-1, 2)
    members = Gaussians(means, variances.reshape(-1, 1, 1) * np.eye(2))
    return Groups.collect(np.ones(len(means)), members, np.arange(len(offsets)).repeat(3))


@pytest.mark.parametrize("name", ["hellinger", "l2", "chernoff_1"])
def test_the_best_minimum_is_followed_while_members_part_and_meet_again(name):
    random, measure, warm = np.random.default_rng(0), resolve(name), WarmStarts()
    paces, variances = random.normal(size=(20, 3)), random.uniform(0.3, 3, (20, 3))
    for distance in [0.1, 0.1, 1, 2, 3, 4, 6, 20, 6, 3, 2, 1, 0.1, 12]:
        groups = moving(distance * paces, variances)
        found = warm.solve(groups, np.arange(20, dtype=np.uint64), measure, Options(), Budget())
        assert np.all(found.costs <= solve(groups, measure, Options(), Budget()).costs * 1.000001)


@pytest.mark.parametrize("name", ["hellinger", "l2", "chernoff_1"])
def test_members_that_agree_take_under_half_the_steps_once_warm(name):
    random, warm, steps = np.random.default_rng(0), WarmStarts(), []
    for _ in range(4):
        groups = moving(0.5 * random.normal(size=(50, 3)), np.tile([0.7, 1.0, 1.4], 50))
        found = warm.solve(
            groups, np.arange(50, dtype=np.uint64), resolve(name), Options(), Budget()
        )
        assert found.converged.all()
        steps.append(found.iterations.sum())
    assert max(steps[1:]) < steps[0] / 2
