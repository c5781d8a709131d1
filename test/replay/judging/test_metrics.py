from datetime import datetime

import numpy as np
import pytest
from replay_helpers import estimate

from gauss_bary_ros.replay._judging._metrics import Score


def test_gospa_agrees_with_stone_soup():
    generators = pytest.importorskip("stonesoup.metricgenerator.ospametric")
    from stonesoup.types.state import State

    def states(points):
        return [State(point, timestamp=datetime(2020, 1, 1)) for point in points]

    random = np.random.default_rng(0)
    peer = generators.GOSPAMetric(p=1, c=3.0)
    for _ in range(30):
        actual, found = (random.uniform(0, 10, (random.integers(1, 7), 2)) for _ in range(2))
        metric, _ = peer.compute_gospa_metric(states(found), states(actual))
        gospa, _ = Score(3.0).add(estimate(0, actual), estimate(0, found))
        assert gospa == pytest.approx(metric.value["distance"])


def test_missed_and_false_objects_cost_half_the_cutoff_and_light_ones_nothing():
    score = Score(4.0)
    assert score.add(estimate(0, [[0, 0]]), None)[0] == 2
    assert score.add(estimate(0, []), estimate(0, [[0, 0], [9, 9]], weights=[0.5, 0.49]))[0] == 2
    assert score.add(estimate(0, [[0, 0]]), estimate(0, [[3, 4]]))[0] == 4
    assert score.gospa == pytest.approx(8 / 3)
    assert np.isnan(score.nees)


def test_nees_uses_x_and_y_by_name():
    found = estimate(0, [[7, 3, 2]], fields=("vx", "y", "x"), covariances=[np.diag([1.0, 9, 1])])
    assert Score(10.0).add(estimate(0, [[0, 0]]), found)[1] == pytest.approx(2**2 / 1 + 3**2 / 9)


def test_a_new_id_is_a_switch_but_a_close_pass_is_not():
    score = Score(2.0)
    truth = estimate(0, [[0, 0], [1, 0]])
    score.add(truth, estimate(0, [[0, 0], [1, 0]], ids=[7, 8]))
    score.add(truth, estimate(0, [[0.6, 0], [0.4, 0]], ids=[7, 8]))
    score.add(truth, None)
    assert score.switches == 0
    score.add(truth, estimate(0, [[0, 0], [1, 0]], ids=[7, 9]))
    assert score.switches == 1
    score.add(estimate(0, [[0, 0], [50, 0]]), estimate(0, [[0, 0], [50, 0]], ids=[9, 7]))
    assert score.switches == 3
