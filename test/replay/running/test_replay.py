import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import yaml
from mcap.reader import make_reader
from replay_helpers import (
    FUSED,
    SECOND,
    at,
    clock_tick,
    mixture,
    radar_tracks,
    read_raw,
    read_topic,
    stamp_of,
    transform,
    write_bag,
    write_ros1_bag,
)

from gauss_bary_ros.replay import ReplayError, replay, simulate
from gauss_bary_ros.replay._bags._types import MIXTURE, encode


@pytest.fixture
def run(tmp_path):
    """Replays messages, and gives the summary and the fused messages."""

    def replay_messages(messages, **options):
        summary = replay(write_bag(tmp_path / "in", messages), tmp_path / "out", **options)
        return summary, read_topic(tmp_path / "out")

    return replay_messages


def test_cycles_fall_on_the_grid_and_use_what_had_arrived(run):
    messages = [mixture("/a", at(t), [[x, 0]]) for t, x in ((0.05, 1), (0.2, 1.1), (0.31, 1.2))]
    _, fused = run(messages)
    assert [stamp_of(message) for message in fused] == [at(0.1), at(0.2), at(0.3), at(0.4)]
    assert [message.means[0] for message in fused] == pytest.approx([1, 1.1, 1.1, 1.2])


def test_rate_zero_runs_a_cycle_on_each_input_message(run):
    messages = [
        mixture(topic, at(t), [[0, 0]])
        for topic, t in (("/a", 0.03), ("/truth", 0.04), ("/b", 0.07))
    ]
    _, fused = run(messages, overrides={"rate": 0})
    assert [stamp_of(message) for message in fused] == [at(0.03), at(0.07)]


def test_two_inputs_fuse_to_their_moment_match(run):
    messages = [mixture("/a", at(0), [[0, 0]]), mixture("/b", at(0), [[1, 0]])]
    summary, (fused,) = run(messages, overrides={"measure": "forward_kl"})
    assert fused.means == pytest.approx([0.5, 0])
    assert fused.covariances == pytest.approx([1.25, 0, 0, 1])
    assert "a = /a, b = /b" in summary.notes[0]


def test_output_is_repeatable_and_valid_for_the_mcap_library(drive, tmp_path):
    for name in "one", "two":
        replay(drive, tmp_path / name, drive / "simulation.yaml")
    assert read_raw(tmp_path / "one") == read_raw(tmp_path / "two")
    assert {*read_raw(drive)} < {*read_raw(tmp_path / "one")}

    metadata = yaml.safe_load((tmp_path / "one" / "metadata.yaml").read_text())
    metadata = metadata["rosbag2_bagfile_information"]
    with (tmp_path / "one" / metadata["relative_file_paths"][0]).open("rb") as file:
        messages = list(make_reader(file, validate_crcs=True).iter_messages())
    assert len(messages) == metadata["message_count"]
    schemas = [schema for schema, channel, _ in messages if channel.topic == FUSED]
    assert len(schemas) == 40
    assert (schemas[0].name, schemas[0].encoding) == (MIXTURE, "ros2msg")
    assert b"MSG: builtin_interfaces/Time" in schemas[0].data


def test_rclpy_reads_the_output_and_rosidl_has_its_type_hashes(drive, tmp_path):
    serialization = pytest.importorskip("rclpy.serialization")
    from ament_index_python import get_package_share_path

    from gauss_bary_ros import msg

    replay(drive, tmp_path / "out", end=0.2)
    metadata = yaml.safe_load((tmp_path / "out" / "metadata.yaml").read_text())
    for entry in metadata["rosbag2_bagfile_information"]["topics_with_message_count"]:
        topic = entry["topic_metadata"]
        name = topic["type"].rpartition("/")[2]
        data = next(raw[3] for raw in read_raw(tmp_path / "out") if raw[0] == topic["name"])
        assert serialization.deserialize_message(data, getattr(msg, name)).header.frame_id == "map"
        description = get_package_share_path("gauss_bary_ros") / "msg" / f"{name}.json"
        if description.exists():  # Humble has no type hashes
            hashes = json.loads(description.read_text())["type_hashes"]
            expected = {item["type_name"]: item["hash_string"] for item in hashes}[topic["type"]]
            assert topic["type_description_hash"] == expected


