"""A truth is scored against the last cycle stamped at or before it, whenever either arrives."""

import json

import pytest
from replay_helpers import FUSED, SECOND, at, clock_tick, mixture, write_bag

from gauss_bary_ros.replay import replay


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


def looping(latency):
    """Three simulated seconds, twice. The input is always 0.1 m beside the truth."""
    for tick in range(120):
        now, recorded, x = 50 * SECOND + tick % 60 * SECOND // 20, at(tick / 20), tick // 60 * 50
        yield clock_tick(now, recorded)
        if tick % 2 == 0:
            yield mixture("/a", now - latency, [[x, 0.1]], recorded + 1)
            yield mixture("/truth", now, [[x, 0]], recorded + 2)


def input_gospa(cli, bag, *options):
    text = cli("report", bag, *options, "-o", "page.html", "--force", "--json")[1]
    return next(row["gospa"] for row in json.loads(text)["scores"] if row["source"] == "/a")


def test_input_of_a_replay_is_scored_across_a_small_jump_of_the_clock(cli, tmp_path):
    bag = write_bag(tmp_path / "bag", looping(latency=SECOND // 50))
    replay(bag, tmp_path / "out", overrides={"input.a.timeout": 0.25})
    assert input_gospa(cli, "out") == pytest.approx(0.1)


def test_without_a_clock_topic_the_output_shows_a_small_jump(cli, tmp_path):
    messages = [message for message in looping(latency=0) if message[0] != "/clock"]
    messages += [(FUSED, kind, time + 2, data) for t, kind, time, data in messages if t == "/a"]
    bag = write_bag(tmp_path / "bag", sorted(messages, key=lambda message: message[2]))
    # Only the message that came between the jump and the next cycle is lost, at half the cutoff.
    expected = (59 * 0.1 + 2.5) / 60
    assert input_gospa(cli, bag, "-p", "input.a.timeout:=0.25") == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("tracks", "outputs", "hidden"),
    [
        pytest.param([0, 3], [0, 3], 0, id="each is published"),
        pytest.param([0, 3], [1.5], 1 / 2, id="one output stands for one object"),
        pytest.param([0, 3], [0.1, -3.5], 0, id="outputs are shared out to serve the most"),
        pytest.param([0], [0], 0, id="what no input has is missed, not hidden"),
        pytest.param([1.5], [1.5], 0, id="one track is on one object"),
        pytest.param([0, 3, 22.5], [0, 3], 0, id="a track is on an object within half the cutoff"),
        pytest.param([0, 3, 20], [0, 3, 24.5], 1 / 3, id="an output beyond the cutoff is none"),
    ],
)
def test_hidden_is_the_share_of_tracked_objects_left_without_an_output(
    cli, tmp_path, tracks, outputs, hidden
):
    lists = {"/truth": [0, 3, 20], "/a": tracks, FUSED: outputs}
    messages = [mixture(topic, at(0), [[x, 0] for x in xs]) for topic, xs in lists.items()]
    assert scores(cli, tmp_path / "bag", messages)["hidden"] == pytest.approx(hidden)
