"""What must not change a barycenter, and what must carry it along."""

import numpy as np
import pytest
from textbook import CASES, error, random_components

from gauss_bary_ros.core import Mixture, barycenter, barycenters

pytestmark = [
    pytest.mark.parametrize(("measure", "alpha"), CASES),
    pytest.mark.filterwarnings("error"),
]
GROUPS = np.arange(8).repeat([1, 2, 3, 4, 5, 6, 2, 3])
WEIGHTS, MEANS, COVARIANCES = random_components(0, len(GROUPS), 4)


@pytest.fixture
def solve(measure, alpha):
    def solved(weights=WEIGHTS, means=MEANS, covariances=COVARIANCES, groups=GROUPS, **options):
        mixture = Mixture(weights, means, covariances)
        result = barycenters(mixture, groups, measure, alpha=alpha, **options)
        assert result.converged.all()
        return result

    return solved


def assert_close(result, means, covariances, limit=1e-5):
    assert max(map(error, result.means, result.covariances, means, covariances)) < limit


def test_order_does_not_matter(solve):
    order, plain = np.random.default_rng(1).permutation(len(GROUPS)), solve()
    shuffled = solve(WEIGHTS[order], MEANS[order], COVARIANCES[order], GROUPS[order])
    assert_close(shuffled, plain.means, plain.covariances)


@pytest.mark.parametrize("scale", [1e-300, 7.0, 1e300])
def test_weight_scale_does_not_matter(solve, scale):
    plain = solve()
    assert_close(solve(scale * WEIGHTS), plain.means, plain.covariances)


def test_utm_coordinates_with_centimetre_variances(solve):
    plain = solve()
    moved = solve(means=5e6 + 0.01 * MEANS, covariances=1e-4 * COVARIANCES)
    assert_close(moved, 5e6 + 0.01 * plain.means, 1e-4 * plain.covariances)


@pytest.mark.parametrize("stopping", ["parameters", "divergence"])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_change_neither_the_result_nor_the_steps(solve, unit, stopping):
    plain = solve(stopping=stopping)
    scaled = solve(means=unit * MEANS, covariances=unit**2 * COVARIANCES, stopping=stopping)
    limit = 1e-5 if stopping == "parameters" else 1e-2
    assert_close(scaled, unit * plain.means, unit**2 * plain.covariances, limit)
    assert abs(scaled.iterations - plain.iterations).max() <= 2


def test_any_linear_map_carries_it_along(solve, measure):
    """Up to a condition number of 1e8. Wasserstein follows only rotations."""
    left, _, right = np.linalg.svd(np.random.default_rng(2).normal(size=(4, 4)))
    linear = left if measure == "wasserstein" else left * np.logspace(-2, 2, 4) @ right
    plain = solve()
    mapped = solve(means=MEANS @ linear.T, covariances=linear @ COVARIANCES @ linear.T)
    assert_close(mapped, plain.means @ linear.T, linear @ plain.covariances @ linear.T)


def test_identical_inputs_give_themselves(solve):
    result = solve(means=MEANS[GROUPS], covariances=COVARIANCES[GROUPS])
    assert_close(result, MEANS, COVARIANCES, 1e-12)
    np.testing.assert_allclose(result.costs, 0, atol=1e-12)


def test_zero_weights_count_for_nothing(solve):
    plain = solve()
    padded = solve(
        np.append(WEIGHTS, np.zeros(8)),
        np.vstack([MEANS, np.full((8, 4), 1e9)]),
        np.vstack([COVARIANCES, 1e-9 * COVARIANCES[:8]]),
        np.append(GROUPS, np.arange(8)),
    )
    assert_close(padded, plain.means, plain.covariances, 1e-12)


def test_a_batch_gives_what_each_group_gives_alone(solve, measure, alpha):
    alone = [
        barycenter(Mixture(WEIGHTS[rows], MEANS[rows], COVARIANCES[rows]), measure, alpha=alpha)
        for rows in np.arange(8)[:, None] == GROUPS
    ]
    assert_close(solve(), [one.mean for one in alone], [one.covariance for one in alone])


def test_one_component_is_returned_exactly(solve):
    result = solve()
    assert (result.iterations[0], result.costs[0]) == (0, 0)
    np.testing.assert_array_equal(result.means[0], MEANS[0])
    np.testing.assert_array_equal(result.covariances[0], COVARIANCES[0])
