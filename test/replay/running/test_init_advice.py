"""What `init` makes of how the inputs relate to each other."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from replay_helpers import at, mixture, pose, read_topic, time_values, transform, write_bag
from rosbags import rosbag2

from gauss_bary_ros.replay import simulate
from gauss_bary_ros.replay._bags._types import encode

CONFIG = Path(__file__).parents[3] / "config"
TIMES = np.arange(0, 6, 0.25)
FIX, ODOMETRY = "sensor_msgs/msg/NavSatFix", "nav_msgs/msg/Odometry"


@pytest.fixture
def init(cli, tmp_path):
    def run(*topics):
        if topics:
            messages = sorted((m for topic in topics for m in topic), key=lambda one: one[2])
            write_bag(tmp_path / "drive", messages)
        code, text, errors = cli("init", "drive", "-o", "fusion.yaml", "--json")
        assert code == 0, errors
        return json.loads(text)["parameters"], " ".join(json.loads(text)["notes"])

    return run


def tracker(topic, places, variance=1.0):
    """Objects at rest, 50 m to a place, with errors of this tracker's own."""
    random, means = np.random.default_rng(list(topic.encode())), np.outer(places, [50, 0])
    return [
        mixture(topic, at(t), random.normal(means, 0.05), ids=places, variance=variance)
        for t in TIMES
    ]


def fixes(statuses, covariance_type=2, degrees_a_second=1e-6):
    def fix(time, status):
        values = {
            "header": {"stamp": time_values(at(time)), "frame_id": "base_link"},
            "status": {"status": status},
            "latitude": 48.137 + degrees_a_second * time,
            "longitude": 11.575,
            "altitude": 565.0,
            "position_covariance": np.eye(3),
            "position_covariance_type": covariance_type,
        }
        return "/fix", FIX, at(time), encode(values, FIX)

    return list(map(fix, TIMES, statuses))


def odometry(time):
    header = {"stamp": time_values(at(time)), "frame_id": "odom"}
    located = {"pose": {"position": {"x": time}, "orientation": {"w": 1}}, "covariance": np.eye(6)}
    values = {"header": header, "child_frame_id": "base_link", "pose": located}
    return "/odom", ODOMETRY, at(time), encode(values, ODOMETRY)


@pytest.mark.parametrize(("variance", "reference"), [(0.1, "b"), (0.7, ""), (9.0, "a")])
def test_only_a_clearly_more_precise_input_becomes_the_reference(init, variance, reference):
    values, notes = init(tracker("/a", [1, 2, 3]), tracker("/b", [1, 2, 3], variance))
    assert (values["reference"], notes) == (reference, "")


def test_an_input_that_is_mostly_alone_gets_advice_with_its_price_but_is_not_muzzled(init):
    values, notes = init(tracker("/a", [1, 2]), tracker("/b", [1, 2, 3, 4, 5, 6, 7, 8]))
    assert "75% of the sure tracks of b have no counterpart" in notes
    assert re.search("-p input.b.starts_tracks:=false .* up to 75% of the objects", notes)
    assert not [name for name in values if "starts_tracks" in name]


@pytest.mark.parametrize("places", [[4, 5, 6, 7], [1, 2, 3, 4, 5, 6]])
def test_inputs_that_each_see_their_own_part_or_nearly_the_same_get_no_advice(init, places):
    assert init(tracker("/a", [1, 2, 3, 4]), tracker("/b", places))[1] == ""


def test_on_the_street_the_lidar_is_the_reference_and_the_radar_is_doubted(init, tmp_path):
    simulate(tmp_path / "drive", scene="street", duration=4)
    values, notes = init()
    assert values["reference"] == "lidar"
    assert re.findall(r"input\.(\w+)\.starts_tracks", notes) == ["radar"]


