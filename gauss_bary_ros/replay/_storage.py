"""One storage file of a bag: MCAP, SQLite or ROS 1, whole or damaged."""

from __future__ import annotations

import heapq
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import zstandard
from rosbags import rosbag1
from rosbags.rosbag2.storage_mcap import McapReader

from ._errors import ReplayError
from ._salvage import Record, open_sqlite, scan_mcap, scan_ros1, scan_sqlite
from ._types import TRANSFORMS, typestore
from ._unpacking import SQLITE_MAGIC, ZSTD_MAGIC, first_bytes, prepare

_REORDER_WINDOW = 1000  # messages; recorders write in nearly the order of time


class Tally(NamedTuple):
    """How many messages a file has on a topic, and between which times."""

    topic: str
    type: str
    messages: int
    start: int
    end: int


class Storage(ABC):
    """Reads a file by its index, and by a scan from where the index fails.

    Damaged bytes make the libraries raise almost anything, hence the broad `except` clauses.
    """

    def __init__(self, path: Path, name: str, warn: Callable[[str], None]) -> None:
        self._path, self._name, self._warn = path, name, warn
        try:
            tallies = self._index()
            self._indexed = True
        except Exception:
            tallies = _count(self._salvage())
            self._indexed = False
            readable = sum(tally.messages for tally in tallies)
            warn(f"{name} is cut off or damaged; {readable} of its messages are readable")
        self.tallies = [_as_ros2(tally) for tally in tallies]
        self._stored_names = {tally.topic: _as_ros2(tally) for tally in tallies}
        self.start = min((tally.start for tally in tallies if tally.messages), default=0)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages on `topics` as CDR, in the order of time."""
        wanted = {name: t for name, t in self._stored_names.items() if t.topic in topics}
        if wanted:
            for name, _, time, data in self._stored_records(wanted):
                topic, ros_type, *_ = wanted[name]
                with suppress(Exception):  # left as they are, they count as undecodable
                    data = self._to_cdr(data, ros_type)
                yield Record(topic, ros_type, time, data)

    def _stored_records(self, topics: Collection[str]) -> Iterator[Record]:
        reached = -1
        if self._indexed:
            try:
                for record in self._read(topics):
                    reached = record.time
                    yield record
                return
            except Exception as error:
                self._warn(f"{self._name} is damaged ({error}); using what is readable")
        yield from _in_order(r for r in self._salvage() if r.topic in topics and r.time > reached)

    def _salvage(self) -> Iterator[Record]:
        with suppress(Exception):
            yield from self._scan()

    def _to_cdr(self, data: bytes, ros_type: str) -> bytes:
        if data.startswith(ZSTD_MAGIC):  # recorded with --compression-mode message
            return zstandard.ZstdDecompressor().decompressobj().decompress(data)
        return data

    @abstractmethod
    def _index(self) -> list[Tally]: ...

    @abstractmethod
    def _read(self, topics: Collection[str]) -> Iterator[Record]: ...

    @abstractmethod
    def _scan(self) -> Iterator[Record]: ...


class _RosbagsStorage(Storage):
    """A format that rosbags reads. Its folder reader is avoided: that one skips, in silence,
    every topic whose QoS in metadata.yaml differs from that in the file."""

    @abstractmethod
    def _reader(self) -> McapReader | rosbag1.Reader: ...

    def _open(self) -> closing[McapReader | rosbag1.Reader]:
        reader = self._reader()
        reader.open()
        return closing(reader)

    def _index(self) -> list[Tally]:
        with self._open() as reader:
            span = reader.metadata if isinstance(reader, McapReader) else reader
            return [
                Tally(c.topic, c.msgtype, c.msgcount, span.start_time, span.end_time - 1)
                for c in reader.connections
            ]

    def _read(self, topics: Collection[str]) -> Iterator[Record]:
        with self._open() as reader:
            connections = [c for c in reader.connections if c.topic in topics]
            for connection, time, data in reader.messages(connections):
                yield Record(connection.topic, connection.msgtype, time, data)


class _Mcap(_RosbagsStorage):
    def _reader(self) -> McapReader:
        return McapReader(self._path)

    def _scan(self) -> Iterator[Record]:
        return scan_mcap(self._path)


class _Ros1(_RosbagsStorage):
    def _reader(self) -> rosbag1.Reader:
        return rosbag1.Reader(self._path)

    def _scan(self) -> Iterator[Record]:
        return scan_ros1(self._path)

    def _to_cdr(self, data: bytes, ros_type: str) -> bytes:
        return bytes(typestore().ros1_to_cdr(data, ros_type))


class _Sqlite(Storage):
    def _index(self) -> list[Tally]:
        with open_sqlite(self._path) as database:
            rows = database.execute(
                "SELECT name, type, ifnull(n, 0), ifnull(first, 0), ifnull(last, 0) FROM topics"
                " LEFT JOIN (SELECT topic_id, count(*) n, min(timestamp) first, max(timestamp) last"
                " FROM messages GROUP BY topic_id) ON topics.id = topic_id"
            )
            return [Tally(*row) for row in rows]

    def _read(self, topics: Collection[str]) -> Iterator[Record]:
        with open_sqlite(self._path) as database:
            rows = database.execute(
                "SELECT name, type, timestamp, data FROM messages"
                " CROSS JOIN topics ON topics.id = topic_id"
                f" WHERE name IN ({', '.join('?' * len(topics))}) ORDER BY timestamp, messages.id",
                list(topics),
            )
            yield from map(Record._make, rows)

    def _scan(self) -> Iterator[Record]:
        return scan_sqlite(self._path)


_FORMATS: dict[bytes, type[Storage]] = {
    b"\x89MCAP": _Mcap,
    SQLITE_MAGIC: _Sqlite,
    b"#ROSBAG V2.0": _Ros1,
}


def open_storage(path: Path, scratch: Path, warn: Callable[[str], None]) -> Storage:
    """Open a file by what it holds. `scratch` names a file that may be created to unpack it."""
    readable = prepare(path, scratch, warn)
    for magic, storage in _FORMATS.items():
        if first_bytes(readable).startswith(magic):
            return storage(readable, path.name, warn)
    raise ReplayError(
        f"{path.name} is empty, cut off at its start, or not an MCAP, SQLite or ROS 1 bag file"
    )


def _as_ros2(tally: Tally) -> Tally:
    ros_type = TRANSFORMS if tally.type == "tf/msg/tfMessage" else tally.type
    return tally._replace(topic="/" + tally.topic.lstrip("/"), type=ros_type)


def _count(records: Iterable[Record]) -> list[Tally]:
    tallies: dict[str, Tally] = {}
    for topic, ros_type, time, _ in records:
        *_, messages, start, end = tallies.get(topic, (0, time, time))
        tallies[topic] = Tally(topic, ros_type, messages + 1, min(start, time), max(end, time))
    return list(tallies.values())


def _in_order(records: Iterable[Record]) -> Iterator[Record]:
    window: list[tuple[int, int, Record]] = []
    for position, record in enumerate(records):
        heapq.heappush(window, (record.time, position, record))
        if len(window) > _REORDER_WINDOW:
            yield heapq.heappop(window)[2]
    yield from (record for _, _, record in sorted(window))
