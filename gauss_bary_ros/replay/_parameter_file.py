"""Reads a ROS 2 parameter file the way a node does."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from gauss_bary_ros.fusion import declarations

from ._errors import ReplayError

DEFAULT_NODE = "/gauss_bary"
_PARAMETERS_KEY = "ros__parameters"

Sections = dict[str, dict[str, Any]]


def read_parameter_file(path: Path, node: str | None = None) -> tuple[str, dict[str, Any]]:
    """The node's full name and its parameters under dotted names.

    Without `node`, the name is that of the one section which can be meant.
    """
    sections = _read_sections(path)
    node = node or _guess_node(sections, path)
    matching = [values for pattern, values in sections.items() if _matches(pattern, node)]
    if not matching:
        raise ReplayError(f"{path} has no section for {node}, only for {', '.join(sections)}")
    return node, {name: value for values in matching for name, value in values.items()}


def parse_override(text: str) -> tuple[str, Any]:
    """The name and value of `name:=value`."""
    name, separator, value = text.partition(":=")
    if not (name and separator):
        raise ReplayError(f"-p takes name:=value, as in -p measure:=hellinger, not {text!r}")
    try:
        return name.strip(), yaml.safe_load(value) if value.strip() else ""
    except yaml.YAMLError:
        raise ReplayError(f"the value in -p {text} is not valid YAML") from None


def _read_sections(path: Path) -> Sections:
    sections: Sections = {}
    try:
        # Given bytes, PyYAML takes the encoding from the byte-order mark.
        for document in yaml.compose_all(path.read_bytes(), yaml.SafeLoader):
            for keys, value in _leaves(document, ()):
                if _PARAMETERS_KEY not in keys[1:]:
                    raise ReplayError(
                        f"{path}: {'.'.join(keys) or 'the text'} is outside a node's section;"
                        f" start the file with '{DEFAULT_NODE[1:]}:' and '  {_PARAMETERS_KEY}:'"
                    )
                split = keys.index(_PARAMETERS_KEY, 1)
                pattern = "/" + "/".join(filter(None, (key.strip("/") for key in keys[:split])))
                section = sections.setdefault(pattern, {})
                if name := ".".join(keys[split + 1 :]):
                    section[name] = value
    except yaml.reader.ReaderError as error:
        raise ReplayError(
            f"{path} is not text at byte {error.position}; save it as UTF-8"
        ) from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ReplayError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except RecursionError:
        raise ReplayError(f"{path}: an alias refers to itself") from None
    if not sections:
        raise ReplayError(f"{path} has no {_PARAMETERS_KEY} section")
    return sections


def _leaves(node: yaml.Node, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Every value with the keys above it. ROS merges a repeated key; a dict would lose it."""
    if isinstance(node, yaml.MappingNode) and node.value:
        for key, child in node.value:
            yield from _leaves(child, keys if key.value == "<<" else (*keys, str(key.value)))
    elif keys or node.value:
        yield keys, yaml.SafeLoader("").construct_document(node)


def _matches(pattern: str, node: str) -> bool:
    # As in rclpy: "/*" stands for one name, and so "/**" for any number of them.
    expression = re.escape(pattern).replace(r"/\*", r"(/\w+)").replace(r")\*", ")*")
    return re.fullmatch(expression, node) is not None


def _example_of(pattern: str) -> str:
    """The plainest name of a node that `pattern` matches."""
    name = re.sub(r"/\*+$", DEFAULT_NODE, pattern)
    return name.replace("/**", "").replace("/*", "/any")


def _guess_node(sections: Sections, path: Path) -> str:
    """The node of the section that is most clearly about fusion."""
    named = [pattern for pattern in sections if not pattern.endswith("*")]
    patterns = (
        [pattern for pattern in named if pattern.endswith(DEFAULT_NODE)]
        or [pattern for pattern in named if "inputs" in sections[pattern]]
        or [pattern for pattern in named if sections[pattern].keys() & declarations(())]
        or [pattern for pattern in sections if pattern not in named]
        or named
    )
    names = {_example_of(pattern) for pattern in patterns}
    # A wildcard also serves the node that another section names in full.
    serving_all = {name for name in names if all(_matches(p, name) for p in patterns)}
    if len(serving_all or names) > 1:
        raise ReplayError(f"{path} configures {', '.join(sorted(names))}; pick one with --node")
    return (serving_all or names).pop()
