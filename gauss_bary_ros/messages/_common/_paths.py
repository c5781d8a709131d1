"""The paths in `input.NAME.map.*`. They name fields and array entries, and are never evaluated.

selection = part {"," part} ["*" number] ["if" path]
part      = path | number
path      = name {"." name | "[" integer "]" | "[best]"}
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Indices

from ._tables import Table

BEST = "[best]"
"""The step to the array entry that has the highest score."""

_NAME = r"[A-Za-z]\w*"
_PATH = rf"{_NAME}(?:\.{_NAME}|\[(?:-?\d{{1,9}}|best)\])*"
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_SELECTION = re.compile(
    rf"(?P<parts>[^*]+?)(?:\*\s*(?P<scale>{_NUMBER}))?(?:\s+if\s+(?P<condition>{_PATH}))?", re.ASCII
)

Path = tuple[str | int, ...]
"""Field names, array indices and `BEST`."""
Rows = Indices | None
"""Where in a table each object leads, or -1 for nowhere. None if each leads to its own row."""


@dataclass(frozen=True)
class Selection:
    """The values that one setting picks from each object."""

    parts: tuple[Path | float, ...]
    scale: float = 1.0
    condition: Path | None = None
    """Leads to a flag; where that is false, the object has no such values."""

    @property
    def paths(self) -> list[Path]:
        """All that it follows, the condition included."""
        return [part for part in (*self.parts, self.condition) if isinstance(part, tuple)]


def parse(text: str) -> Selection:
    """Read a selection, or raise a `ValueError`."""
    whole = _SELECTION.fullmatch(" ".join(text.split()))
    words = whole["parts"].replace(",", " ").split() if whole else []
    if not (whole and words and all(re.fullmatch(f"{_PATH}|{_NUMBER}", w, re.A) for w in words)):
        raise ValueError(
            "it is no path; write as in 'pose.position', 'size[2], size[0]', 'score * 0.01' "
            "or 'id if is_tracked'"
        )
    return Selection(
        tuple(_steps(word) if word[0].isalpha() else float(word) for word in words),
        float(whole["scale"] or 1),
        _steps(whole["condition"]) if whole["condition"] else None,
    )


def follow(path: Path, table: Table, best: Indices | None = None) -> tuple[Table, Rows]:
    """Return the table that `path` leads to, and where in it each row leads.

    `best` is the index that `BEST` stands for in each row, or -1.
    """
    rows: Rows = None
    for step in path:
        if isinstance(step, str) and step != BEST:
            table = table.field(step)
            continue
        table, lengths = table.entries()
        starts, lengths = (picked(part, rows, 0) for part in (lengths.cumsum() - lengths, lengths))
        indices = step + lengths * (step < 0) if isinstance(step, int) else np.asarray(best)
        rows = np.where((indices >= 0) & (indices < lengths), starts + indices, -1)
    return table, rows


def picked(values: NDArray[Any], rows: Rows, missing: Any) -> NDArray[Any]:
    """Return the values that the rows lead to, and `missing` where they lead nowhere."""
    if rows is None:
        return values
    return np.concatenate([values, np.full((1, *values.shape[1:]), missing)])[rows]


def split_at_best(path: Path) -> tuple[Path, Path]:
    """Return the path to the array that `BEST` chooses from, and the path on from its entry."""
    at = path.index(BEST)
    return path[:at], path[at + 1 :]


def _steps(text: str) -> Path:
    steps = re.findall(r"\[best\]|-?\w+", text)
    return tuple(int(step) if step[0] in "-0123456789" else step for step in steps)
