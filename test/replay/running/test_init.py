import json
import math
import shlex

import pytest
import yaml
from replay_helpers import (
    RADAR,
    SECOND,
    at,
    clock_tick,
    mixture,
    pose,
    radar_tracks,
    read_topic,
    transform,
    write_bag,
)
from rosbags import rosbag2

from gauss_bary_ros.replay._running._parameters._reading import read_parameter_file


def tracker(topic, period=0.1, latency=0.02, error=0.0, make=mixture, **details):
    """Two seconds of an object at x = 3, from a tracker whose clock is `error` ahead."""
    place = {mixture: [[3, 0]], radar_tracks: [3], pose: 3}[make]
    times = [k * period for k in range(round(2 / period))]
    return [make(topic, at(t + error), place, at(t + latency), **details) for t in times]


@pytest.fixture
def init(cli, tmp_path):
    """Gives the file's values and notes, having run the replay that `init` suggests."""

    def run(*topics):
        messages = sorted((m for topic in topics for m in topic), key=lambda message: message[2])
        write_bag(tmp_path / "drive", messages)
        code, text, _ = cli("init", "drive", "-o", "fusion.yaml")
        _, values, refusal = read_parameter_file(tmp_path / "fusion.yaml")
        assert (code, refusal) == (0, "")
        code, summary, _ = cli(*shlex.split(text.splitlines()[-1])[1:], "--json")
        assert code == 0
        run.drops = [entry["drops"] for entry in json.loads(summary)["inputs"].values()]
        run.fused = read_topic(tmp_path / "fused")
        return values, " ".join(line for line in text.splitlines() if line.startswith("note"))

    return run


def test_three_commands_give_a_report(init, cli, tmp_path):
    values, notes = init(
        tracker("/lidar/tracks"),
        tracker("/radar", 0.25, 0.3, make=radar_tracks),
        tracker("/truth", latency=0),
    )
    assert (values["inputs"], values["frame"], notes) == (["lidar", "radar"], "map", "")
    assert (values["input.lidar.type"], values["input.radar.type"]) == ("mixture", RADAR)
    assert (values["input.lidar.timeout"], values["input.radar.timeout"]) == (0.27, 0.93)
    assert not [name for name in values if "time_offset" in name]
    assert init.drops == [{}, {}]
    assert cli("report", "fused", "-o", "report.html")[0] == 0
    assert len((tmp_path / "fusion.yaml").read_text().splitlines()) < 25


def test_timeout_covers_the_usual_gaps_and_not_one_outage(init):
    uneven = [m for k, m in enumerate(tracker("/a", 0.03, 0)) if k % 4 and not 30 < k < 55]
    values, _ = init(uneven, tracker("/b", 0.01, 0), tracker("/c", 0.08, 0)[::2])
    assert [values[f"input.{name}.timeout"] for name in "abc"] == [0.15, 0.1, 0.4]


def test_silences_are_not_the_period(init):
    radar = [
        radar_tracks("/radar", at(k / 10), [3], at(k / 10 + 0.03))
        for k in range(130)
        if k % 40 < 12
    ]
    values, notes = init(radar)
    assert values["input.radar.timeout"] == 0.28
    assert "radar falls silent for up to 2.9 s, 8.7 s in all" in notes


def test_pauses_between_bursts_are_the_period(init):
    bursts = [mixture("/a", at(k / 5 + j / 1000), [[3, 0]]) for k in range(10) for j in range(3)]
    values, notes = init(bursts)
    assert (values["input.a.timeout"], notes) == (0.5, "")


def test_silence_within_the_timeout_gets_no_note(init):
    assert init([m for k, m in enumerate(tracker("/a", 0.01, 0)) if not 50 < k < 56])[1] == ""


@pytest.mark.parametrize(
    ("error", "finding", "latency"),
    [(-1, "1 s further behind than usual", "1.02"), (0.1, "ahead of their arrival", "-0.08")],
)
def test_doubtful_clock_is_noted_with_its_offset(init, tmp_path, error, finding, latency):
    values, notes = init(tracker("/a"), tracker("/b", error=error))
    assert f"the stamps of b are {finding}" in notes
    assert f"set input.b.time_offset to {-error}" in notes
    assert ("stamps of a" in notes, "input.b.time_offset" in values) == (False, False)
    assert f"its latency {latency} s" in (tmp_path / "fusion.yaml").read_text()


@pytest.mark.parametrize("error", [37.0, -5.0, 0.4, -1.6e9])
def test_input_on_another_clock_gets_its_offset(init, error):
    values, notes = init(tracker("/a"), tracker("/b", error=error))
    assert values["input.b.time_offset"] == -error
    assert values["input.b.timeout"] == values["input.a.timeout"]
    assert "the stamps of b are" in notes
    assert init.drops == [{}, {}]


def test_stamps_a_little_ahead_are_taken_for_a_coarse_clock(init):
    values, _ = init(tracker("/a", latency=-0.1), tracker("/b", latency=1.5))
    assert not [name for name in values if "time_offset" in name]


@pytest.mark.parametrize("error", [37.0, -1e6])
def test_recorder_on_another_clock_is_blamed_and_not_the_inputs(init, error):
    values, notes = init(
        tracker("/a", error=error), tracker("/b", latency=0.12, error=error), tracker("/c", error=9)
    )
    assert [name for name in values if "time_offset" in name] == ["input.c.time_offset"]
    assert values["input.c.time_offset"] == pytest.approx(error - 9, abs=0.06)
    assert values["input.b.timeout"] == 0.35
    assert "--clock stamps" in notes


