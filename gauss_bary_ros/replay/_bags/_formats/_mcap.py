"""MCAP files, in every layout that the specification allows.

Chunks, indexes, statistics and the summary are all optional, and messages may come in any order.
So the file is walked record by record, which needs none of them, and cut into blocks that are
merged by time. A message index, where there is one, saves opening its chunk.
"""

from __future__ import annotations

import heapq
import itertools
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from mcap.opcode import Opcode
from mcap.records import Channel, Schema, Statistics

from ._mcap_records import MAGIC, Span, contents, indexed_chunks, parse, spans, written_size
from ._record import Definition, Record, Tally, ros2_topic, ros2_type
from ._storage import Storage

_MESSAGE = struct.Struct("<H4xQ8x")  # its channel and time of recording; the data follows
_CHUNK_TIMES = struct.Struct("<QQ")
_MESSAGE_INDEX = struct.Struct("<HI")  # a channel, and the bytes of its entries
_INDEX_ENTRY_SIZE = 16
_BLOCK_SIZE = 2**20  # bytes of messages outside chunks that are read at once


@dataclass
class _Block:
    """A chunk, or a run of messages outside chunks."""

    start: int
    end: int
    is_chunk: bool
    first_time: int
    last_time: int
    counts: Counter[int] = field(default_factory=Counter)
    """Messages by channel."""

    def count(self, channel: int, time: int) -> None:
        if not self.counts:
            self.first_time = self.last_time = time
        self.first_time, self.last_time = min(self.first_time, time), max(self.last_time, time)
        self.counts[channel] += 1


class McapStorage(Storage):
    def records(self, topics: Collection[str]) -> Iterator[Record]:
        wanted = {number: named for number, named in self._topics().items() if named[0] in topics}
        blocks = [block for block in self._blocks if not wanted.keys().isdisjoint(block.counts)]
        due: list[tuple[int, int, int, Record]] = []
        with self._path.open("rb") as file:
            for block in sorted(blocks, key=lambda block: block.first_time):
                while due and due[0][0] < block.first_time:
                    yield heapq.heappop(due)[-1]
                for position, (channel, time, body) in enumerate(self._messages(file, block)):
                    if channel in wanted:
                        record = Record(*wanted[channel], time, body[_MESSAGE.size :])
                        heapq.heappush(due, (time, block.start, position, record))
        yield from (entry[-1] for entry in sorted(due))

    def _survey(self) -> tuple[list[Tally], bool]:
        self._blocks: list[_Block] = []
        self._schemas: dict[int, str] = {0: ""}  # 0 stands for no schema
        self._channels: dict[int, Channel] = {}
        self._stated_count: int | None = None
        with self._path.open("rb") as file:
            is_whole = self._walk(file)
            chunks = [block for block in self._blocks if block.is_chunk]
            for chunk in chunks:
                if not chunk.counts:
                    self._recount(file, chunk)
            if not (is_whole and self._is_accounted_for()):
                for chunk in chunks:
                    self._recount(file, chunk)
        tallies = [self._tally(number, *named) for number, named in self._topics().items()]
        return tallies, is_whole and self._is_accounted_for()

    def _walk(self, file: BinaryIO) -> bool:
        """Note each record outside chunks; return whether they fill the file up to its footer."""
        size = written_size(file)
        # Past a damaged record, the next chunk that the summary knows of is a fresh start.
        known = (start for start in indexed_chunks(file) if len(MAGIC) < start < size)
        is_whole, last = True, None
        for start, end in itertools.pairwise([len(MAGIC), *known, size]):
            reached = start
            for last in spans(file, start, end):
                if last.end > end and last.opcode != Opcode.CHUNK:
                    break
                try:
                    self._note(file, last._replace(end=min(last.end, end)))
                except Exception:
                    is_whole = False
                reached = last.end + len(MAGIC) * (last.opcode == Opcode.FOOTER)
                if last.opcode == Opcode.FOOTER:
                    break
            is_whole &= reached == end
        return is_whole and last is not None and last.opcode == Opcode.FOOTER

    def _note(self, file: BinaryIO, span: Span) -> None:
        block = self._blocks[-1] if self._blocks else None
        if span.opcode == Opcode.CHUNK:
            times = _CHUNK_TIMES.unpack(file.read(_CHUNK_TIMES.size))
            self._blocks.append(_Block(span.start, span.end, True, *times))
        elif span.opcode == Opcode.MESSAGE_INDEX and block and block.is_chunk:
            channel, size = _MESSAGE_INDEX.unpack(file.read(_MESSAGE_INDEX.size))
            block.counts += Counter({channel: size // _INDEX_ENTRY_SIZE})
        elif span.opcode == Opcode.MESSAGE:
            channel, time = _MESSAGE.unpack(file.read(_MESSAGE.size))
            if not block or block.is_chunk or span.end - block.start > _BLOCK_SIZE:
                self._blocks.append(block := _Block(span.start, span.end, False, time, time))
            block.end = span.end
            block.count(channel, time)
        elif span.opcode == Opcode.STATISTICS:
            self._stated_count = parse(Statistics, file.read(span.end - span.body)).message_count
        elif span.opcode in (Opcode.SCHEMA, Opcode.CHANNEL):
            self._declare(span.opcode, file.read(span.end - span.body))

    def _declare(self, opcode: int, body: bytes) -> None:
        if opcode == Opcode.CHANNEL:
            channel = parse(Channel, body)
            self._channels.setdefault(channel.id, channel)
        elif opcode == Opcode.SCHEMA and (schema := parse(Schema, body)).id not in self._schemas:
            name = self._schemas[schema.id] = ros2_type(schema.name)
            text = schema.data.decode(errors="replace")
            self.definitions[name] = Definition(schema.encoding, text)

    def _recount(self, file: BinaryIO, chunk: _Block) -> None:
        chunk.counts.clear()
        for channel, time, _ in self._messages(file, chunk):
            chunk.count(channel, time)

    def _messages(self, file: BinaryIO, block: _Block) -> Iterator[tuple[int, int, bytes]]:
        """The channel, time and record of each message. Declarations on the way are noted."""
        file.seek(block.start)
        try:
            for opcode, body in contents(file.read(block.end - block.start)):
                if opcode == Opcode.MESSAGE:
                    channel, time = _MESSAGE.unpack_from(body)
                    yield channel, time, body
                else:
                    self._declare(opcode, body)
        except Exception as error:  # A damaged chunk does not spoil those after it.
            self._warn_of_damage(str(error) or "a record ends too soon")

    def _topics(self) -> dict[int, tuple[str, str]]:
        """The name and type of each channel."""
        return {
            number: (ros2_topic(channel.topic), self._schemas[channel.schema_id])
            for number, channel in self._channels.items()
            if channel.schema_id in self._schemas
        }

    def _is_accounted_for(self) -> bool:
        """Whether every message has a topic, and there are as many as the file says."""
        counts = sum((block.counts for block in self._blocks), Counter[int]())
        is_as_stated = self._stated_count in (None, counts.total())
        return is_as_stated and counts.keys() <= self._topics().keys()

    def _tally(self, channel: int, topic: str, ros_type: str) -> Tally:
        blocks = [block for block in self._blocks if channel in block.counts]
        return Tally(
            topic,
            ros_type,
            sum(block.counts[channel] for block in blocks),
            min((block.first_time for block in blocks), default=0),
            max((block.last_time for block in blocks), default=0),
        )
