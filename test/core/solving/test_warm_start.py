"""Results that stop early keep to the steps that approved replays rest on."""

from dataclasses import replace

import numpy as np
import pytest

from gauss_bary_ros.core._internal import Budget, Gaussians, Groups, Options, WarmStarts, resolve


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
