import re
import subprocess
import sys

import numpy
import pytest
from ros_rig import EXECUTABLES

pytest.importorskip("matplotlib")
highlevel = pytest.importorskip("rosbags.highlevel")


def test_the_demo_ends_by_itself_with_errors_a_picture_and_a_bag(tmp_path):
    command = [EXECUTABLES / "demo", "--duration", "3"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120)

    gospa = {name: float(value) for name, value in re.findall(r"\| (\w+) +\| +([\d.]+) ", printed)}
    assert list(gospa) == ["lidar", "radar", "camera", "fused"]
    assert gospa["fused"] < max(gospa.values())
    assert re.search(r"[1-9]\d* iterations a cycle", printed)
    assert (tmp_path / "demo_output/demo.png").read_bytes().startswith(b"\x89PNG")
    with highlevel.AnyReader([tmp_path / "demo_output/bag"]) as bag:
        frames = {
            link.topic: bag.deserialize(data, link.msgtype).header.frame_id
            for link, _, data in bag.messages()
        }
    assert list(frames.values()) == ["map"] * 6


def test_without_its_libraries_it_advises_a_command_that_keeps_numpy(tmp_path):
    script = """if True:
        import sys
        sys.modules["matplotlib"] = None
        from gauss_bary_ros.ros.demo._main import main
        sys.exit(main())
    """
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, text=True, capture_output=True, timeout=60
    )
    assert done.returncode == 1
    assert f"pip install matplotlib numpy=={numpy.__version__}" in done.stderr
