"""A parameter file as the YAML that its author sees: text, keys, and where each value stands."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import yaml

from ..._errors import ReplayError
from ._rcl import PARAMETERS_KEY

DEFAULT_NODE = "/gauss_bary"
LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
"""libyaml, which `rcl` uses too. Unlike PyYAML's own parser, it takes a tab between words."""


class Entry(NamedTuple):
    """A value or a mapping in a node's section. The section itself has an empty `name`."""

    pattern: str
    name: str
    content: yaml.Node

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.content, yaml.MappingNode)


def read_text(path: Path) -> str:
    """The text of a file in UTF-8 or, if it has a byte-order mark, UTF-16."""
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise ReplayError(f"{path} is not text at byte {error.start}; save it as UTF-8") from None


def entries(text: str, path: Path) -> list[Entry]:
    """All that is in the sections, in order. Aliases are followed, and repeated keys kept."""
    found = []
    try:
        for document in yaml.compose_all(text, LOADER):
            for keys, content in _walk(document, ()):
                if PARAMETERS_KEY in keys[1:]:
                    split = keys.index(PARAMETERS_KEY, 1)
                    pattern = "/" + "/".join(filter(None, (key.strip("/") for key in keys[:split])))
                    found.append(Entry(pattern, ".".join(keys[split + 1 :]), content))
                elif not isinstance(content, yaml.MappingNode) and (keys or content.value):
                    raise ReplayError(
                        f"{path}: {'.'.join(keys) or 'the text'} is outside a node's section;"
                        f" start the file with '{DEFAULT_NODE[1:]}:' and '  {PARAMETERS_KEY}:'"
                    )
    except yaml.reader.ReaderError as error:
        raise ReplayError(
            f"{path} is not text at byte {error.position}; save it as UTF-8"
        ) from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ReplayError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except RecursionError:
        raise ReplayError(f"{path}: an alias refers to itself") from None
    if not found:
        raise ReplayError(f"{path} has no {PARAMETERS_KEY} section")
    return found


def matches(pattern: str, node: str) -> bool:
    """Whether a section is for `node`. As in rclpy, `*` stands for one name and `**` for any."""
    absolute = "/" + pattern.removeprefix("/")
    expression = re.escape(absolute).replace(r"/\*", r"(/\w+)").replace(r")\*", ")*")
    return re.fullmatch(expression, node) is not None


def _walk(node: yaml.Node, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
    yield keys, node
    if isinstance(node, yaml.MappingNode):
        for key, child in node.value:
            yield from _walk(child, keys if key.value == "<<" else (*keys, str(key.value)))
