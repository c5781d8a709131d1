"""Writes values into a parameter file, and leaves every other character as it is."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import yaml

from ..._errors import ReplayError
from ._document import Entry, entries, matches, read_text
from ._reading import read_parameters
from ._scalars import spelled


def with_changes(path: Path, node: str | None, changes: Mapping[str, object]) -> str:
    """The text of the file at `path`, changed so that it gives `node` these values too.

    A value is replaced where it stands, or else added beside its nearest relatives.
    """
    text = read_text(path)
    node, before, refusal = read_parameters(text, path, node)
    if refusal:
        raise ReplayError(f"the node will not start with {path}, so mend that first: {refusal}")
    for name, value in changes.items():
        own = [entry for entry in entries(text, path) if matches(entry.pattern, node)]
        text = _with_value(text, own, name, spelled(value))
    after = read_parameters(text, path, node)
    if after.refusal or _spellings(after.values) != _spellings({**before, **changes}):
        raise ReplayError(
            f"{path} cannot be changed in place; give each of {', '.join(changes)} at most once"
        )
    return text


def _spellings(values: Mapping[str, object]) -> dict[str, str]:
    return {name: spelled(value) for name, value in values.items()}


def _with_value(text: str, own: list[Entry], name: str, value: str) -> str:
    if present := [entry.content for entry in own if entry.name == name]:
        start, end = present[-1].start_mark.index, _end_of(present[-1], text)
        # A list may start at its key's own indentation, where no other value can.
        indent = "  " if _is_block(present[-1]) else ""
        return text[:start] + indent + value + text[end:]

    # The last section for the node, since an earlier wildcard may serve other nodes too.
    parents = [
        entry
        for entry in own
        if entry.pattern == own[-1].pattern
        and entry.is_mapping
        and name.startswith(entry.name and f"{entry.name}.")
    ]
    parent = max(reversed(parents), key=lambda entry: len(entry.name))
    key = name.removeprefix(parent.name).lstrip(".")
    return _with_pair(text, parent.content, f"{key}: {value}")


def _with_pair(text: str, mapping: yaml.Node, pair: str) -> str:
    if not mapping.value:
        end, separator = mapping.end_mark.index - 1, ""
    elif not _is_block(mapping):
        end, separator = _end_of(mapping.value[-1][1], text), ", "
    else:
        end = _end_of(mapping, text)
        newline = next(filter(text.count, ["\r\n", "\r"]), "\n")
        end += len(text[end:].replace("\r", "\n").partition("\n")[0])  # past the line's comment
        separator = newline + " " * mapping.value[0][0].start_mark.column
    return text[:end] + separator + pair + text[end:]


def _is_block(node: yaml.Node) -> bool:
    return isinstance(node, yaml.CollectionNode) and not node.flow_style


def _end_of(node: yaml.Node, text: str) -> int:
    """Where its last value ends. A block's own end lies past the comments that follow it."""
    while _is_block(node):
        node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return len(text[: node.end_mark.index].rstrip())
