"""Unpacks compressed data, and copies a storage file that cannot be read where it lies."""

from __future__ import annotations

import bz2
import os
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import lz4.frame
import zstandard

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
SQLITE_MAGIC = b"SQLite format 3"
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "bz2": bz2.BZ2Decompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "zstd": lambda: zstandard.ZstdDecompressor().decompressobj(),
}


def decompress(data: bytes, compression: str) -> bytes:
    """It streams, and so also gives the first part of data that was cut off."""
    if not compression:
        return data
    if compression not in _DECOMPRESSORS:
        raise ValueError(f"{compression[:20]!r} is not a known compression")
    frames = []
    while data:
        decompressor = _DECOMPRESSORS[compression]()
        frames.append(decompressor.decompress(data))
        data = decompressor.unused_data
    return b"".join(frames)


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


def prepare(path: Path, scratch: Path, warn: Callable[[str], None]) -> Path:
    """The file to read: `path` itself, or a copy at `scratch`. The original is never changed."""
    readable = path
    if first_bytes(path).startswith(ZSTD_MAGIC):
        readable = scratch
        with path.open("rb") as packed, scratch.open("wb") as unpacked:
            try:
                zstandard.ZstdDecompressor().copy_stream(packed, unpacked)
            except zstandard.ZstdError as error:
                warn(f"{path.name} is damaged ({error}); using what is readable")
    header = first_bytes(readable)
    if not header.startswith(SQLITE_MAGIC):
        return readable

    # SQLite would fill up half a page with zeros, and give those as part of the messages.
    page_size = int.from_bytes(header[16:18], "big")
    size = readable.stat().st_size
    half_page = size % (page_size if page_size > 1 else 65536)
    log = Path(f"{path}-wal")
    has_log = log.is_file() and log.stat().st_size > 0
    if not (half_page or has_log):
        return readable
    if readable != scratch:
        shutil.copyfile(readable, scratch)
    os.truncate(scratch, max(size - half_page, len(header)))
    if has_log:
        warn(f"{path.name} was not closed; reading its last messages from {log.name}")
        shutil.copyfile(log, f"{scratch}-wal")
        with suppress(sqlite3.Error), closing(sqlite3.connect(scratch)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return scratch
