import platform
import sys
from concurrent.futures import ThreadPoolExecutor
from time import sleep

import pytest

from tools import environment, message_packages


@pytest.fixture
def set_up(tmp_path, monkeypatch):
    monkeypatch.setattr(environment, "STATE", tmp_path)
    folder, source = tmp_path / "made", tmp_path / "lock.txt"
    source.write_text("one")
    runs = []

    def once(interrupt=False):
        def make():
            folder.mkdir()  # Fails if an earlier attempt was left in place.
            runs.append(source.read_text())
            sleep(0.02)
            if interrupt:
                raise KeyboardInterrupt

        environment._once(folder, "Making", [source], make)

    return once, runs, source


def test_an_interrupted_set_up_is_done_again_and_a_complete_one_only_after_a_change(set_up):
    once, runs, source = set_up
    with pytest.raises(KeyboardInterrupt):
        once(interrupt=True)
    once()
    once()
    source.write_text("two")
    once()
    assert runs == ["one", "one", "two"]


def test_concurrent_calls_set_up_once(set_up):
    once, runs, _ = set_up
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(once, [False] * 4))
    assert runs == ["one"]


def test_a_platform_without_wheels_is_told_what_to_do(monkeypatch):
    monkeypatch.delenv("ROS_DISTRO", raising=False)
    monkeypatch.setattr(platform, "machine", lambda: "aarch64")
    with pytest.raises(environment.SetupError, match="Install ROS 2 Jazzy or Humble, source"):
        environment.underlay()


def test_a_step_shows_its_log_only_if_it_fails(capfd):
    script = "import sys; print('6' * 3); print('7' * 3, file=sys.stderr); sys.exit({})"
    environment.call([sys.executable, "-c", script.format(0)])
    assert capfd.readouterr() == ("", "")
    with pytest.raises(environment.SetupError, match="for the reason above"):
        environment.call([sys.executable, "-c", script.format(1)])
    assert sorted(capfd.readouterr().err.split()) == ["666", "777"]


def test_a_missing_tool_is_named():
    with pytest.raises(environment.SetupError, match="Cannot run no-such-tool"):
        environment.call(["no-such-tool"])


def test_message_packages_that_ros_has_are_not_built_again(tmp_path):
    index = tmp_path / "share/ament_index/resource_index/rosidl_interfaces"
    index.mkdir(parents=True)
    for name in message_packages.sources():
        (index / name.partition("/")[0]).touch()
    variables = {"AMENT_PREFIX_PATH": str(tmp_path)}
    assert environment._with_message_packages(tmp_path / "messages", variables) == variables
    assert not (tmp_path / "messages").exists()
