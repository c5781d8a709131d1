"""Truth in a type that only a map describes."""

import json

import pytest
import yaml
from replay_helpers import at, mixture, time_values, write_bag

from gauss_bary_ros.replay._bags._types import encode

POSES = "geometry_msgs/msg/PoseArray"
MAPPED = {"type": POSES, "variance_floor": 1.0, "map": {"list": "poses", "position": "position"}}


def poses(topic, stamp, x):
    header = {"stamp": time_values(stamp), "frame_id": "map"}
    return topic, POSES, stamp, encode({"header": header, "poses": [{"position": {"x": x}}]}, POSES)


@pytest.fixture
def run(cli, tmp_path):
    times = [at(k / 10) for k in range(10)]
    rows = [(mixture("/a", t, [5.3, 0]), poses("/b", t, 5.4), poses("/sim", t, 5)) for t in times]
    write_bag(tmp_path / "drive", [message for row in rows for message in row])

    def command(words, **inputs):
        parameters = {"inputs": list(inputs), "input": inputs}
        (tmp_path / "p.yaml").write_text(yaml.dump({"/**": {"ros__parameters": parameters}}))
        return cli(*f"{words} drive --params p.yaml --truth sim --cutoff 2 --json".split())

    return command


def scores(result, table="rows"):
    code, text, errors = result
    assert code == 0, errors
    return {row["source"]: row["gospa"] for row in json.loads(text)[table]}


def test_it_is_read_like_an_input_of_its_type(run):
    found = scores(run("report -o r.html", b={"topic": "/b", **MAPPED}), "scores")
    assert found == pytest.approx({"/b": 0.4, "fused": 0.4})


@pytest.mark.parametrize(
    ("words", "sources"),
    [
        ("sweep --measures reverse_kl", ["/a", "fused"]),
        ("tune -o tuned.yaml", ["a alone", "fused, before", "fused, after"]),
    ],
)
def test_a_muted_input_describes_it_and_is_not_scored(run, words, sources):
    found = scores(run(words, a={"topic": "/a"}, sim={"topic": "/sim", "weight": 0.0, **MAPPED}))
    assert found == pytest.approx(dict.fromkeys(sources, 0.3))


def test_without_a_map_the_error_says_to_add_one(run):
    code, _, errors = run("report -o r.html", a={"topic": "/a"})
    assert code == 2
    assert "add an input on it with a map and a weight of 0" in errors
