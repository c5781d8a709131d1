"""What a replay says became of each track."""

from dataclasses import asdict, replace

import pytest
from replay_helpers import at, mixture, read_topic, stamp_of, write_bag

from gauss_bary_ros.fusion import Cause, Engine, Notice
from gauss_bary_ros.replay import replay

CAUTIOUS = {"input.b.starts_tracks": False}


@pytest.fixture
def bag(tmp_path):
    """Both inputs see an object at the origin for five cycles, and b alone sees two more."""
    seen = {"/a": ([[0, 0]], [7]), "/b": ([[0.1, 0], [50, 0], [90, 0]], [1, 2, 3])}
    messages = [
        mixture(topic, at(step / 10), means, ids=ids)
        for step in range(5)
        for topic, (means, ids) in seen.items()
    ]
    return write_bag(tmp_path / "in", messages)


def test_each_cycle_has_its_provenance(bag, tmp_path):
    replay(bag, tmp_path / "out", overrides=CAUTIOUS)
    provenance = read_topic(tmp_path / "out", "/gauss_bary/provenance")
    assert list(map(stamp_of, provenance)) == list(map(stamp_of, read_topic(tmp_path / "out")))
    last = provenance[-1]
    assert [last.input_names[index] for index in last.inputs] == ["a", "b", "b", "b"]
    assert (last.track_ids.tolist(), last.outputs.tolist()) == ([7, 1, 2, 3], [0, 0, -1, -1])
    assert [last.fate_names[fate] for fate in last.fates] == ["fused"] * 2 + ["unconfirmed"] * 2
    assert last.means.reshape(4, -1)[:, last.fields.index("x")] == pytest.approx([0, 0.1, 50, 90])


def test_the_summary_counts_withheld_tracks_and_names_the_setting(bag, tmp_path):
    summary = replay(bag, tmp_path / "out", overrides=CAUTIOUS)
    inputs = asdict(summary)["inputs"]
    assert inputs["a"]["withheld"] == {}
    counted = {"count": 10, "most_at_once": 2, "setting": "input.b.starts_tracks"}
    assert counted.items() <= inputs["b"]["withheld"]["unconfirmed"].items()
    about_b = str(summary).partition("b (/b)")[2]
    assert "withheld 10 unconfirmed" in about_b
    assert "input.b.starts_tracks" in about_b
    assert "dropped none" not in about_b


def test_a_withdrawn_warning_is_not_among_the_warnings(bag, tmp_path, monkeypatch):
    told = {
        at(0.1): (Notice("a", Cause.TIME_LAG, "late"), Notice("b", Cause.TIME_LAG, "late")),
        at(0.3): (Notice("a", Cause.TIME_LAG, "late", withdrawn=True),),
    }
    cycle = Engine.cycle
    monkeypatch.setattr(
        Engine,
        "cycle",
        lambda self, now, **asked: replace(cycle(self, now, **asked), notices=told.get(now, ())),
    )
    assert replay(bag, tmp_path / "out").warnings == ["b: late"]
