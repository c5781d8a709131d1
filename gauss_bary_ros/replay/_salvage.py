"""Reads storage files from their start, without the index that a cut-off recording lacks.

Each scan yields whole messages in the order they were written, and ends or raises where the file
stops making sense.
"""

from __future__ import annotations

import bz2
import io
import sqlite3
import struct
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, McapRecord, Message, Schema
from mcap.stream_reader import MAGIC_SIZE, breakup_chunk
from rosbags.rosbag1.reader import Header, RecordType, read_bytes, read_uint32
from rosbags.typesys.msg import normalize_msgtype


class Record(NamedTuple):
    """One stored message. `time` is when it was recorded, in nanoseconds."""

    topic: str
    type: str
    time: int
    data: bytes


# Streaming decompressors, since they also give up the first part of a chunk that was cut off.
_DECOMPRESS: dict[str, Callable[[bytes], bytes]] = {
    "": lambda data: data,
    "bz2": lambda data: bz2.BZ2Decompressor().decompress(data),
    "lz4": lambda data: lz4.frame.LZ4FrameDecompressor().decompress(data),
    "zstd": lambda data: zstandard.ZstdDecompressor().decompressobj().decompress(data),
}


def scan_mcap(path: Path) -> Iterator[Record]:
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file:
        size = _written_size(file)
        file.seek(MAGIC_SIZE)
        for record in _mcap_records(file, size):
            if isinstance(record, Schema):
                types[record.id] = record.name
            elif isinstance(record, Channel):
                channels[record.id] = record.topic, types.get(record.schema_id, "")
            elif isinstance(record, Message) and record.channel_id in channels:
                yield Record(*channels[record.channel_id], record.log_time, record.data)


def _written_size(file: BinaryIO) -> int:
    """The size without the zeros that a power loss can leave where data was still to be written."""
    end = file.seek(0, io.SEEK_END)
    while end:
        start = file.seek(max(0, end - 2**16))
        if data := file.read(end - start).rstrip(b"\0"):
            return start + len(data)
        end = start
    return 0


def _mcap_records(file: BinaryIO, size: int) -> Iterator[McapRecord]:
    """Unlike the mcap library's reader, this goes into the chunk that was cut off."""
    while file.tell() + 9 < size:
        opcode, length = struct.unpack("<BQ", file.read(9))
        is_whole = file.tell() + length <= size
        body = ReadDataStream(io.BytesIO(file.read(min(length, size - file.tell()))))
        if opcode == Opcode.CHUNK and not is_whole:
            chunk = Chunk.read(body)
            content = _DECOMPRESS[chunk.compression](chunk.data)
            yield from _mcap_records(io.BytesIO(content), len(content))
        elif not is_whole:
            return
        elif opcode == Opcode.CHUNK:
            with suppress(Exception):  # a damaged chunk does not spoil those after it
                yield from breakup_chunk(Chunk.read(body), validate_crc=True)
        elif opcode == Opcode.MESSAGE:
            yield Message.read(body, length)
        elif opcode == Opcode.CHANNEL:
            yield Channel.read(body)
        elif opcode == Opcode.SCHEMA:
            yield Schema.read(body)


def open_sqlite(path: Path) -> closing[sqlite3.Connection]:
    """Open a database without writing beside it, so that read-only folders work."""
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True))


def scan_sqlite(path: Path) -> Iterator[Record]:
    with open_sqlite(path) as database:
        database.execute("PRAGMA writable_schema = ON")  # accepts a file shorter than it claims
        rows = database.execute(
            "SELECT name, type, timestamp, data FROM messages"
            " CROSS JOIN topics ON topics.id = topic_id ORDER BY messages.id"
        )
        yield from map(Record._make, rows)


def scan_ros1(path: Path) -> Iterator[Record]:
    with path.open("rb") as file:
        file.readline()
        yield from _ros1_records(file, {})


def _ros1_records(file: BinaryIO, connections: dict[int, tuple[str, str]]) -> Iterator[Record]:
    while file.read(1):
        file.seek(-1, io.SEEK_CUR)
        header = Header.read(file)
        kind = header.get_uint8("op")
        if kind == RecordType.CONNECTION:
            ros_type = normalize_msgtype(Header.read(file).get_string("type"))
            connections[header.get_uint32("conn")] = header.get_string("topic"), ros_type
            continue
        size = read_uint32(file)
        if kind == RecordType.MSGDATA:
            connection = connections[header.get_uint32("conn")]
            yield Record(*connection, header.get_time("time"), read_bytes(file, size))
        elif kind != RecordType.CHUNK:
            file.seek(size, io.SEEK_CUR)
        elif (compression := header.get_string("compression")) != "none":
            # An open chunk has no size yet. A plain chunk's records simply follow in the file.
            content = _DECOMPRESS[compression](file.read(size or -1))
            yield from _ros1_records(io.BytesIO(content), connections)
