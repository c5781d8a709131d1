import json

import numpy as np
import pytest
import yaml
from replay_helpers import at, mixture, write_bag

FILE = """# Our van.
/**:
  ros__parameters:
    inputs: [good, other]  # front and roof
    input.good.topic: /good
    input.other.topic: /other
"""
FIELDS = ("x", "y", "vx", "vy")


def drive(path, seed=0, lag=0.0, ghosts=0, bias=0.0, noise=0.1, step=0.1):
    """Three cars. `good` is precise; `other` may be late, biased or see ghosts."""
    random, messages = np.random.default_rng(seed), []

    def cars(time, count=3):
        return np.array([[10 * time, 30 * car, 10, 0] for car in range(count)], float)

    for time in np.arange(15) * step:
        errors = random.normal(size=(3, 4)) * [noise, noise, 0, 0]
        other = cars(time - lag, 3 + ghosts) + np.array([0, bias, 0, 0])
        messages += [
            mixture(topic, at(time), means, fields=FIELDS, variance=0.25)
            for topic, means in (
                ("/truth", cars(time)),
                ("/good", cars(time) + errors),
                ("/other", other),
            )
        ]
    return write_bag(path, messages)


@pytest.fixture
def tune(cli, tmp_path):
    (tmp_path / "van.yaml").write_text(FILE)

    def run(*arguments):
        options = "--params van.yaml --cutoff 2 -o tuned.yaml --json"
        code, text, errors = cli("tune", *arguments, *options.split())
        assert code == 0, errors
        assert "1/4" in errors
        result = json.loads(text)
        return result, {row["source"]: row["gospa"] for row in result["rows"]}

    return run


def reported(cli, bag):
    options = "--params tuned.yaml --cutoff 2 -o r.html --force --json"
    text = cli("report", bag, *options.split())[1]
    return next(row["gospa"] for row in json.loads(text)["scores"] if row["source"] == "fused")


def test_a_late_sensor_with_ghosts_is_mended_and_the_file_keeps_its_comments(tune, cli, tmp_path):
    bags = [drive(tmp_path / f"bag{seed}", seed, lag=0.3, ghosts=2) for seed in range(2)]
    result, gospa = tune(*bags, "-p", "process_noise:=0.1")
    text = (tmp_path / "tuned.yaml").read_text()
    values = yaml.safe_load(text)["/**"]["ros__parameters"]
    assert text.startswith(FILE)
    assert (values["input.other.time_offset"], values["input.other.timeout"]) == (-0.3, 1.3)
    assert (values["input.other.starts_tracks"], values["process_noise"]) == (False, 0.1)
    assert result["cross_validated"]
    assert gospa["other alone"] == pytest.approx(3 * 2 + 2)  # Three missed and five false.
    assert gospa["fused, after"] < gospa["good alone"] < gospa["fused, before"]
    assert np.mean([reported(cli, bag) for bag in bags]) < gospa["good alone"]


def test_one_bag_is_scored_as_its_report_is_and_gets_a_warning(tune, cli, tmp_path):
    bag = drive(tmp_path / "bag", bias=0.8, noise=0, step=0.35)
    result, gospa = tune(bag, bag)
    assert not result["cross_validated"]
    assert "not cross-validated" in " ".join(result["warnings"])
    assert "beats the best sensor, good alone" in " ".join(result["warnings"])
    assert gospa["fused, before"] == pytest.approx(3 * 0.4, rel=1e-3)
    assert gospa["fused, after"] == pytest.approx(reported(cli, bag), rel=0.01)


def test_a_fit_that_holds_for_one_bag_only_is_not_kept(tune, tmp_path):
    result, gospa = tune(drive(tmp_path / "late", lag=0.15), drive(tmp_path / "early", noise=0.5))
    assert gospa["fused, after"] > gospa["fused, before"]
    assert result["changes"] == {}
    assert (tmp_path / "tuned.yaml").read_text() == FILE


def test_an_offset_that_would_put_stamps_ahead_of_the_clock_is_not_chosen(tune, tmp_path):
    result, _ = tune(drive(tmp_path / "bag", lag=-0.5, noise=0.5))
    assert "input.other.time_offset" not in result["changes"]


def test_unusable_arguments_are_refused_before_the_search(cli, tmp_path):
    (tmp_path / "van.yaml").write_text(FILE)
    bag = write_bag(tmp_path / "bag", [mixture(t, at(0), [[0, 0]]) for t in ("/good", "/other")])
    assert "--truth" in cli("tune", bag, "--params", "van.yaml", "-o", "new.yaml")[2]
    assert "--force" in cli("tune", bag, "--params", "van.yaml", "-o", "van.yaml")[2]
    assert not (tmp_path / "new.yaml").exists()


def test_a_setting_that_hides_real_objects_comes_with_what_it_hides(tune, tmp_path):
    cars, ghosts = [[0, 30 * car] for car in range(4)], [[50, 30 * ghost] for ghost in range(3)]
    lists = ("/truth", cars), ("/good", cars[:3]), ("/other", cars[1:] + ghosts)
    messages = [mixture(topic, at(k / 10), means) for k in range(15) for topic, means in lists]
    result, _ = tune(write_bag(tmp_path / "bag", messages))
    assert result["changes"]["input.other.starts_tracks"] is False
    assert [row["hidden"] for row in result["rows"][-2:]] == [0, pytest.approx(0.25)]
    assert "hides 25.00% of the real objects" in " ".join(result["warnings"])
