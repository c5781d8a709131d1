"""rosbag2's SQLite files."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress

from ._record import Definition, Record, Tally, ros2_topic, ros2_type
from ._storage import IndexedStorage

# SQLite lets any cell hold any type, so a damaged one is no error to it.
_IS_SOUND = "typeof(timestamp) = 'integer' AND typeof(data) = 'blob'"
_MESSAGES = f"SELECT topic_id, timestamp, data FROM messages WHERE {_IS_SOUND}"


class SqliteStorage(IndexedStorage):
    def _survey(self) -> tuple[list[Tally], bool]:
        self._topics: dict[int, tuple[str, str]] = {}
        with suppress(Exception), self._open(salvaging=True) as database:
            for number, name, kind in database.execute("SELECT id, name, type FROM topics"):
                self._topics[int(number)] = ros2_topic(str(name)), ros2_type(str(kind))
            for kind, encoding, text in database.execute(  # Humble has no such table.
                "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
            ):
                self.definitions[str(kind)] = Definition(str(encoding), str(text))
        return super()._survey()

    def _index(self) -> list[Tally]:
        with self._open() as database:
            rows = database.execute(
                "SELECT topic_id, count(*), min(timestamp), max(timestamp) FROM messages"
                f" WHERE {_IS_SOUND} GROUP BY topic_id"
            )
            found = {number: counts for number, *counts in rows}
            ((total,),) = database.execute("SELECT count(*) FROM messages")
        tallies = [
            Tally(*topic, *found.get(number, (0, 0, 0))) for number, topic in self._topics.items()
        ]
        if lost := total - sum(tally.messages for tally in tallies):
            self._warn_of_damage(f"{lost} of its messages lack a time, topic or content")
        return tallies

    def _read(self, topics: Collection[str]) -> Iterator[Record]:
        wanted = [number for number, (topic, _) in self._topics.items() if topic in topics]
        marks = ", ".join("?" * len(wanted))
        with self._open() as database:
            query = f"{_MESSAGES} AND topic_id IN ({marks}) ORDER BY timestamp, id"
            yield from self._records(database.execute(query, wanted))

    def _scan(self) -> Iterator[Record]:
        with self._open(salvaging=True) as database:
            yield from self._records(database.execute(f"{_MESSAGES} ORDER BY id"))

    def _records(self, rows: sqlite3.Cursor) -> Iterator[Record]:
        for number, time, data in rows:
            if number in self._topics:
                yield Record(*self._topics[number], time, data)

    @contextmanager
    def _open(self, salvaging: bool = False) -> Iterator[sqlite3.Connection]:
        """It writes nothing beside the file, so that read-only folders work."""
        address = f"{self._path.resolve().as_uri()}?immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            if salvaging:  # accepts a file that is shorter than it claims
                database.execute("PRAGMA writable_schema = ON")
            yield database
