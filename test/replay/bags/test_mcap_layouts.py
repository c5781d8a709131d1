"""Whole MCAP files in the layouts of the specification: no message is lost, no damage reported."""

import itertools
import random
import struct

import pytest
import zstandard
from mcap.data_stream import RecordBuilder
from mcap.records import Channel, Chunk, DataEnd, Footer, Header, Message, Schema
from mcap.writer import MCAP0_MAGIC, CompressionType, IndexType, Writer
from replay_helpers import at, mixture

from gauss_bary_ros.replay._bags._bag import open_bag
from gauss_bary_ros.replay._bags._types import MIXTURE, typestore

MESSAGES = [mixture("/b" if k % 3 else "/a", at(k / 10), [[k, 0]]) for k in range(60)]
ORDERS = {
    "by time": MESSAGES,
    "by topic": sorted(MESSAGES),
    "shuffled": random.Random(0).sample(MESSAGES, len(MESSAGES)),
}
INDEXES = [IndexType.ALL, IndexType.NONE, IndexType.CHUNK, IndexType.MESSAGE]
SWITCHES = ["use_chunking", "repeat_channels", "repeat_schemas", "use_statistics", "enable_crcs"]


def assert_whole(path, messages=MESSAGES):
    with open_bag(path) as bag:
        assert [tuple(record) for record in bag.records(["/a", "/b"])] == messages
        assert [*bag.records(["/a"])] == [message for message in messages if message[0] == "/a"]
        assert (bag.start, bag.end, bag.warnings) == (messages[0][2], messages[-1][2], [])


def write(path, messages, chunk_size=1500, **options):
    with path.open("wb") as file:
        writer = Writer(file, chunk_size=chunk_size, **options)
        writer.start("ros2")
        schema = writer.register_schema(MIXTURE, "ros2msg", b"")
        channels = {topic: writer.register_channel(topic, "cdr", schema) for topic in ("/a", "/b")}
        foreign = writer.register_schema("foxglove.Log", "protobuf", b"\xff\xfe")
        for topic, schema in ("/log", foreign), ("/schemaless", 0):
            writer.add_message(writer.register_channel(topic, "json", schema), at(1), b"{}", 0)
        writer.add_attachment(0, 0, "calibration", "text/plain", b"1 2 3")
        for topic, _, time, data in messages:
            writer.add_message(channels[topic], time, data, 0)
        writer.add_metadata("driver", {"name": "A"})
        writer.finish()
    return path


def packed(*records):
    builder = RecordBuilder()
    for record in records:
        record.write(builder)
    return builder.end()


def extended(record):
    """With a field that a later version of the format might add."""
    opcode, body = packed(record)[0], packed(record)[9:] + b"later"
    return struct.pack("<BQ", opcode, len(body)) + body


def by_hand(path, data):
    ending = packed(DataEnd(0), Footer(0, 0, 0))
    path.write_bytes(MCAP0_MAGIC + packed(Header("ros2", "")) + data + ending + MCAP0_MAGIC)
    return path


@pytest.mark.parametrize("order", ORDERS)
def test_every_combination_of_optional_parts(tmp_path, order):
    compressions = itertools.cycle(CompressionType)
    for indexes, *values in itertools.product(INDEXES, *[[True, False]] * len(SWITCHES)):
        options = dict(zip(SWITCHES, values, strict=True), compression=next(compressions))
        assert_whole(write(tmp_path / "a.mcap", ORDERS[order], index_types=indexes, **options))


def test_unchunked_file_of_many_blocks_in_reverse(tmp_path):
    messages = [("/a", MIXTURE, at(k), bytes(2000)) for k in range(1500)]
    assert_whole(write(tmp_path / "a.mcap", messages[::-1], use_chunking=False), messages)


def test_messages_of_one_time_keep_the_order_of_the_file(tmp_path):
    messages = [(topic, kind, at(0), data) for topic, kind, _, data in MESSAGES]
    with open_bag(write(tmp_path / "a.mcap", messages)) as bag:
        assert [*bag.records(["/a", "/b"])] == messages


def test_chunks_beside_loose_messages_with_unknown_records_and_fields(tmp_path):
    def message(topic, _, time, data):
        return Message({"/a": 0, "/b": 1 + time % 2}[topic], time, data, 0, 0)

    private = struct.pack("<BQ", 0x80, 3) + b"abc"
    channels = [Channel(k, topic, "cdr", {}, 1) for k, topic in enumerate(["/a", "/b", "b"])]
    declarations = b"".join(map(extended, [Schema(1, b"", "", MIXTURE), *channels]))
    inside = declarations + private + packed(*(message(*m) for m in MESSAGES[::2]))
    frames = zstandard.compress(inside[:999]) + zstandard.compress(inside[999:])
    chunks = [
        Chunk("", b"", 0, 0, 0, 0),
        Chunk("zstd", frames, MESSAGES[-2][2], MESSAGES[0][2], 0, len(inside)),
    ]
    loose = packed(*(message(*m) for m in MESSAGES[1::2]))
    assert_whole(by_hand(tmp_path / "a.mcap", b"".join(map(extended, chunks)) + private + loose))


def test_ros1_messages_in_an_mcap_file_are_read(tmp_path):
    topic, _, time, data = MESSAGES[0]
    content = packed(
        Schema(1, b"...", "ros1msg", "gauss_bary_ros/GaussianMixture"),
        Channel(1, topic, "ros1", {}, 1),
        Message(1, time, bytes(typestore().cdr_to_ros1(data, MIXTURE)), 0, 0),
    )
    assert_whole(by_hand(tmp_path / "a.mcap", content), MESSAGES[:1])


def test_second_type_on_a_topic_is_left_out_with_a_warning(tmp_path):
    content = packed(
        *(Schema(k, b"", "", name) for k, name in ((1, MIXTURE), (2, "std_msgs/msg/String"))),
        *(Channel(k, "/a", "cdr", {}, k) for k in (1, 2)),
        *(Message(k, at(0), b"", 0, 0) for k in (1, 2, 1)),
    )
    with open_bag(by_hand(tmp_path / "a.mcap", content)) as bag:
        assert [record.type for record in bag.records(["/a"])] == [MIXTURE] * 2
        assert "second type" in bag.warnings[0]


def test_reading_goes_on_past_a_destroyed_record_if_the_summary_knows_the_chunks(tmp_path):
    path = write(tmp_path / "a.mcap", MESSAGES, compression=CompressionType.NONE)
    content = bytearray(path.read_bytes())
    middle = content.index(MESSAGES[30][3])
    content[middle : middle + 2000] = b"\xff" * 2000
    path.write_bytes(content)
    with open_bag(path) as bag:
        records = [*bag.records(["/a", "/b"])]
        assert records[:20] + records[-10:] == MESSAGES[:20] + MESSAGES[-10:]
        assert "damaged" in bag.warnings[0]
