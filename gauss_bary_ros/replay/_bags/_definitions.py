"""Turns a bag's own message definitions into types that can be decoded.

rosbags generates Python source from a definition and runs it. So only a skeleton reaches it:
names that are plain words, the basic types, and small array lengths. Constants are left out.
"""

from __future__ import annotations

import graphlib
import re
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ._formats._record import ROS1_DEFINITION, Definition
from ._types import typestore

_WORD = "[A-Za-z][A-Za-z0-9_]*"
_TYPE_NAME = re.compile(f"{_WORD}/msg/{_WORD}")
_BASIC_TYPE = re.compile(r"bool|byte|char|string|float(32|64)|u?int(8|16|32|64)")
_LONGEST_UNROLLED = 10_000  # rosbags writes lines of code for each text or message of an array
_SEPARATOR = "=" * 80
_STANDARD = (
    *("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration"),
    *("std_msgs/msg/Header", "unique_identifier_msgs/msg/UUID"),
)

_Fields = list[tuple[str, Any]]


class DefinitionError(ValueError):
    """A definition cannot be used. The text says what is wrong with it."""


def typestore_of(ros_type: str, definition: Definition) -> Typestore:
    """A store with `ros_type` and the types that it uses, as `definition` has them."""
    _check(_TYPE_NAME, ros_type)
    known = _parse(ros_type, definition)
    for name in _STANDARD:
        standard = typestore().fielddefs[name][1]
        # ROS 1 has its times built in, and a `seq` in its header that the conversion to CDR drops.
        if definition.encoding != ROS1_DEFINITION and known.get(name, standard) != standard:
            raise DefinitionError(f"its {name} is not the standard one")
        known[name] = standard

    uses: dict[str, set[str]] = {}
    wanted = {ros_type}
    while wanted:
        name = wanted.pop()
        if name not in known:
            raise DefinitionError(f"it lacks {name}")
        uses[name] = _checked_parts(name, known[name])
        wanted |= uses[name] - uses.keys()
    store = get_typestore(Stores.EMPTY)
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
        sizes: dict[str, int] = {}
        for name in order:
            sizes[name] = sum(sizes.get(_entry_type(field), 1) for _, field in known[name])
        if sizes[ros_type] > _LONGEST_UNROLLED:
            raise DefinitionError(f"it has over {_LONGEST_UNROLLED} fields in all")
        store.register({name: ([], known[name]) for name in order})
        for name in order:
            store.get_msgdef(name)
    except graphlib.CycleError:
        raise DefinitionError("a type contains itself") from None
    except Exception as error:  # such as two fields of one name
        raise DefinitionError(str(error)) from None
    return store


def _parse(ros_type: str, definition: Definition) -> dict[str, _Fields]:
    try:
        if definition.encoding == "ros2idl":
            text = re.sub(r"(?m)^\s*#.*$", "", definition.text)  # All it includes is here too.
            parts = re.split(f"(?m)^{_SEPARATOR}\\s+IDL: .*$", text)
            parsed = [get_types_from_idl(part) for part in parts if part.strip()]
        else:
            lines = filter(None, map(_bare_line, definition.text.splitlines()))
            parsed = [get_types_from_msg("".join(f"{line}\n" for line in lines), ros_type)]
    except Exception:  # The parsers' own messages quote the whole text.
        raise DefinitionError(f"it is not valid {definition.encoding}") from None
    return {name: list(fields) for types in parsed for name, (_, fields) in types.items()}


def _bare_line(line: str) -> str:
    """A line of a .msg without comment or default; empty for a constant."""
    line = line.partition("#")[0]
    return "" if re.match(r"\s*\S+\s+\w+\s*=", line) else " ".join(line.split()[:2])


def _checked_parts(name: str, fields: _Fields) -> set[str]:
    """The types that a type's fields have. Raises unless all of it is plain."""
    _check(_TYPE_NAME, name)
    parts = set()
    for field, (kind, detail) in fields:
        _check(_WORD, field)
        length = 0
        if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            _check("[0-9]+", repr(detail[1]))
            length = detail[1] if kind == Nodetype.ARRAY else 0
            kind, detail = detail[0]
        if kind == Nodetype.NAME:
            parts.add(detail)
        else:
            _check(_BASIC_TYPE, detail[0])
            _check("[0-9]+", repr(detail[1]))
        if length > _LONGEST_UNROLLED and (kind == Nodetype.NAME or detail[0] == "string"):
            raise DefinitionError(f"{field} is an array of over {_LONGEST_UNROLLED} items")
    return parts


def _entry_type(description: Any) -> Any:
    kind, detail = description
    return detail[0][1] if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE) else detail


def _check(pattern: str | re.Pattern[str], text: str) -> None:
    if not re.fullmatch(pattern, text):
        raise DefinitionError(f"it has {text!r} for a name, type or length")
