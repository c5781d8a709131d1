"""The parameters that a file, or `-p`, gives one node."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from gauss_bary_ros.fusion import Settings, SettingsError, declarations

from ..._errors import ReplayError
from ._document import DEFAULT_NODE, LOADER, Entry, entries, matches, read_text
from ._rcl import RclError, Sections, rcl_sections
from ._release import may_be_humble
from ._scalars import unquoted_value


class NodeParameters(NamedTuple):
    node: str
    """The node's full name."""
    values: dict[str, Any]
    """By dotted name."""
    refusal: str = ""
    """Why the node would not start with the file. The values are then what the author meant."""


def read_parameter_file(path: Path, node: str | None = None) -> NodeParameters:
    """Without `node`, the parameters are those of the one section which can be meant."""
    return read_parameters(read_text(path), path, node)


def read_parameters(text: str, path: Path, node: str | None) -> NodeParameters:
    """The same, for the text of the file at `path`."""
    written = _as_written(entries(text, path))
    node = node or _guess_node(written, path)
    if not any(matches(pattern, node) for pattern in written):
        raise ReplayError(f"{path} has no section for {node}, only for {', '.join(written)}")
    meant = _values_for(node, written)
    values, refusal = _as_ros_reads(text, node, meant)
    if not refusal and may_be_humble():
        _, refusal = _as_ros_reads(text, node, values, as_humble=True)
        refusal = refusal and f"on Humble, which ignores tags such as !!str: {refusal}"
    return NodeParameters(node, values, refusal)


def _as_ros_reads(
    text: str, node: str, meant: dict[str, Any], *, as_humble: bool = False
) -> tuple[dict[str, Any], str]:
    """The values that the node gets or, if it would not start, those `meant` and why not."""
    try:
        values = _values_for(node, rcl_sections(yaml.parse(text, LOADER), as_humble=as_humble))
    except RclError as error:
        return meant, str(error)
    if (problem := _problem(values)) and not _problem(meant):
        return meant, f"as ROS reads it, {problem}"
    return values, ""


def parse_override(text: str) -> tuple[str, Any]:
    """The name and value of `name:=value`."""
    name, separator, value = text.partition(":=")
    if not (name and separator):
        raise ReplayError(f"-p takes name:=value, as in -p measure:=hellinger, not {text!r}")
    try:
        content = yaml.compose(value, LOADER)
    except yaml.YAMLError:
        raise ReplayError(f"the value in -p {text} is not valid YAML") from None
    return name.strip(), _meant(name.strip(), content) if content else ""


def unlisted_inputs(values: Mapping[str, object], overrides: Mapping[str, object]) -> str:
    """Why the node refuses settings of inputs that replay finds by itself; empty if it does not."""
    names = ", ".join(sorted({_input_of(name) for name in values} - {"", "tracks"}))
    if not names or "inputs" in {**values, **overrides}:
        return ""
    return f"it has settings for {names}, but no list of inputs; add every input to 'inputs'"


def _values_for(node: str, sections: Sections) -> dict[str, Any]:
    matching = (values for pattern, values in sections.items() if matches(pattern, node))
    return {name: value for values in matching for name, value in values.items()}


def _problem(values: Mapping[str, object]) -> str:
    """Why the node refuses these values, supposing that the inputs which they mention exist."""
    mentioned = {_input_of(name) for name in values} - {""}
    try:
        Settings.from_parameters({"inputs": sorted(mentioned) or ["tracks"], **values})
    except SettingsError as error:
        return str(error)
    return ""


def _input_of(name: str) -> str:
    return name.split(".")[1] if name.startswith("input.") else ""


def _as_written(found: list[Entry]) -> Sections:
    sections: Sections = {}
    for entry in found:
        section = sections.setdefault(entry.pattern, {})
        if entry.name and not entry.is_mapping:
            section[entry.name] = _meant(entry.name, entry.content)
    return sections


def _meant(name: str, content: yaml.Node) -> Any:
    """The value as ROS reads it, if the setting can take that, and else as plain YAML."""
    value = _value(content, unquoted_value)
    if declaration := declarations([_input_of(name)]).get(name):
        with suppress(SettingsError):
            declaration.read(name, value)
            return value
    return _value(content, _yaml_value)


def _value(content: yaml.Node, read_unquoted: Callable[[str], Any]) -> Any:
    if isinstance(content, yaml.SequenceNode):
        return [_value(item, read_unquoted) for item in content.value]
    if not isinstance(content, yaml.ScalarNode):
        return {}  # No setting takes a mapping, so what it holds does not matter.
    return content.value if content.style else read_unquoted(content.value)


def _yaml_value(text: str) -> Any:
    with suppress(yaml.YAMLError, ValueError):  # such as a date that does not exist
        return yaml.safe_load(text)
    return text


def _example_of(pattern: str) -> str:
    """The plainest name of a node that `pattern` matches."""
    parent, _, last = pattern.rpartition("/")
    name = parent + DEFAULT_NODE if last.startswith("*") else pattern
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
    serving_all = {name for name in names if all(matches(p, name) for p in patterns)}
    if len(serving_all or names) > 1:
        raise ReplayError(f"{path} configures {', '.join(sorted(names))}; pick one with --node")
    return (serving_all or names).pop()