def test_ros1_bag_gives_the_same_output(drive, tmp_path):
    replay(drive, tmp_path / "from_ros2", end=1)
    replay(write_ros1_bag(tmp_path / "drive.bag", read_raw(drive)), tmp_path / "from_ros1", end=1)
    assert read_raw(tmp_path / "from_ros1") == read_raw(tmp_path / "from_ros2")


def test_replaying_an_output_does_not_take_it_as_an_input(drive, tmp_path):
    replay(drive, tmp_path / "once", end=1)
    replay(tmp_path / "once", tmp_path / "twice")
    assert read_raw(tmp_path / "once") == read_raw(tmp_path / "twice")


def test_start_and_end_keep_static_transforms(run):
    messages = [transform("/tf_static", at(0), "map", "lidar", x=100.0)]
    messages += [mixture("/a", at(t), [[1, 0]], frame="lidar") for t in range(10)]
    _, fused = run(messages, overrides={"frame": "map"}, start=4, end=6)
    assert (stamp_of(fused[0]), stamp_of(fused[-1])) == (at(4), at(6))
    assert fused[0].means == pytest.approx([101, 0])


def test_rate_zero_publishes_when_a_late_transform_arrives(run):
    late = transform("/tf", at(0), "map", "car", x=5.0)
    messages = [mixture("/a", at(0), [[1, 0]], frame="car"), (*late[:2], at(0.05), late[3])]
    _, fused = run(messages, overrides={"frame": "map", "rate": 0})
    assert stamp_of(fused[-1]) == at(0.05)
    assert fused[-1].means == pytest.approx([6, 0])


def simulated(stamps):
    """Stamps in seconds of a simulation that runs at a quarter of real time."""
    return [
        mixture("/a", round(stamp * SECOND), [[0, 0]], recorded=at(0.4 * k))
        for k, stamp in enumerate(stamps)
    ]


def test_simulation_stamps_set_the_clock_and_wild_ones_do_not_move_it(run):
    summary, fused = run(simulated([50.0, 50.1, 0, 9999, 50.2, 50.3]))
    assert summary.clock == "stamps"
    assert [stamp_of(message) / SECOND for message in fused] == [50.0, 50.1, 50.2, 50.3]
    assert all(len(message.weights) == 1 for message in fused)


def test_simulation_that_restarts_is_followed_and_recorded_in_order(run):
    summary, fused = run(simulated([50.0, 50.1, 1.0, 1.1, 1.2, 1.3]))
    assert "the clock jumped back" in summary.warnings[0]
    assert [stamp_of(message) / SECOND for message in fused] == [50.0, 50.1, 1.2, 1.3]
    assert len(fused[-1].weights) == 1


