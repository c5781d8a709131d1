"""The pages that a reader follows command by command do what they show."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[3] / "docs"


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def output_of(cli, commands):
    printed = ""
    for line in commands.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line)
        code, text, warnings = cli(*arguments)
        assert (program, code) == ("gauss-bary", 0), warnings
        printed += text
    return printed


def pattern_of(shown):
    """Any figure stands for any other, and dots for any text."""
    parts = (re.escape(part.strip()) for part in shown.split("..."))
    return "(?s)" + ".*".join(re.sub(r"\d+(\\\.\d+)?", r"[\\d.]+", part) for part in parts)


def edit(file, diff):
    before, after = (re.sub(rf"(?m)^\{sign}.*\n|^.", "", diff) for sign in "+-")
    text = file.read_text(encoding="utf-8")
    assert text.count(before) == 1
    file.write_text(text.replace(before, after), encoding="utf-8")


def test_the_tutorial_finds_a_missing_object_mends_it_and_pins_the_result(cli, tmp_path):
    printed = ""
    for language, text in blocks("tutorial.md"):
        if language == "bash":
            printed = output_of(cli, text)
        elif language == "text":
            assert re.search(pattern_of(text), printed), f"shown:\n{text}\nprinted:\n{printed}"
        elif language == "diff":
            edit(tmp_path / "fusion.yaml", text)
        elif language == "python":
            (tmp_path / "test_drive.py").write_text(text, encoding="utf-8")

    pinned = runpy.run_path(str(tmp_path / "test_drive.py"))["test_the_objects_have_not_moved"]
    pinned(tmp_path / "unchanged")
    edit(tmp_path / "fusion.yaml", "       camera:\n+        weight: 0.5\n")
    with pytest.raises(AssertionError, match=r"differ at 1000\.\d+ \(\+0\.\d+ s\): object \d+"):
        pinned(tmp_path / "changed")


def test_the_commands_of_replay_testing_run(cli):
    commands = "".join(text for language, text in blocks("replay-testing.md") if language == "bash")
    assert "cycles within tolerance" in output_of(cli, commands)