def test_transforms_witness_the_clock_of_a_single_input(init):
    moving = [transform("/tf", at(k / 10 + 37), "map", "car", 0.0) for k in range(20)]
    recorded_early = [(topic, kind, time - 37 * SECOND, data) for topic, kind, time, data in moving]
    values, notes = init(tracker("/a", error=37), recorded_early)
    assert "input.a.time_offset" not in values
    assert "--clock stamps" in notes


def test_slow_simulation_is_measured_on_its_own_clock(init):
    ticks = [clock_tick(50 * SECOND + k * SECOND // 20, at(k / 5)) for k in range(40)]
    messages = [
        mixture("/a", (500 + k) * SECOND // 10, [[3, 0]], at(0.4 * k + 0.3)) for k in range(19)
    ]
    values, notes = init(ticks, messages)
    assert (values["input.a.timeout"], notes) == (0.3, "")


def test_frame_is_the_world_above_the_sensors(init):
    links = [
        transform("/tf", at(k / 10), parent, child, 1.0)
        for k in range(22)
        for parent, child in (("map", "odom"), ("odom", "base_link"))
    ]
    fixed = [
        transform("/tf_static", at(0), *link, 1.0)
        for link in (("earth", "map"), ("base_link", "lidar"))
    ]
    values, notes = init(
        links,
        fixed,
        tracker("/a", frame="lidar"),
        tracker("/b", frame="odom"),
        tracker("/c", frame="sonar"),
    )
    assert values["frame"] == "map"
    assert [name for name in values if "velocity" in name] == ["input.a.velocity"]
    assert "no transform in the bag leads from sonar, the frame of c, to map" in notes
    assert init.fused[10].means[0] == pytest.approx((6 + 4) / 2)


def test_input_without_covariance_gets_a_guess_that_is_marked(init):
    values, notes = init(tracker("/a", make=radar_tracks, variance=0.0))
    assert "a gives no covariance" in notes
    assert (init.fused[-1].means[0], init.drops) == (pytest.approx(3), [{}])
    assert "input.a.variance_override" in values


def test_localisers_are_averaged_if_there_is_no_tracker(init):
    values, _ = init(tracker("/amcl_pose", make=pose))
    assert (values["mode"], values["input.amcl_pose.type"]) == ("barycenter", "pose")
    assert init.fused[-1].means[0] == pytest.approx(3)


def test_doubtful_inputs_are_noted(init):
    unstamped = [mixture("/a", 0, [[3, 0]], at(k / 10)) for k in range(9)]
    values, notes = init(unstamped, tracker("/b")[:1])
    assert values["input.a.timeout"] == 0.25
    assert "a leaves stamps unset" in notes
    assert "b has too few messages" in notes


def test_only_the_start_of_a_long_bag_is_tried(init):
    def sparse(topic, bad):
        return [mixture(topic, at(t), [[3, math.nan if t == bad else 0]]) for t in range(0, 24, 2)]

    _, notes = init(sparse("/early", 10), sparse("/late", 22))
    assert ("early: " in notes, "late: " in notes) == (True, False)


def test_names_from_the_bag_stay_text(init, tmp_path):
    frame = "x\n    rate: 0.0 # \u2028y"
    values, _ = init(tracker("/y", frame=frame), tracker("/z: [", frame=f"{frame}z"))
    assert (values["inputs"], values["input.z.topic"]) == (["y", "z"], "/z: [")
    assert "rate" not in values
    written = yaml.safe_load((tmp_path / "fusion.yaml").read_text(encoding="utf-8"))
    assert written["/**"]["ros__parameters"]["frame"] == frame


def test_unknown_object_list_is_pointed_out(cli, tmp_path):
    with rosbag2.Writer(tmp_path / "drive", version=8) as writer:
        for topic, text in ("/blips", "int32 header\nint32[] targets"), ("/log", "int32[] objects"):
            writer.add_connection(topic, f"acme/msg/{topic[1:]}", msgdef=text, rihs01="none")
    code, _, error = cli("init", "drive", "-o", "fusion.yaml")
    assert (code, error.count("may be an object list")) == (2, 1)
    assert "/blips may be" in error


def test_nothing_is_replaced_unasked(cli, drive, tmp_path):
    for name in "fusion.yaml", "notes.txt":
        (tmp_path / name).write_text("mine")
        assert "--force" in cli("init", drive, "-o", name)[2]
    assert cli("init", drive, "-o", "notes.txt", "--force")[0] == 2
    assert cli("init", drive, "-o", drive / "metadata.yaml", "--force")[0] == 2
    assert cli("init", drive, "-o", "fusion.yaml", "--force")[0] == 0
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_localiser_s_corrections_that_are_dated_ahead_are_not_taken_for_the_clock(init):
    def links(parent, child, lead):
        moved = [transform("/tf", at(k / 10 - 1e6 + lead), parent, child, k) for k in range(20)]
        return [(topic, kind, at(k / 10), data) for k, (topic, kind, _, data) in enumerate(moved)]

    a, b = (tracker(topic, error=-1e6) for topic in ("/a", "/b"))
    values, notes = init(a, b, links("map", "odom", 1.0))
    assert (values["input.a.timeout"], "further behind" in notes) == (0.25, False)
