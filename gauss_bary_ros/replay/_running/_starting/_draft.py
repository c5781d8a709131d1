"""A parameter file in the making: values with a comment each, and notes on what is doubtful."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import Any

from .._parameters._rcl import PARAMETERS_KEY
from .._parameters._scalars import spelled

_WIDTH = 100
_COMMENT_COLUMN = 32


@dataclass
class Draft:
    values: dict[str, Any] = field(default_factory=dict)
    """By dotted name."""
    doubts: list[str] = field(default_factory=list)
    _comments: dict[str, str] = field(default_factory=dict)

    def set(self, name: str, value: object, comment: str = "") -> None:
        self.values[name], self._comments[name] = value, comment

    def text(self, heading: str) -> str:
        """The file, with the node's own settings first, and those of each input nested."""
        lines = _comment_lines(heading)
        for doubt in self.doubts:
            lines += _comment_lines(f"Check: {doubt}.")
        lines += ["/**:", f"  {PARAMETERS_KEY}:"]
        lines += [self._line(4, name) for name in self.values if not name.startswith("input.")]
        lines.append("    input:")
        for source in self.values["inputs"]:
            own = [name for name in self.values if name.startswith(f"input.{source}.")]
            lines += [f"      {source}:", *(self._line(8, name) for name in own)]
        return "".join(f"{line}\n" for line in lines)

    def _line(self, indent: int, name: str) -> str:
        line = f"{' ' * indent}{name.rpartition('.')[2]}: {spelled(self.values[name])}"
        comment = self._comments[name]
        return f"{line:<{_COMMENT_COLUMN}} # {comment}" if comment else line


def _comment_lines(text: str) -> list[str]:
    """Names come from the bag, and a line break in one must not end the comment."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(
        printable,
        _WIDTH,
        initial_indent="# ",
        subsequent_indent="#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )
