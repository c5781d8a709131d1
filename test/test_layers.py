"""Imports point downward, between layers and between their folders, and go through doors."""

import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "gauss_bary_ros"
NUMERIC = {"numpy", "scipy"}
ALLOWED = {
    "core": NUMERIC,
    "fusion": NUMERIC | {"transforms3d", "core"},
    "messages": NUMERIC | {"transforms3d", "core", "fusion"},
}
# From the top down. "." stands for the files beside the folders.
FOLDERS = {
    "core": ". _reducing _solving _measures _batch",
    "fusion": ". _modes _localising _intake _calibration _estimating _matching _averaging "
    "_accounting _frames _state _config",
    "messages": ". _objects _common",
    "replay": "_commands _reporting _explaining _tuning _judging _running _simulation _bags .",
    "ros": "demo _launching . _monitoring",
}
DOORS = ("__init__.py", "_internal.py")


def imports_of(files):
    """Each imported name as its parts, the package's own from their layer on."""
    names = set()
    for file in files:
        package = file.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parents = package[: len(package) + 1 - node.level] if node.level else ()
                module = ".".join([*parents, *filter(None, [node.module])])
                names |= {f"{module}.{alias.name}" for alias in node.names}
    return {tuple(name.removeprefix("gauss_bary_ros.").split(".")) for name in names}


def libraries_of(folder):
    tops = {parts[0] for parts in imports_of((SOURCE / folder).rglob("*.py"))}
    assert tops
    return tops - set(sys.stdlib_module_names)


@pytest.mark.parametrize("layer", ALLOWED)
def test_lower_layers_import_only_downward(layer):
    assert libraries_of(layer) <= ALLOWED[layer] | {layer}


@pytest.mark.parametrize("layer", FOLDERS)
def test_folders_import_only_downward(layer):
    def rank(name):
        return FOLDERS[layer].split().index(name if (SOURCE / layer / name).is_dir() else ".")

    for file in (SOURCE / layer).rglob("*.py"):
        place = file.relative_to(SOURCE / layer).parts[0]
        used = {parts[1] for parts in imports_of([file]) if parts[0] == layer}
        assert place in DOORS or not [name for name in used if rank(name) < rank(place)], file


@pytest.mark.parametrize("layer", FOLDERS)
def test_other_layers_are_entered_by_their_doors(layer):
    imports = imports_of((SOURCE / layer).rglob("*.py"))
    entered = {parts[:2] for parts in imports if parts[0] in FOLDERS.keys() - {layer}}
    assert {name for _, name in entered if name.startswith("_")} <= {"_internal"}


def test_replay_knows_nothing_of_ros():
    assert not libraries_of("replay") & {"rclpy", "ros", "msg"}


def test_bags_know_nothing_of_fusion():
    assert "fusion" not in libraries_of("replay/_bags")


def test_the_node_knows_nothing_of_bags():
    files = [file for file in (SOURCE / "ros").rglob("*.py") if file.parent.name != "demo"]
    assert not {parts[0] for parts in imports_of(files)} & {"replay", "rosbags", "mcap"}


def test_every_folder_is_small_and_says_what_it_is_for():
    for folder in {file.parent for top in (SOURCE, ROOT / "test") for file in top.rglob("*.py")}:
        assert sum(entry.is_file() for entry in folder.iterdir()) <= 12, folder
        if SOURCE in folder.parents:
            assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8")))
