"""Whatever happens to the bytes of a bag, the outcome is a result or a `ReplayError`."""

import random
import sqlite3
from collections import Counter
from contextlib import closing

import pytest
from mcap.writer import CompressionType
from replay_helpers import (
    at,
    clock_tick,
    mixture,
    radar_tracks,
    read_raw,
    storage_file,
    transform,
    write_bag,
    write_mcap,
    write_ros1_bag,
)

from gauss_bary_ros.replay import ReplayError, replay
from gauss_bary_ros.replay._judging._compare import compare
from gauss_bary_ros.replay._judging._difference import Tolerances
from gauss_bary_ros.replay._running._starting._init import init

MUTATIONS = 15
SETTINGS = {
    "inputs": ["a", "b"],
    "input.b.type": "radar_msgs/msg/RadarTracks",
    "frame": "map",
    "rate": 0,
}


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """The inputs and outputs of a node."""
    folder = tmp_path_factory.mktemp("recording")
    messages = [transform("/tf_static", at(0), "map", "car", 1.0)]
    for time in at(0), at(0.1):
        messages += [mixture("/a", time, [[1, 0]], frame="car"), radar_tracks("/b", time + 1, [2])]
    replay(write_bag(folder / "in", messages), folder / "out", overrides=SETTINGS)
    return [clock_tick(at(0), at(0)), *read_raw(folder / "out")]


FILES = {
    "mcap": lambda path, messages: storage_file(write_bag(path, messages)),
    "unchunked mcap": lambda path, messages: write_mcap(path, messages, use_chunking=False),
    "lz4 mcap": lambda path, messages: write_mcap(path, messages, compression=CompressionType.LZ4),
    "sqlite": lambda path, messages: storage_file(write_bag(path, messages, "sqlite3")),
    "zstd file": lambda path, messages: storage_file(write_bag(path, messages, "sqlite3", "file")),
    "ros1": write_ros1_bag,
    "metadata": lambda path, messages: write_bag(path, messages) / "metadata.yaml",
}


def mutated(content, rng):
    """With a few places overwritten, which are not in the blank parts of a database."""
    changed = bytearray(content)
    used = [place for place, byte in enumerate(content) if byte]
    for place in rng.sample(used, rng.choice([1, 2, 8])):
        size = rng.choice([1, 1, 1, 4, 8])
        flipped = bytes([content[place] ^ 1 << rng.randrange(8)])
        new = rng.choice([flipped, rng.randbytes(size), bytes(size), b"\xff" * size])
        changed[place : place + len(new)] = new
    return changed[: rng.randrange(len(changed))] if rng.random() < 0.1 else changed


@pytest.mark.parametrize("name", FILES)
def test_mutated_bytes_give_a_result_or_a_replay_error(tmp_path, recording, name):
    file = FILES[name](tmp_path / "bag", recording)
    content, rng, output = file.read_bytes(), random.Random(name), tmp_path / "out"
    uses = [
        lambda: replay(file, output, overrides=SETTINGS, force=True),
        lambda: replay(file, output, overrides=SETTINGS, force=True, as_recorded=True),
        lambda: replay(file, output, overrides=SETTINGS, force=True, clock="topic"),
        lambda: compare(file, file, Tolerances(0, 0, 0), overlap=True),
        lambda: init(file, tmp_path / "fusion.yaml", truth=None, force=True),
    ]
    outcomes = Counter()
    for number in range(MUTATIONS):
        file.write_bytes(mutated(content, rng))
        try:
            uses[number % len(uses)]()
            outcomes["result"] += 1
        except ReplayError:
            outcomes["error"] += 1
    assert outcomes["result"] or name == "zstd file", outcomes


@pytest.mark.parametrize("cell", ["'noon'", "x'00'", "1.5", "-1"])
def test_time_of_another_type_in_a_database_costs_one_message(tmp_path, recording, cell):
    file = FILES["sqlite"](tmp_path / "bag", recording)
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(
            f"UPDATE messages SET timestamp = {cell} WHERE id = (SELECT max(messages.id) FROM"
            " messages JOIN topics ON topics.id = topic_id WHERE name = '/a')"
        )
    summary = replay(file, tmp_path / "out", overrides=SETTINGS)
    assert [entry.received for entry in summary.inputs.values()] == [1, 2]
    assert "time" in summary.warnings[0]
