"""Writes a rosbag2 that appears under its name only once it is complete."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys.store import Typestore

from .._errors import ReplayError
from ._bag import METADATA, Bag, StrPath
from ._formats._record import Record
from ._types import encode, typestore

PARAMETER_FILE = "simulation.yaml"  # what `simulate` puts beside its messages

# Without it `ros2 bag play` would not offer /tf_static to a listener that joins late.
_LATCHED = interfaces.Qos(
    history=interfaces.QosHistory.KEEP_LAST,
    depth=100,
    reliability=interfaces.QosReliability.RELIABLE,
    durability=interfaces.QosDurability.TRANSIENT_LOCAL,
    deadline=interfaces.QosTime(0, 0),
    lifespan=interfaces.QosTime(0, 0),
    liveliness=interfaces.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=interfaces.QosTime(0, 0),
    avoid_ros_namespace_conventions=False,
)


class BagWriter:
    """Takes the messages of the topics that `create_bag` was given, and of those it carries."""

    def __init__(self, writer: Writer, types: Mapping[str, str]) -> None:
        self._writer, self._own_types = writer, set(types.values())
        self._connections: dict[str, interfaces.Connection] = {}
        self._converted: dict[str, Bag] = {}
        for topic, ros_type in types.items():
            self._connect(topic, ros_type, typestore())

    def carry(self, source: Bag, topic: str) -> None:
        """Add a topic of another bag, with that bag's definition, to `copy` its records."""
        ros_type = source.types[topic]
        store, definition = source.typestore(ros_type), source.definitions.get(ros_type)
        if ros_type in self._own_types:
            # A bag has one layout for each type, so another version's messages are converted.
            if store.hash_rihs01(ros_type) != typestore().hash_rihs01(ros_type):
                self._converted[topic] = source
            self._connect(topic, ros_type, typestore())
        elif definition and definition.encoding == "ros2msg":
            self._connect(topic, ros_type, store, definition.text)
        else:
            self._connect(topic, ros_type, store)

    def copy(self, record: Record, time: int) -> None:
        """Record a message of a carried topic at `time`."""
        if record.topic not in self._converted:
            self.write(record.topic, time, record.data)
        elif (message := self._converted[record.topic].decode(record)) is not None:
            self.write(record.topic, time, asdict(message))

    def write(self, topic: str, time: int, message: Mapping[str, Any] | bytes) -> None:
        """Record a message, given as nested field values or as CDR, at `time` in nanoseconds."""
        connection = self._connections[topic]
        data = message if isinstance(message, bytes) else encode(message, connection.msgtype)
        self._writer.write(connection, time, data)

    def describe(self, custom_data: Mapping[str, str]) -> None:
        """Add entries to the bag's metadata."""
        for key, value in custom_data.items():
            self._writer.set_custom_data(key, value)

    def _connect(self, topic: str, ros_type: str, store: Typestore, text: str = "") -> None:
        self._connections[topic] = self._writer.add_connection(
            topic,
            ros_type,
            msgdef=text or store.generate_msgdef(ros_type, ros_version=2)[0],
            rihs01=store.hash_rihs01(ros_type),
            offered_qos_profiles=[_LATCHED] if topic.endswith("/tf_static") else [],
        )


@contextmanager
def create_bag(
    path: StrPath, types: Mapping[str, str], *, force: bool = False
) -> Iterator[BagWriter]:
    """Write an MCAP bag folder with a topic for each entry of `types`.

    `force` replaces an earlier bag, once the new one is whole.
    """
    path = Path(path).resolve()
    _check_replaceable(path, force)
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=f".{path.name}.incomplete-", dir=path.parent) as staging:
        new, old = Path(staging, path.name), Path(staging, f"{path.name}.old")
        # Version 8 is the newest that Humble can play.
        with Writer(new, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            yield BagWriter(writer, types)
        _check_replaceable(path, force)
        if path.exists():
            path.rename(old)
        new.rename(path)


def refuse_overwrite(path: Path, force: bool) -> None:
    if path.exists() and not force:
        raise ReplayError(f"{path} exists; choose another name, or replace it with --force")


def _check_replaceable(path: Path, force: bool) -> None:
    refuse_overwrite(path, force)
    if path.exists() and not (path.is_dir() and all(map(_is_bag_part, path.iterdir()))):
        raise ReplayError(f"{path} is not a folder with only a bag in it, so --force leaves it")


def _is_bag_part(file: Path) -> bool:
    return file.name in (METADATA, PARAMETER_FILE) or file.suffix in (".mcap", ".db3", ".zstd")
