import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from ament_index_python import has_resource
from rcl_interfaces.srv import GetParameters
from rclpy.serialization import serialize_message
from rclpy.time import Time
from ros_rig import PATIENCE, SECOND, mixture
from rosgraph_msgs.msg import Clock

from gauss_bary_ros.messages import read_stamp

for module in ("launch_ros", "launch_testing", "launch_xml", "ros2launch"):
    pytest.importorskip(module, reason="launch has no wheel: source a ROS 2 installation")

MANUAL = Path(__file__).resolve().parents[3] / "docs/running-on-a-vehicle.md"
TENTH = SECOND // 10


@pytest.fixture
def launch(rig):
    def stop(process):
        process.send_signal(signal.SIGINT)  # On SIGTERM, launch leaves its children running.
        process.wait(PATIENCE)

    def start(file, *arguments):
        package = [] if isinstance(file, Path) else ["gauss_bary_ros"]
        process = rig.spawn("ros2", "launch", *package, file, *arguments)
        rig.callback(stop, process)
        return process

    return start


def started(process, name=""):
    """The ids of the processes that a launch has started."""
    return [
        int(pid) for pid in re.findall(rf"{name}\S* process started with pid \[(\d+)", process.log)
    ]


def test_under_launch_testing(monkeypatch):
    here = Path(__file__).parent
    monkeypatch.setenv("PYTHONPATH", str(here.parent), prepend=os.pathsep)  # for ros_rig
    command = [sys.executable, "-m", "launch_testing.launch_test", "launch_check.py"]
    assert subprocess.run(command, cwd=here, timeout=4 * PATIENCE).returncode == 0


def test_the_demo_fuses_its_trackers(rig, launch):
    launch("demo.launch.py")
    rig.until(lambda: rig.fused and len(rig.fused[-1].weights) >= 5)


def test_a_killed_node_is_respawned_with_its_arguments(rig, launch):
    process = launch("fusion.launch.py", "respawn:=true", "use_sim_time:=true")
    os.kill(rig.until(lambda: started(process))[0], signal.SIGKILL)
    rig.until(lambda: len(started(process)) == 2)
    rig.until_answering()
    answer = rig.call(GetParameters, names=["use_sim_time"])
    assert answer.values[0].bool_value


def test_a_missing_parameter_file_is_an_error(launch):
    process = launch("fusion.launch.py", "params_file:=missing.yaml")
    process.wait(PATIENCE)
    assert "cannot start" in process.log


def test_a_parameter_file_in_the_home_folder(rig, launch, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "mine.yaml").write_text("/**: {ros__parameters: {rate: 7}}")
    process = launch("fusion.launch.py", "params_file:=~/mine.yaml")
    rig.until(lambda: "rate 7 Hz" in process.log)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("fusion.launch.py rviz:=true", "RViz is not installed"),
        ("demo.launch.py rviz:=perhaps", "perhaps"),
        ("replay.launch.py bag:=missing", "cannot play missing"),
    ],
)
def test_a_launch_that_cannot_work_starts_nothing(launch, arguments, text):
    if "RViz" in text and has_resource("packages", "rviz2"):
        pytest.skip("RViz is installed")
    process = launch(*arguments.split())
    assert process.wait(PATIENCE) == 1
    assert text in process.log
    assert not started(process)


def test_the_manuals_parent_starts_two_nodes_in_its_own_namespace(rig, launch, tmp_path):
    parent = tmp_path / "robot.launch.xml"
    parent.write_text(re.search(r"```xml\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    for name in ("front", "rear"):
        (tmp_path / f"{name}.yaml").write_text(f"/**: {{ros__parameters: {{inputs: [{name}]}}}}")
    front, rear = rig.listen("/boat/front/fused"), rig.listen("/boat/rear/fused")
    process = launch(parent, "namespace:=boat")
    rig.until(lambda: front and rear)
    assert "front (/boat/front)" in process.log
    assert "rear (/boat/rear)" in process.log


@pytest.fixture
def replay(launch, tmp_path):
    """Play a bag in which one object stands at x = 5, and the recorded node put it at 99."""
    pytest.importorskip("rosbags")
    from gauss_bary_ros.replay._internal import create_bag

    # The node's own key, which must not win over what the launch file sets.
    settings = "{use_sim_time: false, autostart: true, input.tracks.timeout: 100.0}"
    (tmp_path / "mine.yaml").write_text(f"/gauss_bary: {{ros__parameters: {settings}}}")

    def start(seconds, own_clock=False, *arguments):
        types = dict.fromkeys(
            ["/tracks", "/gauss_bary/fused"], "gauss_bary_ros/msg/GaussianMixture"
        )
        types |= {"/clock": "rosgraph_msgs/msg/Clock"} if own_clock else {}
        ahead = 10**9 * SECOND * own_clock  # The recorder of a simulation is on the wall clock.
        with create_bag(tmp_path / "bag", types, force=False) as bag:
            bag.write("/tracks", ahead + 100 * SECOND, serialize_message(mixture(100 * SECOND, 5)))
            for now in range(100 * SECOND + 1, (100 + seconds) * SECOND, TENTH // 2):
                bag.write("/gauss_bary/fused", ahead + now, serialize_message(mixture(now, 99)))
                if own_clock:
                    tick = Clock(clock=Time(nanoseconds=now).to_msg())
                    bag.write("/clock", ahead + now, serialize_message(tick))
        files = [f"bag:={tmp_path / 'bag'}", f"params_file:={tmp_path / 'mine.yaml'}"]
        return launch("replay.launch.py", *files, *arguments)

    return start


@pytest.mark.parametrize("own_clock", [False, True], ids=["recorder's clock", "own clock"])
def test_a_replay_hears_the_first_message_and_keeps_recorded_outputs_apart(rig, replay, own_clock):
    recorded = rig.listen("/recorded/gauss_bary/fused")
    process = replay(3, own_clock)
    rig.until(lambda: process.poll() is not None)
    stamps = [read_stamp(message.header) for message in rig.fused]
    assert stamps == sorted(set(stamps))
    assert 100 * SECOND <= stamps[0] < stamps[-1] < 105 * SECOND
    assert {message.means[0] for message in rig.fused[1:]} == {5}
    assert {message.means[0] for message in recorded} == {99}
    assert process.returncode == 0
    assert "ERROR" not in process.log


def test_a_replay_fails_when_the_node_dies(rig, replay):
    process = replay(100)
    rig.until(lambda: rig.fused)
    os.kill(started(process, "fusion_node")[0], signal.SIGKILL)
    assert process.wait(PATIENCE) == 1
    assert not [pid for pid in started(process) if Path(f"/proc/{pid}").exists()]


def test_a_replay_goes_on_with_a_respawned_node(rig, replay):
    process = replay(100, False, "respawn:=true")
    rig.until(lambda: rig.fused)
    os.kill(started(process, "fusion_node")[0], signal.SIGKILL)
    rig.until(lambda: len(started(process, "fusion_node")) == 2)
    rig.fused.clear()
    rig.until(lambda: rig.fused)
