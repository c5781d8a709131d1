import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from rcl_interfaces.srv import GetParameters
from ros_rig import PATIENCE

for module in ("launch_ros", "launch_testing", "ros2launch"):
    pytest.importorskip(module, reason="launch has no wheel: source a ROS 2 installation")


@pytest.fixture
def launch(rig):
    def stop(process):
        process.send_signal(signal.SIGINT)  # On SIGTERM, launch leaves its children running.
        process.wait(PATIENCE)

    def start(*arguments):
        process = rig.spawn("ros2", "launch", "gauss_bary_ros", *arguments)
        rig.callback(stop, process)
        return process

    return start


def test_under_launch_testing():
    here = Path(__file__).parent
    command = [sys.executable, "-m", "launch_testing.launch_test", "launch_check.py"]
    assert subprocess.run(command, cwd=here, timeout=4 * PATIENCE).returncode == 0


def test_the_demo_fuses_its_trackers(rig, launch):
    launch("demo.launch.py")
    rig.until(lambda: rig.fused and len(rig.fused[-1].weights) >= 5)


def test_a_killed_node_is_respawned_with_its_arguments(rig, launch):
    process = launch("fusion.launch.py", "respawn:=true", "use_sim_time:=true")

    def started():
        return re.findall(r"process started with pid \[(\d+)\]", process.log)

    os.kill(int(rig.until(started)[0]), signal.SIGKILL)
    rig.until(lambda: len(started()) == 2)
    rig.until_answering()
    answer = rig.call(GetParameters, names=["use_sim_time"])
    assert answer.values[0].bool_value


def test_a_missing_parameter_file_is_an_error(launch):
    process = launch("fusion.launch.py", "params_file:=missing.yaml")
    process.wait(PATIENCE)
    assert "cannot start" in process.log
