"""Opens a storage file by what it holds, whatever its name."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from ..._errors import ReplayError
from ._mcap import McapStorage
from ._ros1 import Ros1Storage
from ._sqlite import SqliteStorage
from ._storage import Storage
from ._unpacking import SQLITE_MAGIC, first_bytes, prepare

_FORMATS: dict[bytes, type[Storage]] = {
    b"\x89MCAP": McapStorage,
    SQLITE_MAGIC: SqliteStorage,
    b"#ROSBAG V2.0": Ros1Storage,
}


def open_storage(path: Path, scratch: Path, warn: Callable[[str], None]) -> Storage:
    """`scratch` names a file that may be created to unpack the one at `path`."""
    readable = prepare(path, scratch, warn)
    for magic, storage in _FORMATS.items():
        if first_bytes(readable).startswith(magic):
            return storage(readable, path.name, warn)
    raise ReplayError(
        f"{path.name} is empty, cut off at its start, or not an MCAP, SQLite or ROS 1 bag file"
    )
