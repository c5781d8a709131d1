import re
import runpy
import shlex
from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[3] / "docs" / "replay-testing.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


def test_the_commands_run_and_the_example_catches_a_change(cli, tmp_path):
    for line in "".join(blocks("bash")).splitlines():
        program, *arguments = shlex.split(line)
        code, _, warnings = cli(*arguments)
        assert (program, code, warnings) == ("gauss-bary", 0, "")

    example = tmp_path / "test_recorded_drive.py"
    example.write_text(*blocks("python"))
    users_test = runpy.run_path(str(example))["test_fused_objects_have_not_moved"]
    users_test(tmp_path / "before")

    with (tmp_path / "drive" / "simulation.yaml").open("a") as params:
        params.write("    input.camera.weight: 0.5\n")
    with pytest.raises(AssertionError) as failure:
        users_test(tmp_path / "after")
    assert re.search(r"differ at 1000\.\d+ \(\+0\.\d+ s\): object \d+ of A", str(failure.value))
