"""`./dev installs`: the last commit, installed as users do, away from the checkout.

These take minutes and download packages, so `./dev test` leaves them out.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tools.environment import ROOT, colcon_build, find_python, make_venv, sourced, without_ros

pytestmark = pytest.mark.timeout(1500)
PIP_ONLY = "matplotlib mcap ot plotly rosbags sklearn stonesoup threadpoolctl tqdm"


def output(command, variables, folder):
    done = subprocess.run(command, env=variables, cwd=folder, text=True, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def clone(destination):
    subprocess.run(["git", "clone", "--quiet", ROOT, destination], check=True)
    return destination


def as_after_rosdep(variables, folder):
    """Variables under which no Python process finds the libraries that rosdep does not install."""
    folder.mkdir()
    hiding = f"import sys; sys.modules.update(dict.fromkeys({PIP_ONLY.split()}))"
    (folder / "sitecustomize.py").write_text(hiding)
    return variables | {"PYTHONPATH": f"{folder}{os.pathsep}{variables['PYTHONPATH']}"}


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


@pytest.mark.parametrize(
    ("pythons", "numpy", "scipy"),
    [(["3.10"], "1.21.5", "1.8.0"), (["3.10", "3.11", "3.12"], "1.26.4", "1.11.4")],
    ids=["Ubuntu 22.04", "Ubuntu 24.04"],
)
def test_the_manuals_pip_commands_leave_the_systems_numpy_alone(tmp_path, pythons, numpy, scipy):
    """A user's site-packages stand for what apt and colcon install: a venv sees them alike."""
    variables = without_ros() | {"HOME": str(tmp_path), "PIP_COMPILE": "false"}
    query = "import site, sys; print(sys._base_executable, site.getusersitepackages())"
    python, site = output([find_python(pythons), "-c", query], variables, tmp_path).split()
    system = [f"numpy=={numpy}", f"scipy=={scipy}", "transforms3d", "pyyaml", f"git+file://{ROOT}"]
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", "--no-deps"]
    output([*pip, "--target", site, *system], None, tmp_path)
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/python3").symlink_to(python)
    (tmp_path / "bin/gauss-bary").symlink_to(ROOT / "scripts/gauss-bary")
    variables["PATH"] = f"{tmp_path / 'bin'}:{os.defpath}"

    manual = (ROOT / "docs/installation.md").read_text()
    commands = re.search(r"```bash\n(python3 -m venv --system-site.*?)```", manual, re.DOTALL)[1]
    listing = output(["bash", "-ec", f"{{ {commands} }} >&2; env -0"], variables, tmp_path)
    activated = dict(entry.split("=", 1) for entry in listing.split("\0") if entry)

    output(["pip", "uninstall", "--yes", "mcap"], activated, tmp_path)
    command = ["gauss-bary", "replay", "missing", "-o", "fused"]
    refusal = subprocess.run(command, env=activated, cwd=tmp_path, text=True, capture_output=True)
    advice = re.search(r"python3 -m pip install mcap numpy==\S+", refusal.stderr)[0]
    output(advice.split(), activated, tmp_path)

    check = "import numpy, scipy.optimize; print(numpy.__version__)"
    assert output(["python3", "-c", check], variables, tmp_path).strip() == numpy
    check += "; import matplotlib.pyplot"
    assert output(["python3", "-c", check], activated, tmp_path).strip() == numpy
    assert_replay_works(activated, tmp_path)


@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["copied", "linked"])
def test_colcon_builds_it_beside_a_package_that_uses_its_messages(tmp_path, options):
    source = clone(tmp_path / "src/gauss_bary_ros")
    (tmp_path / "src/consumer").symlink_to(Path(__file__).with_name("consumer"))
    colcon_build(tmp_path, dict(os.environ), *options)
    variables = sourced(tmp_path, dict(os.environ))

    assert "weights: [0.5" in output(["install/consumer/bin/consumer"], variables, tmp_path)
    if options:
        tests = ["colcon", "test", "--return-code-on-test-failure", "--event-handlers"]
        stock = as_after_rosdep(variables, tmp_path / "hiding")
        printed = output([*tests, "console_direct+"], stock, tmp_path)
        assert int(re.search(r"(\d+) passed", printed)[1]) > 100
        assert "could not import 'rosbags" in printed
    else:
        source.rename(tmp_path / "removed")  # A copied installation must not need its source.
    assert "fused" in output(
        ["install/gauss_bary_ros/lib/gauss_bary_ros/demo", "--duration=2"], variables, tmp_path
    )
    assert_replay_works(variables, tmp_path)
