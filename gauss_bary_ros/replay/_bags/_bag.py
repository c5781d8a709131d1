"""A recording as people have it: a folder or a bare file, with or without its metadata."""

from __future__ import annotations

import heapq
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml
from rosbags.typesys.store import Typestore

from gauss_bary_ros.messages import decoder

from .._errors import ReplayError
from ._definitions import DefinitionError, typestore_of
from ._formats._opening import open_storage
from ._formats._record import ROS1_DEFINITION, Definition, Record
from ._formats._storage import Storage
from ._formats._unpacking import ZSTD_MAGIC, decompress
from ._types import (
    CLOCK,
    MIXTURE,
    PROVENANCE,
    REPORT,
    TRANSFORMS,
    decode,
    fields_of,
    known_layout,
    typestore,
)

StrPath = str | PathLike[str]

METADATA = "metadata.yaml"
END_OF_TIME = (2**31 - 86_400) * 10**9  # a stamp has 32 bits of seconds; a cycle comes later
_STORAGE_NAME = re.compile(r".*\.(mcap|db3|bag|bag\.active)(\.zstd)?")
_SAMPLES, _EMPTY_LIST = 10, 128  # messages; bytes that a header and a count stay under
_NEVER_CHANGING = (
    *(MIXTURE, REPORT, PROVENANCE, TRANSFORMS, CLOCK),
    *("nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseWithCovarianceStamped"),
)


