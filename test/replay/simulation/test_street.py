from dataclasses import replace

import numpy as np
import pytest

from gauss_bary_ros.messages import read_mixture
from gauss_bary_ros.replay import ReplayError, replay, simulate
from gauss_bary_ros.replay._bags._bag import open_bag
from gauss_bary_ros.replay._simulation._street._road import BUS, CAR, PEDESTRIAN, Boxes
from gauss_bary_ros.replay._simulation._street._scene import Pose, Street, Truth, events
from gauss_bary_ros.replay._simulation._street._sensors import LIDAR
from gauss_bary_ros.replay._simulation._street._sight import unobstructed


def mixtures(bag, topic):
    with open_bag(bag) as source:
        return [read_mixture(source.decode(record)) for record in source.records([topic])]


def test_a_seed_gives_one_bag_and_another_seed_another(tmp_path):
    def contents(name, seed):
        simulate(tmp_path / name, scene="street", duration=0.5, seed=seed)
        with open_bag(tmp_path / name) as bag:
            return [record.data for record in bag.records(bag.types)]

    assert contents("first", 1) == contents("again", 1) != contents("other", 2)


@pytest.mark.parametrize(("sensor", "metres"), [("lidar", 0.6), ("camera", 1.5), ("radar", 3.0)])
def test_each_list_lands_on_the_truth_through_its_transforms(tmp_path, sensor, metres):
    params = simulate(tmp_path / "street", scene="street", duration=1.5)
    alone = {f"input.{name}.starts_tracks": name == sensor for name in ("lidar", "camera", "radar")}
    summary = replay(tmp_path / "street", tmp_path / "fused", params, overrides=alone)
    assert not summary.warnings
    truth = mixtures(tmp_path / "street", "/truth")[-2]
    [fused] = [m for m in mixtures(tmp_path / "fused", summary.topic) if m.stamp == truth.stamp]
    errors = fused.over(("x", "y", "vx", "vy")).means[:, None] - truth.means[:, :4]
    assert np.median(np.linalg.norm(errors, axis=2).min(axis=1)) < 2 * metres


def test_a_long_street_keeps_its_traffic_and_its_people_and_keeps_moving():
    slow = replace(LIDAR, period=1.0, dropout_seconds=2.0, split_seconds=2.0)
    late = [event for event in events(Street(120, sensors=(slow,))) if event.arrival > 90]
    poses = [event.position for event in late if isinstance(event, Pose)]
    truths = [event.objects for event in late if isinstance(event, Truth)]
    assert abs(poses[-1] - poses[0]) > 50
    assert np.mean([np.sum(abs(truth.velocities) > 6) for truth in truths]) > 1
    assert {CAR, PEDESTRIAN} <= {label for truth in truths for label in truth.labels}


def test_true_velocities_are_the_rates_of_true_positions():
    first, second = [e.objects for e in events(Street(1.2)) if isinstance(e, Truth)][10:12]
    _, before, after = np.intersect1d(first.ids, second.ids, return_indices=True)
    rates = (second.positions[after] - first.positions[before]) / 0.1
    assert len(rates) > 10
    np.testing.assert_allclose(rates, first.velocities[before], atol=0.2)


def test_a_car_conceals_a_person_but_not_a_bus_from_a_low_sensor_only():
    sizes = np.array([[4.5, 1.8, 1.5], [0.6, 0.6, 1.2], [12, 2.5, 3.2]])
    ids, labels, places = np.arange(3), np.array([CAR, PEDESTRIAN, BUS]), np.array([10, 14, 23])
    boxes = Boxes(ids, labels, sizes, places + 0j, 0j * places, 0.0 * places, ids >= 0)
    assert unobstructed(boxes, boxes, 0j, 1.0).any(axis=1).tolist() == [True, False, True]
    assert unobstructed(boxes, boxes, 0j, 8.0).any(axis=1).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scene": "motorway"}, "choose crossing or street"),
        ({"scene": "street", "objects": 3}, "only the crossing scene"),
    ],
)
def test_unusable_choices_are_refused(tmp_path, arguments, words):
    with pytest.raises(ReplayError, match=words):
        simulate(tmp_path / "bag", **arguments)