def test_objects_that_take_turns_are_updated_by_id_each_at_its_own_period(init, cli, tmp_path):
    turns = [mixture("/v2x", at(k / 10), [[50 * (k % 5), 0]], ids=[1 + k % 5]) for k in range(40)]
    values, notes = init(turns)
    assert (values["input.v2x.updates"], values["input.v2x.timeout"]) == ("by_id", 1.3)
    assert "input.v2x.updates" in notes
    assert cli("replay", "drive", "--params", "fusion.yaml", "-o", "fused")[0] == 0
    assert {len(fused.ids) for fused in read_topic(tmp_path / "fused")[5:]} == {5}


def test_one_object_after_another_is_not_taken_for_turns(init):
    followed = [mixture("/a", at(k / 10), [[3, 0]], ids=[1 + k // 4]) for k in range(40)]
    assert "input.a.updates" not in init(followed)[0]


@pytest.mark.parametrize("covariance_type", [0, 2])
def test_the_first_valid_fix_becomes_the_datum(init, cli, tmp_path, covariance_type):
    values, _ = init(fixes([-1] * 4 + [0] * 20, covariance_type))
    assert (values["input.fix.type"], values["frame"]) == ("navsat_fix", "map")
    assert values["datum"] == [48.137001, 11.575, 565.0]
    assert cli("replay", "drive", "--params", "fusion.yaml", "-o", "fused")[0] == 0
    north = read_topic(tmp_path / "fused")[-1].means[1]
    assert north == pytest.approx(4.75e-6 * 111_200, abs=0.02)


def test_several_localisers_get_the_settings_of_the_shipped_example(init):
    values, notes = init(fixes([0] * 24), [pose("/slam", at(t), 0.0) for t in TIMES])
    example = yaml.safe_load((CONFIG / "redundant_localisers.yaml").read_text("utf-8"))
    for name in "mode", "measure", "cross_check":
        assert values[name] == example["/**"]["ros__parameters"][name]
    assert "unless that holds for slam too, correct datum" in notes


@pytest.mark.parametrize("covariance_type", [0, 2])
def test_the_datum_is_fitted_to_a_localiser_s_path_despite_a_bad_spell(init, covariance_type):
    """The vehicle drives north along the x axis of the map, from 1 km north of its origin."""
    metres_a_degree = 111_203  # of latitude there, by the meridian's radius of curvature
    slam = [pose("/slam", at(t), 1000 + 1e-4 * metres_a_degree * t + 9 * (t > 5)) for t in TIMES]
    values, notes = init(fixes([0] * 24, covariance_type, 1e-4), slam)
    assert values["datum"][:2] == pytest.approx([48.137 - 1000 / metres_a_degree, 11.575], abs=2e-6)
    assert values["datum_yaw"] == pytest.approx(np.pi / 2, abs=1e-3)
    assert "fitted so that the fixes follow slam" in notes


@pytest.mark.parametrize("drift", [0.0, 0.01])
def test_odometry_that_is_placed_through_a_localiser_s_corrections_is_named(init, drift):
    corrections = [transform("/tf", at(t), "map", "odom", drift * t) for t in TIMES]
    amcl = [pose("/amcl", at(t), (1 + drift) * t + 0.01) for t in TIMES]
    _, notes = init(corrections, amcl, map(odometry, TIMES))
    assert ("odom is not independent of amcl" in notes) == bool(drift)


def test_a_relayed_copy_is_named(init):
    _, notes = init(*([pose(topic, at(t), t) for t in TIMES] for topic in ("/a", "/b")))
    assert "a and b send the same values" in notes


@pytest.mark.parametrize("example", ["carla.yaml", "sick_radar.yaml", "zed.yaml"])
def test_the_example_that_maps_a_list_is_named(cli, tmp_path, example):
    [ros_type] = re.findall(r" type: (\S+)", (CONFIG / example).read_text("utf-8"))
    with rosbag2.Writer(tmp_path / "drive", version=8) as writer:
        writer.add_connection("/list", ros_type, msgdef="int32 header", rihs01="none")
    assert f"config/{example}" in cli("init", "drive", "-o", "fusion.yaml")[2]
