"""`./dev installs`: the last commit, installed as users do, away from the checkout.

These take minutes and download packages, so `./dev test` leaves them out.
"""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tools.environment import ROOT, colcon_build, make_venv, sourced, without_ros

pytestmark = pytest.mark.timeout(900)


def output(command, variables, folder):
    done = subprocess.run(command, env=variables, cwd=folder, text=True, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def clone(destination):
    subprocess.run(["git", "clone", "--quiet", ROOT, destination], check=True)
    return destination


def assert_replay_works(variables, folder):
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert output(["gauss-bary", "--version"], variables, folder).strip() == version
    for arguments in (
        "simulate drive --duration 3",
        "replay drive -o fused",
        "compare fused fused",
        "report fused -o report.html",
    ):
        output(["gauss-bary", *arguments.split()], variables, folder)
    assert (folder / "report.html").stat().st_size > 100_000


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_replay_with_no_ros(tmp_path, monkeypatch, source):
    for name in os.environ.keys() - without_ros().keys():
        monkeypatch.delenv(name)
    requirement = f"git+file://{ROOT}"
    if source == "wheel":
        build = [sys.executable, "-m", "pip", "wheel", "--no-deps", clone(tmp_path / "source")]
        output(build, None, tmp_path)
        (requirement,) = tmp_path.glob("*.whl")
    make_venv(tmp_path / "venv", sys.executable, requirement)

    variables = without_ros() | {"PATH": str(tmp_path / "venv/bin")}
    assert subprocess.run(["python", "-c", "import rclpy"], env=variables).returncode == 1
    assert_replay_works(variables, tmp_path)


@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["copied", "linked"])
def test_colcon_builds_it_beside_a_package_that_uses_its_messages(tmp_path, options):
    source = clone(tmp_path / "src/gauss_bary_ros")
    (tmp_path / "src/consumer").symlink_to(Path(__file__).with_name("consumer"))
    colcon_build(tmp_path, dict(os.environ), *options)
    variables = sourced(tmp_path, dict(os.environ))

    assert "weights: [0.5" in output(["install/consumer/bin/consumer"], variables, tmp_path)
    if options:
        tests = ["colcon", "test", "--return-code-on-test-failure", "--event-handlers"]
        assert " passed" in output([*tests, "console_direct+"], variables, tmp_path)
    else:
        source.rename(tmp_path / "removed")  # A copied installation must not need its source.
    assert "fused" in output(
        ["install/gauss_bary_ros/lib/gauss_bary_ros/demo", "--duration=2"], variables, tmp_path
    )
    assert_replay_works(variables, tmp_path)
