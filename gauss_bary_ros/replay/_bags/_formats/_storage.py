"""One storage file of a bag, and how one that is damaged is still read."""

from __future__ import annotations

import heapq
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ._record import Definition, Record, Tally

_REORDER_WINDOW = 1000  # messages; recorders write in nearly the order of time


class Storage(ABC):
    """Topics and types have their ROS 2 names. Once made, it raises nothing for damaged bytes.

    Those make the libraries raise almost anything, hence the broad `except` clauses.
    """

    def __init__(self, path: Path, name: str, warn: Callable[[str], None]) -> None:
        self._path, self._name, self._warn = path, name, warn
        self.definitions: dict[str, Definition] = {}
        self.tallies, self._is_whole = self._survey()
        self.start = min((tally.start for tally in self.tallies if tally.messages), default=0)
        if not self._is_whole:
            readable = sum(tally.messages for tally in self.tallies)
            warn(f"{name} is cut off or damaged; {readable} of its messages are readable")

    @abstractmethod
    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages on `topics` as they are stored, in the order of time."""

    @abstractmethod
    def _survey(self) -> tuple[list[Tally], bool]:
        """Fill in `definitions`; return what the file holds, and whether it is whole."""

    def _warn_of_damage(self, cause: object) -> None:
        self._warn(f"{self._name} is damaged ({cause}); using what is readable")


class IndexedStorage(Storage):
    """Reads a file by its index, and by a scan from where the index fails."""

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        reached = -1
        if self._is_whole:
            try:
                for record in self._read(topics):
                    reached = record.time
                    yield record
                return
            except Exception as error:
                self._warn_of_damage(error)
        yield from _in_order(r for r in self._salvage() if r.topic in topics and r.time > reached)

    def _survey(self) -> tuple[list[Tally], bool]:
        try:
            return self._index(), True
        except Exception:
            return _count(self._salvage()), False

    def _salvage(self) -> Iterator[Record]:
        with suppress(Exception):
            yield from self._scan()

    @abstractmethod
    def _index(self) -> list[Tally]: ...

    @abstractmethod
    def _read(self, topics: Collection[str]) -> Iterator[Record]: ...

    @abstractmethod
    def _scan(self) -> Iterator[Record]:
        """Whole messages in the order they were written, until the file stops making sense."""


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