class Bag:
    """The topics and messages of a recording. Whatever was wrong with it is in `warnings`."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.custom_data: dict[str, str] = {}
        self._listed_counts: Counter[str] | None = None
        self._storages = self._open(self._files_in(path) if path.is_dir() else [path], scratch)

        self.definitions: dict[str, Definition] = {
            ros_type: definition
            for storage in self._storages
            for ros_type, definition in storage.definitions.items()
            if definition.text.strip() and ros_type not in _NEVER_CHANGING
        }
        """The bag's own, of the types whose layout may differ between versions."""
        self._typestores: dict[str, Typestore] = {}
        self._table_decoders: dict[str, Callable[[bytes], Any]] = {}

        tallies = [tally for storage in self._storages for tally in storage.tallies]
        tallies.sort(key=lambda tally: (tally.topic, tally.messages))
        self.types = {tally.topic: tally.type for tally in tallies}  # The commonest, of several.
        self.counts: Counter[str] = Counter()
        for tally in tallies:
            self.counts[tally.topic] += tally.messages
        self.start = min((tally.start for tally in tallies if tally.messages), default=0)
        self.end = max((tally.end for tally in tallies if tally.messages), default=0)
        if self._listed_counts is not None:
            self._check_counts(self.counts, self._listed_counts, METADATA)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def topics_of(self, ros_type: str) -> list[str]:
        return [topic for topic, found in self.types.items() if found == ros_type]

    def require(self, topic: str, ros_type: str, advice: str = "") -> None:
        """Raise unless the bag has `topic` with that type."""
        found = self.types.get(topic)
        if found is None:
            raise self.error(f"there is no topic {topic}{advice}")
        if found != ros_type:
            raise self.error(f"{topic} is {found}, not {ros_type}{advice}")

    def error(self, problem: str) -> ReplayError:
        """An error that goes on to list what the bag has."""
        topics = ", ".join(
            f"{topic} ({ros_type}, {self.counts[topic]})" for topic, ros_type in self.types.items()
        )
        damage = "".join(f"; {warning}" for warning in self.warnings)
        return ReplayError(f"{self.path}: {problem}. The bag has {topics or 'no topics'}{damage}")

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages on `topics`, as CDR and in the order of time."""

        def when_due(storage: Storage) -> Iterator[Record]:
            # The placeholder keeps each file of a split bag closed until its time comes.
            yield Record("", "", storage.start, b"")
            for record in storage.records(topics):
                yield self._as_cdr(record, storage.definitions.get(record.type))

        read: Counter[str] = Counter()
        for record in heapq.merge(*map(when_due, self._storages), key=lambda record: record.time):
            if not record.topic:
                continue
            read[record.topic] += 1
            if record.type != self.types[record.topic]:
                self.warn(f"skipped messages on {record.topic} of a second type, {record.type}")
            elif 0 <= record.time < END_OF_TIME:
                yield record
            else:
                self.warn(f"skipped messages on {record.topic} with a time that ROS cannot hold")
        self._check_counts(read, Counter({t: self.counts[t] for t in topics}), "the bag's index")

    def decode(self, record: Record, *, as_table: bool = False) -> Any | None:
        """The message, or None with a warning if its bytes are damaged.

        A table is how the node takes an object list, and is much faster.
        """
        store = self.typestore(record.type)
        try:
            if as_table:
                return self._table_decoder(record.type)(record.data)
            return decode(record.data, record.type, store)
        except Exception:  # rosbags' generated code fails in many ways on arbitrary bytes
            self.warn(f"skipped messages on {record.topic} that are not a valid {record.type}")
            return None

    def typestore(self, ros_type: str) -> Typestore:
        """The types with which to decode `ros_type`: the bag's own, or else the known ones."""
        if ros_type not in self._typestores:
            self._typestores[ros_type] = self._load(ros_type)
        return self._typestores[ros_type]

    def _table_decoder(self, ros_type: str) -> Callable[[bytes], Any]:
        if ros_type not in self._table_decoders:
            store = self.typestore(ros_type)
            fallback = partial(decode, ros_type=ros_type, store=store)
            fields = partial(fields_of, store=store)
            self._table_decoders[ros_type] = decoder(ros_type, fields, fallback)
        return self._table_decoders[ros_type]

    def _load(self, ros_type: str) -> Typestore:
        problem = f"the bag has no definition of {ros_type}"
        if ros_type in self.definitions:
            try:
                return typestore_of(ros_type, self.definitions[ros_type])
            except DefinitionError as error:
                problem = f"the bag's definition of {ros_type} is unusable, as {error}"
        if ros_type in typestore().fielddefs:
            if store := known_layout(ros_type, self._samples(ros_type)):
                if self.definitions.pop(ros_type, None):
                    self.warn(f"{problem}; using the known layout")
                return store
            problem += ", and its messages are of a version whose layout is not known"
        raise ReplayError(
            f"{self.path}: {problem}; where its package is installed, record or convert"
            " the bag as MCAP, which keeps definitions"
        )

    def _samples(self, ros_type: str) -> list[bytes]:
        """Some messages that can tell one version of a type from another."""
        if ros_type in _NEVER_CHANGING:
            return []
        found = (
            self._as_cdr(record, None).data
            for storage in self._storages
            if not _is_ros1(storage.definitions.get(ros_type))
            for record in storage.records(self.topics_of(ros_type))
            if record.type == ros_type
        )
        return list(islice((data for data in found if len(data) > _EMPTY_LIST), _SAMPLES))

    def _as_cdr(self, record: Record, definition: Definition | None) -> Record:
        store = self.typestore(record.type) if _is_ros1(definition) else None
        try:
            if store:
                return record._replace(data=bytes(store.ros1_to_cdr(record.data, record.type)))
            if record.data.startswith(ZSTD_MAGIC):  # recorded with --compression-mode message
                return record._replace(data=decompress(record.data, "zstd"))
        except Exception:
            return record._replace(data=b"")  # which `decode` reports
        return record

    def _open(self, files: list[Path], scratch: Path) -> list[Storage]:
        storages = []
        for number, file in enumerate(files):
            try:
                storages.append(open_storage(file, scratch / str(number), self.warn))
            except ReplayError as error:  # a power loss can leave the newest file empty
                self.warn(str(error))
        if not storages:
            causes = "; ".join(self.warnings) or "the folder has no .mcap, .db3 or .bag file"
            raise ReplayError(f"{self.path} is not a bag: {causes}")
        return sorted(storages, key=lambda storage: storage.start)

    def _files_in(self, folder: Path) -> list[Path]:
        names = {file.name for file in folder.iterdir() if _STORAGE_NAME.fullmatch(file.name)}
        names -= {f"{name}.zstd" for name in names}  # its compression was interrupted
        listed = self._read_metadata(folder / METADATA)
        if names & listed:
            for name in sorted(listed - names):
                self.warn(f"{name} is listed in {METADATA} but missing")
            for name in sorted(names - listed):
                self.warn(f"ignored {name}, which {METADATA} does not list")
            names &= listed
        # Shorter first, so that part 10 follows part 9.
        return [folder / name for name in sorted(names, key=lambda name: (len(name), name))]

    def _read_metadata(self, path: Path) -> set[str]:
        """Note the counts and custom data, and return the names of the storage files."""
        if not path.exists():
            return set()
        try:
            metadata = yaml.safe_load(path.read_bytes())["rosbag2_bagfile_information"]
            counts: Counter[str] = Counter()
            for entry in metadata["topics_with_message_count"]:
                counts["/" + entry["topic_metadata"]["name"].lstrip("/")] += entry["message_count"]
            self._listed_counts = counts
            self.custom_data = dict(metadata.get("custom_data") or {})
            return {Path(name).name for name in metadata["relative_file_paths"]}
        except (yaml.YAMLError, AttributeError, KeyError, TypeError, ValueError):
            self.warn(f"{METADATA} is damaged; reading the storage files without it")
            return set()

    def _check_counts(self, found: Counter[str], expected: Counter[str], source: str) -> None:
        differences = [
            f"{topic} has {found[topic]}, not {expected[topic]}"
            for topic in sorted(found | expected)
            if found[topic] != expected[topic]
        ]
        if differences:
            self.warn(f"message counts disagree with {source}: {'; '.join(differences)}")


def _is_ros1(definition: Definition | None) -> bool:
    return definition is not None and definition.encoding == ROS1_DEFINITION


@contextmanager
def open_bag(path: StrPath) -> Iterator[Bag]:
    path = Path(path)
    if not path.exists():
        raise ReplayError(f"{path} does not exist; give a bag's folder or its storage file")
    with TemporaryDirectory(prefix="gauss-bary-") as scratch:
        yield Bag(path.parent if path.name == METADATA else path, Path(scratch))
