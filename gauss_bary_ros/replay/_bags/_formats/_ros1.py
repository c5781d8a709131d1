"""ROS 1 bag files."""

from __future__ import annotations

import io
from collections.abc import Collection, Iterator
from typing import BinaryIO

from rosbags.rosbag1 import Reader
from rosbags.rosbag1.reader import Header, RecordType, read_bytes, read_uint32

from ._record import ROS1_DEFINITION, Definition, Record, Tally, ros2_topic, ros2_type
from ._storage import IndexedStorage
from ._unpacking import decompress


class Ros1Storage(IndexedStorage):
    def _index(self) -> list[Tally]:
        with Reader(self._path) as reader:
            span = reader.start_time, reader.end_time - 1
            return [
                Tally(*self._connect(c.topic, c.msgtype, c.msgdef.data), c.msgcount, *span)
                for c in reader.connections
            ]

    def _read(self, topics: Collection[str]) -> Iterator[Record]:
        with Reader(self._path) as reader:
            wanted = [c for c in reader.connections if ros2_topic(c.topic) in topics]
            for connection, time, data in reader.messages(wanted) if wanted else ():
                yield Record(
                    ros2_topic(connection.topic), ros2_type(connection.msgtype), time, data
                )

    def _scan(self) -> Iterator[Record]:
        with self._path.open("rb") as file:
            file.readline()
            yield from self._records_in(file, {})

    def _connect(self, topic: str, ros_type: str, definition: str) -> tuple[str, str]:
        self.definitions[ros2_type(ros_type)] = Definition(ROS1_DEFINITION, definition)
        return ros2_topic(topic), ros2_type(ros_type)

    def _records_in(self, file: BinaryIO, topics: dict[int, tuple[str, str]]) -> Iterator[Record]:
        while file.read(1):
            file.seek(-1, io.SEEK_CUR)
            header = Header.read(file)
            kind = header.get_uint8("op")
            if kind == RecordType.CONNECTION:
                about = Header.read(file).get_string
                topics[header.get_uint32("conn")] = self._connect(
                    header.get_string("topic"), about("type"), about("message_definition")
                )
                continue
            size = read_uint32(file)
            if kind == RecordType.MSGDATA:
                topic = topics[header.get_uint32("conn")]
                yield Record(*topic, header.get_time("time"), read_bytes(file, size))
            elif kind != RecordType.CHUNK:
                file.seek(size, io.SEEK_CUR)
            elif (compression := header.get_string("compression")) != "none":
                # An open chunk has no size yet. A plain chunk's records simply follow in the file.
                content = decompress(file.read(size or -1), compression)
                yield from self._records_in(io.BytesIO(content), topics)
