"""What replay advises is done, as read from its own words, and the answer is then right."""

import re
import shutil
import sqlite3
import sys
from contextlib import closing
from importlib.metadata import version

import pytest
from replay_helpers import (
    FUSED,
    SECOND,
    at,
    mixture,
    pose,
    radar_tracks,
    read_topic,
    stamp_of,
    time_values,
    write_bag,
)
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from gauss_bary_ros.replay._bags._types import encode

SPEED = 10.0


def tracker(topic, period=0.1, latency=0.0, error=0.0):
    """Of an object that passes x = 0 at time 0, from a clock that is `error` ahead."""
    times = [k * period for k in range(round(6 / period))]
    fields = "x", "y", "vx", "vy"
    return [
        mixture(topic, at(t + error), [[SPEED * t, 0, SPEED, 0]], at(t + latency), fields=fields)
        for t in times
    ]


@pytest.fixture
def replay(cli, tmp_path):
    """Replays the bag that its first call writes, and gives the warnings or the error."""

    def run(*arguments, messages=()):
        if messages:
            write_bag(tmp_path / "in", sorted(messages, key=lambda message: message[2]))
        return cli("replay", "in", "-o", "out", "--force", *arguments)[2]

    return run


def setting_in(advice):
    name, value = re.search(r"(?:set|raise) ([\w.]+) to ([\w./-]*\w)", advice).groups()
    return "-p", f"{name}:={value}"


def assert_right(folder, inputs, error=0.0):
    """In the later cycles, every input is in use and the object is where it truly is."""
    fused, reports = (read_topic(folder / "out", t) for t in (FUSED, "/gauss_bary/report"))
    assert len(fused) >= 30
    for message, report in zip(fused[20:], reports[20:], strict=True):
        seconds = (stamp_of(message) - at(error)) / SECOND
        assert message.means[::4] == pytest.approx([SPEED * seconds], abs=0.02)
        assert report.input_states == ["active"] * inputs


@pytest.mark.parametrize("error", [37.0, -37.0, 1e6])
def test_one_inputs_clock_needs_a_time_offset(replay, tmp_path, error):
    advice = replay(messages=tracker("/a") + tracker("/b", error=error))
    assert "the likeliest cause is this input's clock" in advice
    assert replay(*setting_in(advice.partition("synchronise")[2])) == ""
    assert_right(tmp_path, 2)


@pytest.mark.parametrize("error", [37.0, -37.0])
def test_recorders_clock_needs_the_clock_of_the_stamps(replay, tmp_path, error):
    advice = replay(messages=tracker("/a", error=error) + tracker("/b", error=error))
    assert "time_offset" not in advice
    assert "the node's clock is the recorder's" in advice
    assert replay(*re.search(r"--clock \w+", advice)[0].split()) == ""
    assert_right(tmp_path, 2, error)


def test_latency_needs_a_longer_timeout(replay, tmp_path):
    advice = replay(messages=tracker("/a") + tracker("/b", latency=1.3)[:-13])
    assert "the likeliest cause is latency" in advice
    assert replay(*setting_in(advice)) == ""
    assert_right(tmp_path, 2)


def test_sparse_input_needs_a_longer_timeout(replay, tmp_path):
    advice = replay(messages=tracker("/a") + tracker("/b", period=1.5))
    assert "/b has a message every 1.5 s" in advice
    assert replay(*setting_in(advice)) == ""
    assert_right(tmp_path, 2)


@pytest.mark.parametrize("kept", [lambda k: k % 30 < 4, lambda k: k < 8], ids=["radar", "outage"])
def test_input_that_falls_silent_needs_no_longer_timeout(replay, kept):
    silent = [message for k, message in enumerate(tracker("/b")) if kept(k)]
    assert replay("-p", "input.b.timeout:=0.3", messages=tracker("/a") + silent) == ""


def test_unrelated_message_at_time_zero_makes_no_input_sparse(replay):
    assert replay(messages=[pose("/other", 0, 0.0), *tracker("/a"), *tracker("/b")]) == ""


def test_input_with_a_single_message_is_pointed_out(replay):
    assert "/b has one message" in replay(messages=tracker("/a") + tracker("/b")[:1])


def test_missing_clock_topic_needs_the_clock_of_the_stamps(replay, tmp_path):
    advice = replay("--clock", "topic", messages=tracker("/a", error=-1e6))
    assert replay(*re.search(r"--clock \w+", advice)[0].split()) == ""
    assert_right(tmp_path, 1, -1e6)


def test_input_of_another_type_needs_that_type(replay, tmp_path):
    advice = replay("-p", "inputs:=[a]", messages=[radar_tracks("/a", at(0), [7])])
    assert replay("-p", "inputs:=[a]", *setting_in(advice)) == ""
    assert read_topic(tmp_path / "out")[0].means[0] == 7


def test_list_of_an_unknown_type_needs_its_definition_and_a_map(replay, tmp_path):
    kind, store = "acme/msg/Blips", get_typestore(Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg("std_msgs/Header header\ngeometry_msgs/Pose[] blips", kind))
    values = {"header": {"stamp": time_values(at(0))}, "poses": [{"position": {"x": 7}}]}
    data = encode(values, "geometry_msgs/msg/PoseArray")  # which has the same bytes

    def record(storage):
        shutil.rmtree(tmp_path / "in", ignore_errors=True)
        with Writer(tmp_path / "in", version=8, storage_plugin=storage) as writer:
            writer.write(writer.add_connection("/a", kind, typestore=store), at(0), data)

    record(StoragePlugin.SQLITE3)
    with closing(sqlite3.connect(tmp_path / "in" / "in.db3")) as database:
        database.execute("DROP TABLE message_definitions")
    assert "set input.a.type to that and describe it" in replay("-p", "inputs:=a")
    settings = [f"type:={kind}", "variance_override:=x=1 y=1 z=1", "map.list:=blips"]
    arguments = ["-pinputs:=a", *(f"-pinput.a.{setting}" for setting in settings)]
    right, wrong = (f"-pinput.a.map.position:={path}" for path in ("position", "place"))
    assert "record or convert the bag as MCAP" in replay(*arguments, right)
    record(StoragePlugin.MCAP)
    assert "orientation" in replay(*arguments, wrong)
    assert replay(*arguments, right) == ""
    assert read_topic(tmp_path / "out")[0].means[0] == 7


def test_input_that_is_also_the_output_needs_another_node(replay, tmp_path):
    inputs = "-p", "inputs:=[a]", "-p", f"input.a.topic:={FUSED}"
    assert "rename the output with --node" in replay(*inputs, messages=tracker(FUSED)[:1])
    assert replay(*inputs, "--node", "/second") == ""
    assert read_topic(tmp_path / "out", "/second/fused")[0].means[2] == SPEED


def test_bag_without_trackers_needs_init(replay, cli, tmp_path):
    assert "`gauss-bary init`" in replay(messages=[pose("/amcl", at(0), 7.0)])
    cli("init", "in", "-o", "fusion.yaml")
    assert replay("--params", "fusion.yaml") == ""
    assert read_topic(tmp_path / "out")[0].means[0] == 7


def test_time_budget_of_zero_is_repeatable(replay):
    assert "0 makes it repeatable" in replay("-p", "time_budget:=1", messages=tracker("/a")[:2])
    assert replay("-p", "time_budget:=0") == ""


def test_missing_library_is_installed_beside_the_numpy_that_is_there(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "gauss_bary_ros.replay._reporting._report", raising=False)
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    code, _, error = cli("report", "in", "-o", "report.html")
    assert code == 2
    assert f"pip install plotly numpy=={version('numpy')} " in error
