import re
import subprocess

import pytest
from ros_rig import EXECUTABLES

pytest.importorskip("matplotlib")
rosbag2 = pytest.importorskip("rosbags.rosbag2")


def test_the_demo_ends_by_itself_with_errors_a_picture_and_a_bag(tmp_path):
    command = [EXECUTABLES / "demo", "--duration", "3"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120)

    gospa = {name: float(value) for name, value in re.findall(r"\| (\w+) +\| +([\d.]+) ", printed)}
    assert list(gospa) == ["lidar", "radar", "camera", "fused"]
    assert gospa["fused"] < max(gospa.values())
    assert re.search(r"[1-9]\d* iterations a cycle", printed)
    assert (tmp_path / "demo_output/demo.png").read_bytes().startswith(b"\x89PNG")
    with rosbag2.Reader(tmp_path / "demo_output/bag") as bag:
        assert len(bag.topics) == 6
        assert all(topic.msgcount for topic in bag.topics.values())
