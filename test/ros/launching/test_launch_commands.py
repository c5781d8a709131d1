from pathlib import Path

import pytest

from gauss_bary_ros.ros._launching._commands import (
    LaunchError,
    full_name,
    play_command,
    unreadable_bag,
)


@pytest.mark.parametrize(
    ("pushed", "namespace", "expected"),
    [
        ("", "", "/n"),
        ("/robot", "", "/robot/n"),
        ("/robot", "front/", "/robot/front/n"),
        ("/robot", "/front", "/front/n"),
    ],
)
def test_a_nodes_full_name(pushed, namespace, expected):
    assert full_name(pushed, namespace, "n") == expected


@pytest.mark.parametrize(
    ("counts", "made_up"), [({}, True), ({"/clock": 0}, True), ({"/clock": 9}, False)]
)
def test_the_player_makes_up_a_clock_only_for_a_bag_that_has_none(counts, made_up):
    command = play_command(Path("bag"), counts, "1.0", "/gauss_bary")
    assert ("--clock" in command) == made_up
    assert "--start-paused" in command
    assert "--remap" not in command


def test_the_players_clock_ticks_for_each_cycle_of_a_fast_node_at_double_speed():
    command = play_command(Path("bag"), {}, "2", "/gauss_bary")
    assert float(command[command.index("--clock") + 1]) > 2 * 50


def test_all_that_the_node_publishes_is_moved_aside_and_nothing_else(rig):
    node = rig.host({"mode": "barycenter"})
    own = {publisher.topic_name for publisher in node.publishers} - {"/parameter_events"}
    others = {"/front/gauss_bary/fused", "/gauss_bary/tracks", "/tf"}
    command = play_command(Path("bag"), dict.fromkeys(own | others, 1), "1", "/gauss_bary")
    rules = command[command.index("--remap") + 1 :]
    assert sorted(rules) == sorted(f"{topic}:=/recorded{topic}" for topic in own)


@pytest.mark.parametrize("speed", ["0", "-1", "fast", "nan", "inf", ""])
def test_a_bad_speed_is_refused(speed):
    with pytest.raises(LaunchError, match="speed must be a positive number"):
        play_command(Path("bag"), {}, speed, "/gauss_bary")


def test_the_mcap_plug_in_is_named_only_where_it_would_help(tmp_path):
    def explanation(bag, *readers):
        return str(unreadable_bag(bag, "no such bag", readers))

    assert "no such bag" in explanation(tmp_path, "sqlite3")
    (tmp_path / "drive_0.mcap").touch()
    for bag in (tmp_path, tmp_path / "drive_0.mcap"):
        assert "rosbag2-storage-mcap" in explanation(bag, "sqlite3")
        assert "no such bag" in explanation(bag, "sqlite3", "mcap")
