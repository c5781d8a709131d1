"""The rig plays the player's part, because rosbag2 has no wheel."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from ros_rig import SECOND, TWO_INPUTS, mixture, shows
from std_srvs.srv import Empty

from gauss_bary_ros.ros._launching import _start_replay
from gauss_bary_ros.ros._launching._commands import LaunchError
from gauss_bary_ros.ros._launching._start_replay import ReplayStarter
from gauss_bary_ros.ros._monitoring._findings import Link
from gauss_bary_ros.ros._topics import Topics

pytestmark = pytest.mark.usefixtures("quick_reports")
MANAGED = {**TWO_INPUTS, "use_sim_time": True, "autostart": False}


@pytest.fixture
def impatient(monkeypatch):
    for name in ("_ANSWER_TIME", "_REMINDER_PERIOD"):
        monkeypatch.setattr(_start_replay, name, getattr(_start_replay, name) / 10)


@pytest.fixture
def starter(rig):
    """The future of a running `ReplayStarter`. Shutting its context down ends it."""
    context = rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("start_replay", context=context)
    with ThreadPoolExecutor(1) as thread:
        yield thread.submit(ReplayStarter(node, "/gauss_bary", Empty).run)
        context.shutdown()
    node.destroy_node()


def test_the_bag_is_resumed_only_once_the_node_hears_it(rig, starter, monkeypatch):
    rig.host(MANAGED)
    rig.until_diagnosed("cycle", "inactive")  # It waits for a player that is slow to start,
    a, resumed, connected = rig.publisher("a"), [], []
    link = Topics.link

    def resume(_, response):
        resumed.append(len(connected))
        a.publish(mixture(SECOND, 5))  # Only once, as a bag does.
        return response

    with monkeypatch.context() as patch:  # and for a node that is slow to discover it.
        patch.setattr(Topics, "link", lambda _, entry, name="": Link(entry.topic_name, 0, ""))
        rig.probe.create_service(Empty, "/rosbag2_player/resume", resume)
        for _ in range(5):
            rig.until_diagnosed("cycle", "inactive")
        assert not resumed

    monkeypatch.setattr(Topics, "link", lambda *given: connected.append(given[2:]) or link(*given))
    rig.until(starter.done)
    starter.result()
    assert connected[: resumed[0]].count(("a",)) >= 2  # reports: the player has had time too
    assert rig.state() == "active"
    rig.set_clock(SECOND + 1)
    assert shows(rig.cycle_at(SECOND + SECOND // 10), 5)


def test_it_fails_if_the_node_cannot_be_configured(rig, starter):
    rig.host({**MANAGED, "input.a.topic": "not a topic"})
    rig.until(starter.done)
    with pytest.raises(LaunchError, match="/gauss_bary could not start"):
        starter.result()


def test_a_lost_answer_is_asked_for_again_and_a_long_wait_is_explained(
    rig, impatient, starter, capfd
):
    asked, answered, late = [], [], Future(executor=rig.executor)

    async def resume(_, response):
        asked.append(True)
        if len(asked) == 1:
            await late
        answered.append(True)
        return response

    rig.host(MANAGED)
    rig.until(lambda: "still waiting for the player" in capfd.readouterr().err)
    group = ReentrantCallbackGroup()
    rig.probe.create_service(Empty, "/rosbag2_player/resume", resume, callback_group=group)
    rig.until(starter.done)
    assert len(asked) >= 2
    late.set_result(None)  # Humble's executor would wait for the callback for ever.
    rig.until(lambda: len(answered) == len(asked))