def test_clock_topic_keeps_time_while_inputs_are_silent(run):
    ticks = [clock_tick((50 + k) * SECOND, at(k)) for k in range(4)]
    summary, fused = run([ticks[0], *simulated([50.0]), *ticks[1:]], overrides={"rate": 0.5})
    assert summary.clock == "topic"
    assert [(stamp_of(m) // SECOND, len(m.weights)) for m in fused] == [(50, 1), (52, 0), (54, 0)]


def test_clock_topic_is_followed_through_a_small_jump_back(run):
    times = [50.0, 50.1, 50.2, 48.0, 48.1]
    ticks = [clock_tick(round(time * SECOND), at(0.4 * k) - 1) for k, time in enumerate(times)]
    summary, fused = run(sorted([*ticks, *simulated(times)], key=lambda message: message[2]))
    assert [(stamp_of(m) / SECOND, len(m.weights)) for m in fused] == [(t, 1) for t in times]
    assert summary.inputs["a"].drops == {}


def test_clock_is_chosen_by_stamps_with_their_offset(run):
    messages = [mixture("/a", at(k / 10 - 500.05), [[0, 0]], at(k / 10)) for k in range(3)]
    summary, fused = run(messages, overrides={"input.a.time_offset": 500})
    assert (summary.clock, stamp_of(fused[0]), summary.warnings) == ("recorded", at(0), [])


def test_object_lists_are_the_inputs_of_a_bag_without_mixtures(run, tmp_path):
    messages = [radar_tracks(topic, at(0), [x]) for topic, x in (("/a", 4), ("/b", 5))]
    detections = {"objects_type": "vision_msgs/msg/Detection3DArray"}
    summary, (fused,) = run([*messages, radar_tracks("/truth", at(0), [9])], overrides=detections)
    assert (list(summary.inputs), fused.means[0]) == (["a", "b"], pytest.approx(4.5))
    assert read_topic(tmp_path / "out", "/b")[0].tracks[0].position.x == 5
    assert list(replay(tmp_path / "out", tmp_path / "again").inputs) == ["a", "b"]


def test_mixtures_go_before_object_lists(run):
    summary, _ = run([radar_tracks("/a", at(0), [4]), mixture("/b", at(0), [[5, 0]])])
    assert list(summary.inputs) == ["b"]


def test_summary_says_how_each_input_agrees_with_the_reference(cli, tmp_path):
    messages = [
        mixture(topic, at(k / 10), [[x, 0], [x, 30]], weights=[0.95, 0.95])
        for k in range(40)
        for topic, x in (("/a", 0), ("/b", 0.5))
    ]
    arguments = "replay", write_bag(tmp_path / "in", messages), "-p", "reference:=a", "--force"
    inputs = json.loads(cli(*arguments, "-o", "out", "--json")[1])["inputs"]
    assert inputs["a"]["agreement"] is None
    assert inputs["b"]["agreement"]["offset_x"] == pytest.approx(0.5, abs=0.01)
    assert "100% matched, offset x +0.50 y +0.00 m" in cli(*arguments, "-o", "out")[1]


def test_every_problem_that_the_engine_tells_once_is_kept(run):
    def classes(label):
        result = {"hypothesis": {"class_id": label, "score": 1.0}}
        header = {"stamp": {"sec": at(0) // SECOND}}
        values = {"header": header, "detections": [{"results": [result]}]}
        return "/a", kind, at(0), encode(values, kind)

    kind = "vision_msgs/msg/Detection3DArray"
    summary, _ = run([classes("sofa"), classes("kite")])
    assert all(label in " ".join(summary.warnings) for label in ("sofa", "kite"))


def test_gap_of_a_year_is_skipped_once_the_inputs_have_timed_out(run):
    year = 365 * 86400
    messages = [mixture("/a", at(t), [[0, 0]]) for t in (0, year)]
    summary, fused = run(messages, overrides={"rate": 0.5})
    assert len(fused) < 40
    assert [len(message.weights) for message in (fused[0], *fused[-2:])] == [1, 0, 1]
    assert stamp_of(fused[-1]) == at(year)
    assert "skipped" in summary.notes[-1]


def test_input_that_never_times_out_does_not_fill_a_gap_of_days(run):
    messages = [mixture("/a", at(t), [[0, 0]]) for t in (0, 86400)]
    _, fused = run(messages, overrides={"rate": 0.02, "input.a.timeout": 1e6})
    assert 10 < len(fused) < 20


def test_old_latched_message_does_not_decide_the_clock(run):
    messages = [mixture("/a", at(t), [[0, 0]], at(k / 10)) for k, t in enumerate([-3600, 0.1])]
    assert run(messages)[0].clock == "recorded"


def test_stamps_may_advance_by_as_long_as_the_recorder_waited(run):
    messages = [mixture("/a", (50 + t) * SECOND, [[0, 0]], at(t)) for t in (0, 8)]
    _, fused = run(messages, overrides={"rate": 0.5})
    assert (stamp_of(fused[-1]), len(fused[-1].weights)) == (58 * SECOND, 1)


def test_unrelated_topics_are_not_decoded_and_bad_messages_are_reported(run):
    summary, fused = run(
        [
            ("/camera", "sensor_msgs/msg/Image", at(0), b"not an image"),
            ("/a", MIXTURE, at(0), b"not a mixture"),
            mixture("/a", at(0.1), [[0, 0], [np.nan, 0]]),
        ]
    )
    assert fused[-1].means.tolist() == [0, 0]
    assert summary.inputs["a"].drops == {"not_finite": 1}
    assert "skipped messages on /a" in summary.warnings[0]
    assert not any("/camera" in warning for warning in summary.warnings)


def test_relative_topics_are_in_the_namespace_of_the_files_node(run, tmp_path):
    params = tmp_path / "params.yaml"
    params.write_text("/car/gauss_bary: {ros__parameters: {inputs: [lidar], tolerance: 1e-3}}")
    messages = [mixture("/lidar", at(0), [[0, 0]]), mixture("/car/lidar", at(0), [[7, 0]])]
    _, fused = run(messages, params=params)
    assert fused[0].means[0] == 7
    assert read_topic(tmp_path / "out", "/gauss_bary/report")[0].tolerance == 1e-3


def test_barycenter_mode_also_writes_odometry_under_the_chosen_node(run, tmp_path):
    run([mixture("/a", at(0), [[3, 4]])], overrides={"mode": "barycenter"}, node="car/fusion")
    (odometry,) = read_topic(tmp_path / "out", "/car/fusion/odometry")
    assert (odometry.pose.pose.position.x, odometry.pose.pose.position.y) == (3, 4)


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ("-p inputs:=[sonar]", "no topic /sonar; correct input.sonar.topic. The bag has /camera"),
        ("-p input.lidar.type:=pose", "set input.lidar.type to mixture"),
        ("-p tolerence:=1", "did you mean 'tolerance'"),
        ("-p measure:=helinger", "hellinger"),
        ("--params absent.yaml", "absent.yaml: No such file"),
        ("--start 99", "within the bag's 3.9 s"),
        ("--start 0.01 --end 0.02", "no readable message"),
        ("--clock topic", "no topic /clock"),
        ("--truth /nothing", "--truth /nothing"),
        ("--speed 2", "unrecognized arguments"),
    ],
)
def test_errors_are_one_line_and_leave_nothing(cli, drive, tmp_path, arguments, problem):
    code, text, error = cli("replay", drive, "-o", "out", *arguments.split())
    assert (code, text, error.count("\n")) == (2, "", 1)
    assert problem in error
    assert not list(tmp_path.iterdir())


def test_force_is_needed_to_replace_a_bag_and_replaces_nothing_else(cli, drive, tmp_path):
    arguments = ("replay", drive, "-o", "out", "--json", "--end")
    assert json.loads(cli(*arguments, 0.1)[1])["cycles"] == 2
    assert "--force" in cli(*arguments, 0.2)[2]
    assert cli(*arguments, 0.2, "--force")[0] == 0
    (tmp_path / "out" / "thesis.tex").touch()
    assert cli(*arguments, 0.3, "--force")[0] == 2
    assert len(read_topic(tmp_path / "out")) == 3
    for bag in drive, drive / "drive.mcap":
        with pytest.raises(ReplayError, match="would replace the bag"):
            replay(bag, drive, force=True)


def test_terminated_run_leaves_nothing(tmp_path):
    simulate(tmp_path / "drive", duration=20)
    code = "import sys; from gauss_bary_ros.replay._commands._cli import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "replay", "drive", "-o", "out", "-p", "rate:=1000"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not list(tmp_path.glob(".out*/out/*.mcap")):
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        assert process.communicate()[1] == "gauss-bary: error: interrupted; nothing was written\n"
    assert process.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["drive"]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_gets_a_progress_bar(cli, drive, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    assert ("%|" in cli("replay", drive, "-o", "out", "--end", 0.1)[2]) == is_terminal


@pytest.mark.parametrize("command", ["init", "replay", "compare", "report", "sweep", "simulate"])
def test_help_has_an_example(cli, command):
    code, text, _ = cli(command, "--help")
    assert code == 0
    assert f"example:\n  gauss-bary {command} " in text
