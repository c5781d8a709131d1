"""The framing of an MCAP file: its records, and those inside a chunk."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Chunk

from ._unpacking import decompress

MAGIC = b"\x89MCAP0\r\n"
_FRAME = struct.Struct("<BQ")  # a record's opcode and length


class Span(NamedTuple):
    """Where a record lies: its frame from `start`, and its content from `body` to `end`."""

    opcode: int
    start: int
    body: int
    end: int


def spans(file: BinaryIO, start: int, end: int) -> Iterator[Span]:
    """The records from `start`, each with the file at its content. The last may pass `end`."""
    while (body := start + _FRAME.size) <= end:
        file.seek(start)
        opcode, length = _FRAME.unpack(file.read(_FRAME.size))
        if not opcode:  # No record has this one.
            return
        yield Span(opcode, start, body, body + length)
        start = body + length


def parse(kind: Any, body: bytes) -> Any:
    """A record of one of the mcap library's classes. Fields of later versions may follow it."""
    return kind.read(ReadDataStream(io.BytesIO(body)))


def contents(stretch: bytes) -> Iterator[tuple[int, bytes]]:
    """The opcode and content of each whole record in a stretch of the file, chunks opened.

    A chunk that was cut off gives its first records. One that is damaged raises.
    """
    for span in spans(io.BytesIO(stretch), 0, len(stretch)):
        body, is_whole = stretch[span.body : span.end], span.end <= len(stretch)
        if span.opcode == Opcode.CHUNK:
            chunk = parse(Chunk, body)
            content = decompress(chunk.data, chunk.compression)
            if is_whole and chunk.uncompressed_crc not in (0, zlib.crc32(content)):
                raise ValueError("a chunk's checksum is wrong")
            yield from contents(content)
        elif is_whole:
            yield span.opcode, body


def written_size(file: BinaryIO) -> int:
    """The size without the zeros that a power loss can leave where data was still to be written."""
    end = file.seek(0, io.SEEK_END)
    while end:
        start = file.seek(max(0, end - 2**16))
        if data := file.read(end - start).rstrip(b"\0"):
            return start + len(data)
        end = start
    return 0


def indexed_chunks(file: BinaryIO) -> list[int]:
    """Where the file's summary, if it has one, says that chunks start."""
    file.seek(0)
    with suppress(Exception):
        if summary := SeekingReader(file).get_summary():
            return sorted({index.chunk_start_offset for index in summary.chunk_indexes})
    return []
