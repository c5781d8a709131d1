"""What the report says first."""

import json
import re

import numpy as np
import pytest
from replay_helpers import FUSED, at, mixture, read_raw, write_bag

from gauss_bary_ros.replay import replay

SPACE = {"fields": ("x", "y", "z"), "variance": 0.04}


def steady(path, **lists):
    messages = [
        mixture(f"/{name}", at(step / 10), means)
        for step in range(10)
        for name, means in lists.items()
    ]
    return write_bag(path, messages)


def reported(cli, bag, *options):
    result = json.loads(cli("report", bag, *options, "-o", "page.html", "--force", "--json")[1])
    verdict = result["verdict"]
    return result, " ".join([verdict["headline"], *verdict["findings"], *verdict["advice"]])


def test_when_clutter_makes_fusion_lose_the_advice_makes_it_win(cli, tmp_path):
    bag = steady(tmp_path / "in", truth=[[0, 0]], lidar=[[0.5, 0]], radar=[[-0.5, 0], [50, 0]])
    _, text = reported(cli, bag)
    assert text.startswith("Fusion is worse than lidar alone. Its GOSPA is 2.50, against 0.50")
    _, text = reported(cli, bag, "-p", re.search(r"-p (\S+:=\w+)", text)[1])
    assert text.startswith("Fusion beats every input.")
    assert "It hides no true object" in text


def test_it_tells_what_is_hidden_and_which_setting_withholds_it(cli, tmp_path):
    both = [[0, 0], [50, 0]]
    bag = steady(tmp_path / "in", truth=both, lidar=both[:1], radar=both)
    _, text = reported(cli, bag, "-p", "input.radar.starts_tracks:=false")
    assert "It hides 50% of the true objects" in text
    assert "50% of the tracks of radar are withheld as unconfirmed, at most 1 at once" in text
    assert "(input.radar.starts_tracks)" in text


def test_without_truth_it_tells_what_was_withheld_and_where_inputs_disagree(cli, tmp_path):
    bag = steady(
        tmp_path / "in", lidar=[[0, 0], [20, 0]], radar=[[0, 0], [20, 2], [50, 0], [70, 0]]
    )
    _, text = reported(cli, bag, "-p", "input.radar.starts_tracks:=false")
    assert text.startswith("33% of the inputs' tracks were withheld.")
    assert "confirms is 100% for lidar and 50% for radar" in text
    assert re.search(r"near x 20, y \d: lidar and radar, by 1.4 standard deviations", text)


def test_an_output_without_provenance_is_not_said_to_withhold_nothing(cli, tmp_path):
    replay(steady(tmp_path / "in", lidar=[[0, 0]]), tmp_path / "out")
    kept = [one for one in read_raw(tmp_path / "out") if not one[0].endswith("provenance")]
    assert reported(cli, "out")[1].startswith("No track was withheld.")
    assert reported(cli, write_bag(tmp_path / "old", kept))[1].startswith("This bag does not say")


def test_localisers_are_scored_in_three_dimensions_at_their_own_stamps(cli, tmp_path):
    """The truth comes between the cycles, and the poses have no twist to be predicted with."""
    messages = [mixture("/truth", at(k / 10 - 0.05), [[k - 0.5, 0, 0]], **SPACE) for k in range(6)]
    heights = [0.1, 0.1, 0.4, 0.1, 0.1]
    messages += [mixture(FUSED, at(k / 10), [[k, 0, z]], **SPACE) for k, z in enumerate(heights)]
    messages += [mixture("/a", at(0), [[0, 0, 0]], **SPACE)]
    bag = write_bag(tmp_path / "in", sorted(messages, key=lambda message: message[2]))
    row = reported(cli, bag, "-p", "mode:=barycenter")[0]["scores"][0]
    square = np.mean(np.square(heights))
    figures = [row[key] for key in ("rmse", "worst_error", "position_nees", "axes")]
    assert figures == pytest.approx([square**0.5, 0.4, square / 0.04, 3])


def test_it_tells_who_was_outvoted_when(cli, tmp_path):
    messages = [
        mixture(f"/{name}", at(step / 10), [[9 * (name == "c" and step >= 10), 0, 0]], **SPACE)
        for step in range(20)
        for name in "abc"
    ]
    options = "-p", "mode:=barycenter", "-p", "cross_check:=true"
    _, text = reported(cli, write_bag(tmp_path / "in", messages), *options)
    assert "c is outvoted from 1.0 to 1.9 s." in text
    assert "9.00 m for c (at 1.0 s)" in text


def test_a_win_that_hides_much_says_so_in_its_headline(cli, tmp_path):
    truth = [[0, 0], [50, 0]]
    radar = [[-0.5, 0], [50, 0], [80, 0], [110, 0]]
    bag = steady(tmp_path / "in", truth=truth, lidar=[[0.5, 0]], radar=radar)
    result, text = reported(cli, bag, "-p", "input.radar.starts_tracks:=false")
    assert text.startswith("Fusion beats every input, but hides 50% of the objects.")
    assert result["verdict"]["tone"] == "neutral"
