import csv

import numpy as np
import pytest
from replay_helpers import at, mixture, pose, radar_tracks, read_topic, write_bag

from gauss_bary_ros.replay import replay


def exported(cli, bag, *options):
    code, _, errors = cli("export", bag, "-o", "out.csv", "--force", *options)
    assert code == 0, errors
    with open("out.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_object_of_every_cycle_is_a_row_with_its_exact_values(cli, drive, tmp_path):
    replay(drive, tmp_path / "out", end=0.5)
    rows, messages = exported(cli, "out"), read_topic(tmp_path / "out")
    size = len(messages[-1].fields)
    assert list(rows[0])[:6] == ["time", "id", "weight", "label", "x", "y"]
    assert [int(row["id"]) for row in rows] == [id_ for one in messages for id_ in one.ids]
    assert float(rows[-1]["y"]) == messages[-1].means[-size + 1]
    assert float(rows[-1]["sigma_x"]) ** 2 == pytest.approx(messages[-1].covariances[-size * size])


def test_its_time_and_id_are_those_that_explain_takes(cli, drive, tmp_path):
    replay(drive, tmp_path / "out", start=1, end=1.5)
    row = exported(cli, "out")[-1]
    text = cli("explain", "out", "--at", row["time"], "--object", row["id"])[1]
    assert f"(stamp {row['stamp']})" in text
    assert f"at x {float(row['x']):.2f}" in text


def test_object_lists_and_poses_are_exported_with_blanks_for_the_unknown(cli, tmp_path):
    messages = [
        radar_tracks("/radar", at(0), [3, 0], variance=4.0),
        pose("/pose", at(1), 7),
        mixture("/changing", at(1), [[0, 0]], covariances=[np.diag([1, 1e6])], ids=[]),
        mixture("/changing", at(2), [[5]], fields=("z",), ids=[2**64 - 1]),
        mixture("/truth", at(2), [[0, 0]], variance=0.0),
    ]
    bag = write_bag(tmp_path / "in", messages)

    def cells(topic, *names):
        return [[row[name] for name in names] for row in exported(cli, bag, "--topic", topic)]

    assert cells("radar", "x", "sigma_x") == [["3.0", "2.0"], ["0.0", "2.0"]]
    assert cells("/pose", "time", "x") == [["1.000000", "7.0"]]
    assert cells("/changing", "id", "x", "y", "z") == [
        ["", "0.0", "", ""],
        [str(2**64 - 1), "", "", "5.0"],
    ]
    assert cells("/truth", "x", "sigma_x") == [["0.0", ""]]


def test_names_stay_text_and_keep_their_own_columns(cli, tmp_path):
    fields = ("=1+1", "time", 'a,"b"\n@c', "d;-2", "ö")
    message = mixture("/a", at(0), [[-1, 2, 3, 4, 5]], fields=fields, frame="\t+SUM(A1)")
    (row,) = exported(cli, write_bag(tmp_path / "in", [message]))
    assert list(row)[4:9] == ["'=1+1", "time_", 'a,"b" @c', "d;'-2", "ö"]
    assert (row["'=1+1"], row["time_"], row["frame"]) == ("-1.0", "2.0", "' +SUM(A1)")


def test_a_doubtful_topic_or_a_taken_name_is_refused_and_nothing_is_written(cli, drive, tmp_path):
    assert "--topic" in cli("export", drive, "-o", "out.csv")[2]
    assert "/lidar/tracks" in cli("export", drive, "--topic", "/lidar", "-o", "out.csv")[2]
    assert not list(tmp_path.iterdir())
    (tmp_path / "out.csv").write_text("mine")
    assert "--force" in cli("export", drive, "--topic", "/truth", "-o", "out.csv")[2]
    assert (tmp_path / "out.csv").read_text() == "mine"
