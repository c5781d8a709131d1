"""A truth is scored against the last cycle stamped at or before it, whenever either arrives."""

import json

import pytest
from replay_helpers import FUSED, at, mixture, write_bag


def scores(cli, path, messages):
    bag = write_bag(path, sorted(messages, key=lambda message: message[2]))
    text = cli("report", bag, "--cutoff", 4, "-o", "page.html", "--force", "--json")[1]
    return json.loads(text)["scores"][0]


@pytest.mark.parametrize(("output_delay", "truth_delay"), [(0, 0), (0.005, 0), (0.25, 0), (0, 3)])
def test_times_of_arrival_do_not_matter(cli, tmp_path, output_delay, truth_delay):
    messages = []
    for time in (step / 10 for step in range(10)):
        messages += [
            mixture(FUSED, at(time), [[10 * time, 0.5]], at(time + output_delay)),
            mixture("/truth", at(time), [[10 * time, 0]], at(time + truth_delay)),
        ]
    assert scores(cli, tmp_path / "bag", messages)["gospa"] == pytest.approx(0.5)


def test_stamps_that_repeat_after_a_jump_back_are_kept_apart(cli, tmp_path):
    messages = [
        mixture(topic, at(step % 5), [[step, y]], at(step))
        for step in range(10)
        for topic, y in ((FUSED, 0.5), ("/truth", 0))
    ]
    assert scores(cli, tmp_path / "bag", messages)["gospa"] == pytest.approx(0.5)


def test_gospa_is_split_into_its_parts(cli, tmp_path):
    truth, found = [[0, 0], [20, 0]], [[0, 1.5], [50, 0], [70, 0]]
    row = scores(
        cli, tmp_path / "bag", [mixture("/truth", at(0), truth), mixture(FUSED, at(0), found)]
    )
    assert [row[key] for key in ("gospa", "localisation", "missed", "false")] == [7.5, 1.5, 2, 4]
