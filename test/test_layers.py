"""Imports point downward, and each layer keeps to the libraries that it may need."""

import ast
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).parent.parent / "gauss_bary_ros"
NUMERIC = {"numpy", "scipy"}
ALLOWED = {
    "core": NUMERIC,
    "fusion": NUMERIC | {"transforms3d", "core"},
    "messages": NUMERIC | {"transforms3d", "core", "fusion"},
}


def imports_of(files):
    """Outside libraries by name, and the package's own layers by theirs."""
    names = set()
    for file in files:
        package = file.relative_to(SOURCE.parent).parts[:-1]
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parents = package[: len(package) + 1 - node.level] if node.level else ()
                module = ".".join([*parents, *filter(None, [node.module])])
                names |= {f"{module}.{alias.name}" for alias in node.names}
    tops = {name.removeprefix("gauss_bary_ros.").split(".")[0] for name in names}
    assert tops
    return tops - set(sys.stdlib_module_names)


@pytest.mark.parametrize("layer", ALLOWED)
def test_lower_layers_import_only_downward(layer):
    assert imports_of((SOURCE / layer).rglob("*.py")) <= ALLOWED[layer] | {layer}


def test_replay_knows_nothing_of_ros():
    assert not imports_of((SOURCE / "replay").rglob("*.py")) & {"rclpy", "ros", "msg"}


def test_the_node_knows_nothing_of_bags():
    assert not imports_of((SOURCE / "ros").glob("*.py")) & {"replay", "rosbags", "mcap"}
