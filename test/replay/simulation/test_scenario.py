import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from gauss_bary_ros.replay._simulation._scenario import PROCESS_NOISE, TRACKERS, TRUTH, scene


@pytest.fixture(scope="module")
def by_source():
    sources = {}
    for name, estimate in scene(90, objects=10, correlation=0.6):
        sources.setdefault(name, {})[estimate.stamp] = estimate
    return sources


def whitened_errors(estimate, truth):
    """By true id."""
    errors = {}
    for mean, covariance in zip(estimate.means, estimate.covariances, strict=True):
        nearest = np.linalg.norm(truth.means - mean, axis=1).argmin()
        variances, axes = np.linalg.eigh(covariance)
        errors[truth.ids[nearest]] = axes / variances**0.5 @ axes.T @ (mean - truth.means[nearest])
    return errors


@pytest.mark.parametrize("tracker", TRACKERS, ids=lambda tracker: tracker.name)
def test_covariances_are_honest(by_source, tracker):
    stamps = sorted(by_source[tracker.name].keys() & by_source[TRUTH].keys())[::2]
    errors = [
        error
        for stamp in stamps
        for error in whitened_errors(
            by_source[tracker.name][stamp], by_source[TRUTH][stamp]
        ).values()
    ]
    np.testing.assert_allclose(np.cov(np.transpose(errors)), np.eye(4), atol=0.2)


def test_errors_are_correlated_between_trackers(by_source):
    products = []
    for stamp in by_source["lidar"].keys() & by_source["radar"].keys():
        lidar, radar = (
            whitened_errors(by_source[name][stamp], by_source[TRUTH][stamp])
            for name in ("lidar", "radar")
        )
        products += [lidar[key] * radar[key] for key in lidar.keys() & radar.keys()]
    assert np.mean(products) == pytest.approx(0.6, abs=0.1)


def test_objects_cross_and_move_with_the_stated_process_noise(by_source):
    truths = list(by_source[TRUTH].values())
    assert pdist(truths[30].means[:, :2]).min() < 1e-9
    kicks = [
        (later.means - earlier.means)[earlier.ids == later.ids, 2:]
        for earlier, later in itertools.pairwise(truths)
    ]
    assert np.vstack(kicks).var() == pytest.approx(PROCESS_NOISE * 0.1, rel=0.05)


def test_the_seed_decides_the_scene():
    def means(seed):
        return np.vstack([estimate.means for _, estimate in scene(0.3, seed=seed, objects=3)])

    assert np.array_equal(means(1), means(1))
    assert not np.array_equal(means(1), means(2))


def test_a_vehicle_needs_no_bag_library_for_it():
    code = "import sys, gauss_bary_ros.replay._internal; sys.exit('rosbags' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
