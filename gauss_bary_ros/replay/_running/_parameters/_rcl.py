"""What `rcl` makes of a parameter file, quirks included.

It builds no tree. It takes YAML's events one by one and keeps the names of the open mappings in
a string, so the same is done here. A test compares the two on generated files.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import yaml

from ._release import is_humble
from ._scalars import Scalar, unquoted_value

PARAMETERS_KEY = "ros__parameters"
Sections = dict[str, dict[str, Any]]
"""Parameters by dotted name, under each node name as it is written, in order of first mention."""

_NAME = r"([A-Za-z_][A-Za-z0-9_]*|\*\*?)"
_TEXT_TAG = "tag:yaml.org,2002:str"
_PRECEDENCE = [(is_list, kind) for is_list in (False, True) for kind in (bool, int, float, str)]


class RclError(ValueError):
    """`rcl` refuses the file. The text says where, why and what to write instead."""


def rcl_sections(events: Iterable[yaml.Event], *, as_humble: bool = False) -> Sections:
    """The sections in a file's events, or an `RclError`. Humble ignores tags such as `!!str`."""
    parser = _Parser(heeds_tags=not (as_humble or is_humble()))
    for event in events:
        try:
            parser.take(event)
        except RclError as error:
            assert event.start_mark
            raise RclError(f"line {event.start_mark.line + 1} {error}") from None
    return {
        node: {parameter.name: parameter.value for parameter in parameters}
        for node, parameters in parser.sections.items()
    }


@dataclass
class _Parameter:
    """A value replaces only an earlier one of its own type. Between types, order does not count."""

    name: str
    by_type: dict[tuple[bool, type], Any] = field(default_factory=dict)

    @property
    def value(self) -> Any:
        return next((self.by_type[key] for key in _PRECEDENCE if key in self.by_type), None)


@dataclass
class _Prefix:
    """The keys of the open mappings. Closing one cuts at the last separator, even inside a key."""

    separator: str
    text: str = ""
    depth: int = 0

    def joined(self, key: str) -> str:
        return self.text + self.separator + key if self.depth else key

    def open(self, text: str) -> None:
        self.text, self.depth = text, self.depth + 1

    def close(self) -> None:
        self.text, self.depth = self.text.rsplit(self.separator, 1)[0], max(self.depth - 1, 0)


class _Parser:
    def __init__(self, *, heeds_tags: bool) -> None:
        self._heeds_tags = heeds_tags
        self.sections: dict[str, list[_Parameter]] = {}
        self._node, self._namespace = _Prefix("/"), _Prefix(".")
        self._section: list[_Parameter] | None = None
        self._parameter: _Parameter | None = None
        self._items: list[Scalar] | None = None  # of the open list
        self._depth = 0
        self._expects_key, self._opens_namespace = True, False

    def take(self, event: yaml.Event) -> None:
        if isinstance(event, yaml.AliasEvent):
            raise RclError(f"has the alias *{event.anchor}; write its values out")
        if isinstance(event, yaml.ScalarEvent):
            if self._expects_key:
                self._take_key(event.value)
            else:
                self._take_value(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            if self._expects_key or self._section is None:
                raise RclError("has a list that is not a parameter's value; make it one flat list")
            self._items = []
        elif isinstance(event, yaml.SequenceEndEvent):
            self._items, self._expects_key = None, True
        elif isinstance(event, yaml.MappingStartEvent):
            self._depth += 1
            self._expects_key = True
            self._opens_namespace = self._section is None or self._depth != self._node.depth + 3
        elif isinstance(event, yaml.MappingEndEvent):
            self._close_mapping()

    def _close_mapping(self) -> None:
        if self._section is None:
            if self._depth == self._node.depth + 1:
                self._node.close()
        elif self._namespace.depth:
            self._namespace.close()
        else:
            self._section = None
        self._depth -= 1

    def _take_key(self, key: str) -> None:
        if not key:
            raise RclError("has an empty key; remove it")
        self._expects_key = False
        if self._section is not None:
            self._name_parameter(self._section, key)
        elif key.startswith(PARAMETERS_KEY):
            self._open_section()
        else:
            self._node.text = self._node.text.removesuffix("/")
            self._node.open(self._node.joined(key))

    def _open_section(self) -> None:
        name = self._node.text if self._node.depth else ""
        if not re.fullmatch(f"/?({_NAME}/)*{_NAME}", name):
            raise RclError(f"is under {name!r}, which is not the name of a node; correct it")
        self._section, self._parameter = self.sections.setdefault(name, []), None
        self._node.close()

    def _name_parameter(self, section: list[_Parameter], key: str) -> None:
        if self._opens_namespace:
            if self._parameter is None:
                raise RclError("follows an empty mapping; remove that")
            self._namespace.open(self._parameter.name)
            self._opens_namespace = False
        # A nested key takes over the entry that has its mapping's name, with any value in it.
        sought = self._namespace.text if self._namespace.depth else key
        self._parameter = next((known for known in section if known.name == sought), None)
        if self._parameter is None:
            section.append(_Parameter(sought))
            self._parameter = section[-1]
        self._parameter.name = self._namespace.joined(key)

    def _take_value(self, event: yaml.ScalarEvent) -> None:
        if self._section is None or self._parameter is None:
            raise RclError(
                f"has a value outside {PARAMETERS_KEY}; move it there, and remove any empty"
                f" {PARAMETERS_KEY} or {{}} before it"
            )
        name, is_quoted = self._parameter.name, event.style in ("'", '"')
        if not (event.value or is_quoted):
            raise RclError(f"gives {name} no value; give one, or remove the line")
        is_text = is_quoted or (self._heeds_tags and event.tag == _TEXT_TAG)
        value = event.value if is_text else unquoted_value(event.value)
        if self._items is None:
            self._parameter.by_type[False, type(value)] = value
            self._expects_key = True
            return
        if self._items and type(value) is not type(self._items[0]):
            raise RclError(
                f"mixes {self._items[0]!r} and {value!r} in the list {name}; give every number"
                " a decimal point, or put every name in quotes"
            )
        self._items.append(value)
        self._parameter.by_type[True, type(value)] = self._items
