import gc
import signal
import sys
import time

import pytest
import rclpy
from lifecycle_msgs.msg import Transition
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from ros_rig import PATIENCE, TWO_INPUTS, mixture

from gauss_bary_ros.fusion import Engine
from gauss_bary_ros.ros._executor import Executor
from gauss_bary_ros.ros._node import FusionNode


def test_with_no_parameters_it_starts_itself_on_one_remappable_input(rig):
    tracker = rig.publisher("/my/objects", qos=qos_profile_sensor_data)
    node = rig.start(None, "-r", "tracks:=/my/objects")

    def publish():
        tracker.publish(mixture(time.time_ns(), 3, frame="odom"))

    rig.until(lambda: rig.fused and rig.fused[-1].weights, publish)
    assert list(rig.fused[-1].means) == [3, 0]
    assert rig.fused[-1].header.frame_id == "odom"
    assert all(message.header.stamp.nanosec % 100_000_000 == 0 for message in rig.fused)
    assert "top key is /** or /gauss_bary" in node.log


def test_it_obeys_a_lifecycle_manager(rig):
    a = rig.publisher("a")
    node = rig.start({**TWO_INPUTS, "autostart": False})
    assert rig.state() == "unconfigured"
    assert rig.until_diagnosed("cycle", "not configured")[0] == "WARN"
    for x in (1, 2):
        assert rig.transition(Transition.TRANSITION_CONFIGURE)
        rig.deliver(a, mixture(time.time_ns(), 99))
        assert not rig.fused
        assert rig.transition(Transition.TRANSITION_ACTIVATE)
        rig.until_fused(x, meanwhile=lambda x=x: a.publish(mixture(time.time_ns(), x)))
        assert not rig.transition(Transition.TRANSITION_CONFIGURE)
        assert rig.transition(Transition.TRANSITION_DEACTIVATE)
        rig.until_diagnosed("cycle", "inactive")
        rig.fused.clear()
        assert rig.transition(Transition.TRANSITION_CLEANUP)
    assert rig.transition(Transition.TRANSITION_UNCONFIGURED_SHUTDOWN)
    assert rig.state() == "finalized"
    assert "does not start from the current state" in node.log


def entities(node):
    kinds = (node.publishers, node.subscriptions, node.timers)
    gc.collect()
    engines = [thing for thing in gc.get_objects() if type(thing) is Engine]
    return [len(list(kind)) for kind in (*kinds, engines)]


def test_the_node_adds_no_event_handlers_for_the_executor_to_go_through(rig):
    bare = rclpy.create_node("bare", context=rig.context)
    rig.callback(bare.destroy_node)
    assert len(list(rig.host({}).waitables)) == len(list(bare.waitables))


def test_the_executor_puts_the_node_in_one_wait_set_for_each_callback(rig, monkeypatch):
    node, executor = rclpy.create_node("ticker", context=rig.context), Executor(context=rig.context)
    rig.callback(node.destroy_node)
    rig.callback(executor.shutdown)
    ticks, asked = [], []
    node.create_timer(0.01, lambda: ticks.append(True))
    service = next(node.services)
    monkeypatch.setattr(executor, "can_execute", lambda entity: asked.append(entity) or True)
    executor.add_node(node)
    while len(ticks) < 20:
        executor.spin_once()
    assert asked.count(service) < 25  # rclpy's own executor: 40


def test_cleanup_and_a_failed_configure_leave_nothing_behind(rig):
    node = FusionNode(context=rig.context)
    before = entities(node)
    for _ in range(3):
        node.trigger_configure()
        node.trigger_activate()
        assert all(now > then for now, then in zip(entities(node), before, strict=True))
        node.trigger_deactivate()
        node.trigger_cleanup()
        assert entities(node) == before
    node.set_parameters_atomically([Parameter("input.tracks.topic", value="not a topic")])
    assert node.trigger_configure().to_label() == "transition_failure"
    assert entities(node) == before
    node.destroy_node()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly(rig, number):
    node = rig.start({"rate": 200})
    node.send_signal(number)
    assert node.wait(PATIENCE) == 0
    assert "Traceback" not in node.log


def test_a_bad_start_says_why_and_exits_non_zero(rig):
    cases = {
        "did you mean 'tolerance'": rig.spawn_node({"tolerence": 0.1}),
        "hellinger": rig.spawn_node({"measure": "helinger"}),
        "cannot configure: Invalid topic name": rig.spawn_node({"input.tracks.topic": "a b"}),
        "missing.yaml": rig.spawn_node(None, "--params-file", "missing.yaml"),
    }
    for text, node in cases.items():
        assert node.wait(PATIENCE) == 1
        assert text in node.log
        assert "Traceback" not in node.log


def test_it_runs_on_one_blas_thread_and_without_the_offline_libraries(rig, monkeypatch):
    pytest.importorskip("threadpoolctl")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    script = """if True:
        import gc, sys, threadpoolctl
        from gauss_bary_ros.ros._main import main
        sys.modules.update(dict.fromkeys(["rosbags", "mcap", "matplotlib", "plotly", "tqdm"]))
        try:
            main()
        finally:
            print("threads", {pool["num_threads"] for pool in threadpoolctl.threadpool_info()})
            print("frozen", gc.get_freeze_count() > 10 * len(gc.get_objects()))
    """
    node = rig.spawn(sys.executable, "-c", script)
    rig.until(lambda: rig.fused)
    node.terminate()
    node.wait(PATIENCE)
    assert "threads {1}" in node.log
    assert "frozen True" in node.log  # So a collection in a cycle has little to go through.
