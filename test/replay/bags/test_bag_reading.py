import shutil
import sqlite3
from contextlib import closing

import pytest
import yaml
from mcap.writer import CompressionType
from replay_helpers import at, mixture, storage_file, write_bag, write_mcap, write_ros1_bag

from gauss_bary_ros.replay import ReplayError
from gauss_bary_ros.replay._bags._bag import open_bag

MESSAGES = [
    mixture("/b" if k % 3 else "/a", at(k / 10), [[k, j] for j in range(4)]) for k in range(300)
]


def read(path, topics=("/a", "/b")):
    with open_bag(path) as bag:
        return [tuple(record) for record in bag.records(topics)], bag.warnings


def edit_metadata(folder, change):
    metadata = yaml.safe_load((folder / "metadata.yaml").read_text())
    change(metadata["rosbag2_bagfile_information"])
    (folder / "metadata.yaml").write_text(yaml.safe_dump(metadata))


FILES = {
    "one_chunk.mcap": lambda path: storage_file(write_bag(path, MESSAGES)),
    "zstd.mcap": lambda path: write_mcap(path, MESSAGES, compression=CompressionType.ZSTD),
    "lz4.mcap": lambda path: write_mcap(path, MESSAGES, compression=CompressionType.LZ4),
    "unchunked.mcap": lambda path: write_mcap(path, MESSAGES, use_chunking=False),
    "sqlite.db3": lambda path: storage_file(write_bag(path, MESSAGES, "sqlite3")),
    "plain.bag": lambda path: write_ros1_bag(path, MESSAGES),
    "bz2.bag": lambda path: write_ros1_bag(path, MESSAGES, "bz2"),
    "lz4.bag": lambda path: write_ros1_bag(path, MESSAGES, "lz4"),
}


@pytest.mark.parametrize("compression", ["none", "file", "message"])
@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_folder_bare_file_and_folder_without_metadata_read_alike(tmp_path, storage, compression):
    folder = write_bag(tmp_path / "bag", MESSAGES, storage, compression)
    folder = folder.rename(tmp_path / "drive #1? 100%")
    assert read(folder) == (MESSAGES, [])
    assert read(storage_file(folder)) == (MESSAGES, [])
    (folder / "metadata.yaml").unlink()
    assert read(folder) == (MESSAGES, [])
    assert len(list(folder.iterdir())) == 1


@pytest.mark.parametrize("name", FILES)
def test_cut_off_file_gives_its_whole_messages_and_a_warning(tmp_path, name):
    path = FILES[name](tmp_path / name)
    assert read(path) == (MESSAGES, [])
    content = path.read_bytes()
    for share in (0.5, 0.63, 0.77, 0.9):
        path.write_bytes(content[: int(share * len(content))])
        records, warnings = read(path)
        assert records == MESSAGES[: len(records)]
        assert len(records) >= (share - 0.35) * len(MESSAGES)
        assert f"{len(records)} of its messages are readable" in warnings[0]


def test_cut_off_file_that_was_written_slightly_out_of_order_is_read_in_order(tmp_path):
    swapped = [MESSAGES[k ^ 3] for k in range(len(MESSAGES))]
    path = write_ros1_bag(tmp_path / "bag.bag", swapped)
    path.write_bytes(path.read_bytes()[:-100])
    assert read(path)[0] == MESSAGES


def test_zeros_after_the_cut_are_not_taken_for_data(tmp_path):
    path = storage_file(write_bag(tmp_path / "bag", MESSAGES))
    content = path.read_bytes()
    path.write_bytes(content[: content.index(MESSAGES[150][3]) + 99].ljust(3 * len(content), b"\0"))
    assert read(path)[0] == MESSAGES[:150]


def test_message_with_an_impossible_time_is_skipped(tmp_path):
    records, warnings = read(
        write_bag(tmp_path / "bag", [MESSAGES[0], mixture("/a", 1, [], 2**62)])
    )
    assert records == MESSAGES[:1]
    assert "a time that ROS cannot hold" in warnings[0]


