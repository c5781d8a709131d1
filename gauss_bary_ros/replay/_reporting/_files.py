"""Writes a text file that appears under its name only once it is complete."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from .._bags._bag import StrPath
from .._bags._writer import refuse_overwrite
from .._errors import ReplayError


@contextmanager
def create_file(path: Path, bag: StrPath, example: str, *, force: bool) -> Iterator[TextIO]:
    """Refuse a name that is taken, before the work on `bag` begins."""
    if path.is_dir() or path.resolve() == Path(bag).resolve():
        raise ReplayError(f"{path} is a folder or the bag itself; give a name such as {example}")
    refuse_overwrite(path, force)
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=f".{path.name}.incomplete-", dir=path.parent) as staging:
        draft = Path(staging, "draft")
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        draft.replace(path)