def test_damaged_chunk_loses_only_its_own_messages(tmp_path):
    path = write_mcap(tmp_path / "bag.mcap", MESSAGES, compression=CompressionType.NONE)
    content = path.read_bytes()
    path.write_bytes(content.replace(MESSAGES[150][3], bytes(len(MESSAGES[150][3]))))
    records, warnings = read(path)
    assert MESSAGES[150] not in records
    assert records[-100:] == MESSAGES[-100:]
    assert len(set(records)) == len(records) > 270
    assert "damaged" in warnings[0]
    assert "counts disagree" in warnings[1]


def test_messages_still_in_the_write_ahead_log_are_read(tmp_path):
    path = storage_file(write_bag(tmp_path / "bag", MESSAGES[:2], "sqlite3"))
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages VALUES (3, 2, ?, ?)", MESSAGES[2][2:])
        database.commit()
        crashed = shutil.copytree(tmp_path / "bag", tmp_path / "crashed")
    records, warnings = read(crashed / path.name)
    assert records == MESSAGES[:3]
    assert "was not closed" in warnings[0]


def test_split_bag_is_read_in_order_and_survives_an_empty_last_file(tmp_path):
    (tmp_path / "bag").mkdir()
    for part in range(12):
        folder = write_bag(tmp_path / f"bag_{part}", MESSAGES[25 * part : 25 * (part + 1)])
        shutil.copy(storage_file(folder), tmp_path / "bag")
    assert read(tmp_path / "bag") == (MESSAGES, [])
    (tmp_path / "bag" / "bag_12.mcap").touch()
    records, warnings = read(tmp_path / "bag")
    assert records == MESSAGES
    assert "bag_12.mcap is empty" in warnings[0]


def test_humble_database_without_definitions_is_decoded(tmp_path):
    path = storage_file(write_bag(tmp_path / "bag", MESSAGES, "sqlite3"))
    with closing(sqlite3.connect(path)) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    with open_bag(path) as bag:
        assert bag.decode(next(bag.records(["/b"]))).means[:2].tolist() == [1, 0]


def test_spare_bytes_after_a_message_are_accepted_but_missing_ones_are_not(tmp_path):
    *about, data = MESSAGES[1]
    variants = [(*about, data + b"left over by rmw"), *((*about, data[:-n]) for n in (1, 9, 99))]
    with open_bag(write_bag(tmp_path / "bag", variants)) as bag:
        longer, *shorter = map(bag.decode, bag.records(["/b"]))
    assert longer.ids.tolist() == [1, 2, 3, 4]
    assert shorter == [None] * 3


def test_qos_that_differs_between_metadata_and_file_hides_nothing(tmp_path):
    def add_qos(metadata):
        for topic in metadata["topics_with_message_count"]:
            topic["topic_metadata"]["offered_qos_profiles"] = "- history: 3\n  depth: 0"

    folder = write_bag(tmp_path / "bag", MESSAGES)
    edit_metadata(folder, add_qos)
    assert read(folder) == (MESSAGES, [])


def test_count_that_disagrees_with_the_metadata_is_reported(tmp_path):
    folder = write_bag(tmp_path / "bag", MESSAGES)
    edit_metadata(folder, lambda data: data["topics_with_message_count"][0].update(message_count=7))
    edit_metadata(folder, lambda data: data["relative_file_paths"].append("bag_1.mcap"))
    assert read(folder)[1] == [
        "bag_1.mcap is listed in metadata.yaml but missing",
        "message counts disagree with metadata.yaml: /a has 100, not 7",
    ]


@pytest.mark.parametrize("text", ["", "[", "rosbag2_bagfile_information: 3"])
def test_damaged_metadata_is_done_without(tmp_path, text):
    folder = write_bag(tmp_path / "bag", MESSAGES)
    (folder / "metadata.yaml").write_text(text)
    records, warnings = read(folder)
    assert records == MESSAGES
    assert "metadata.yaml is damaged" in warnings[0]


def test_what_is_not_a_bag_is_refused(tmp_path):
    with pytest.raises(ReplayError, match="folder has no"):
        read(tmp_path)
    with pytest.raises(ReplayError, match="does not exist"):
        read(tmp_path / "notes.mcap")
    (tmp_path / "notes.mcap").write_text("hello")
    with pytest.raises(ReplayError, match="not an MCAP"):
        read(tmp_path / "notes.mcap")
