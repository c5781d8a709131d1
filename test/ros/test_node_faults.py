import math
import sys
import time
from pathlib import Path

import pytest
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from rclpy.time import Time
from ros_rig import SECOND, TWO_INPUTS, mixture, sensor_at, shows
from tf2_msgs.msg import TFMessage

from gauss_bary_ros.fusion import Engine
from gauss_bary_ros.messages import read_stamp
from gauss_bary_ros.ros._pacer import Pacer

TENTH = SECOND // 10
SIMULATED = {**TWO_INPUTS, "use_sim_time": True}


def test_a_tracker_killed_and_restarted(rig):
    a = rig.publisher("a")
    command = (sys.executable, Path(__file__).with_name("steady_tracker.py"))
    tracker = rig.spawn(*command)
    rig.start({**TWO_INPUTS, "input.a.timeout": 20.0, "input.b.timeout": 0.5})

    def publish():
        a.publish(mixture(time.time_ns(), 0))

    rig.until_fused(1, deviation=2.0, meanwhile=publish)
    tracker.kill()
    alone = rig.until_fused(0, meanwhile=publish)
    assert rig.until_diagnosed("input b", "silent", publish)[0] == "WARN"
    rig.spawn(*command)
    assert rig.until_fused(1, deviation=2.0, meanwhile=publish).ids == alone.ids


def malformed(now):
    short, nan, negative, zero, twice, huge = (mixture(now, 0.5) for _ in range(6))
    short.covariances = [1.0]
    nan.means[0] = math.nan
    negative.covariances = [1.0, 5.0, 5.0, 1.0]
    zero.covariances = [0.0] * 4
    twice.fields = ["x", "x"]
    huge.fields, huge.means, huge.covariances = (
        [f"f{n}" for n in range(40)],
        [0.0] * 40,
        [0.0] * 1600,
    )
    lost, cut_off = mixture(now, 0.5, frame="nowhere"), serialize_message(mixture(now, 0.5))[:40]
    return [short, nan, negative, zero, twice, huge, lost, cut_off]


def test_a_flood_of_malformed_messages_beside_a_good_input(rig):
    a, b = rig.publisher("a"), rig.publisher("b")
    node = rig.start({**TWO_INPUTS, "input.a.timeout": 20.0})
    rig.until_fused(0, meanwhile=lambda: a.publish(mixture(time.time_ns(), 0)))
    rig.fused.clear()
    started = time.monotonic()

    def flood():
        a.publish(mixture(time.time_ns(), 0))
        for index in range(len(malformed(0))):
            rig.deliver(b, malformed(time.time_ns())[index])
        for message in malformed(time.time_ns()) * 25:
            b.publish(message)

    rig.until(lambda: len(rig.fused) >= 15, flood)
    _, values = rig.until_diagnosed("input b", "fix the publisher", flood)
    assert all(shows(message, 0) for message in rig.fused)
    causes = {"malformed", "not_finite", "not_positive_definite", "no_covariance", "too_large"}
    assert {f"dropped: {cause}" for cause in causes} <= values.keys()
    assert node.log.count("input b: malformed") <= 1 + (time.monotonic() - started) // 10
    assert "Traceback" not in node.log

    def recover():
        b.publish(mixture(time.time_ns(), 2, deviation=3.0))

    rig.until_fused(1, deviation=2.0, meanwhile=recover)


def test_a_paused_clock(rig):
    a, b = rig.publisher("a"), rig.publisher("b")
    rig.start({**SIMULATED, "input.a.timeout": 0.3})
    assert rig.until_diagnosed("cycle", "nothing is on /clock")[0] == "ERROR"
    assert not rig.fused
    now = 100 * SECOND
    rig.set_clock(now)
    rig.deliver(a, mixture(now, 0))
    assert shows(rig.cycle_at(now + TENTH), 0)

    count = len(rig.fused)
    rig.deliver(b, mixture(now + TENTH, 2, deviation=3.0))
    assert rig.until_diagnosed("cycle", "paused")[0] == "WARN"
    assert len(rig.fused) == count
    assert shows(rig.cycle_at(now + 2 * TENTH), 1, deviation=2.0)


def test_a_clock_that_jumps_back_starts_afresh_and_keeps_static_transforms(rig):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    a, b, static = (
        rig.publisher("a"),
        rig.publisher("b"),
        rig.publisher("/tf_static", TFMessage, latched),
    )
    rig.start(SIMULATED)
    rig.deliver(static, sensor_at(10.0))

    rig.set_clock(100 * SECOND)
    rig.deliver(a, mixture(100 * SECOND, 1, frame="sensor"))
    rig.deliver(b, mixture(100 * SECOND, 500))
    assert sorted(rig.cycle_at(100 * SECOND + TENTH).means) == [0, 0, 11, 500]

    rig.set_clock(5 * SECOND + 1)
    rig.deliver(a, mixture(100 * SECOND + TENTH, 1, frame="sensor"))  # late, from before the jump
    rig.deliver(a, mixture(5 * SECOND, 2, frame="sensor"))
    assert shows(rig.cycle_at(5 * SECOND + TENTH), 12)
    assert shows(rig.cycle_at(5 * SECOND + 2 * TENTH), 12)


def test_a_transform_that_comes_after_its_message_is_waited_for(rig):
    a, transforms = rig.publisher("a"), rig.publisher("/tf", TFMessage)
    rig.start({**SIMULATED, "rate": 0})
    rig.set_clock(SECOND)
    rig.deliver(a, mixture(SECOND, 1, frame="sensor"))
    rig.set_clock(SECOND + TENTH // 2)
    rig.deliver(transforms, sensor_at(10.0, SECOND))
    rig.until(lambda: len(rig.fused) == 2)
    assert shows(rig.fused[0])
    assert shows(rig.fused[1], 11)


def test_a_fault_in_the_engine_is_reported_and_survived(rig, quick_reports, monkeypatch):
    a = rig.publisher("tracks")
    rig.host({})
    with monkeypatch.context() as patch:
        patch.setattr(Engine, "cycle", lambda *_, **__: 1 / 0)
        assert rig.until_diagnosed("cycle", "ZeroDivisionError")[0] == "ERROR"
    rig.until(
        lambda: rig.fused and rig.fused[-1].weights, lambda: a.publish(mixture(time.time_ns(), 3))
    )
    assert list(rig.fused[-1].means) == [3, 0]


@pytest.mark.parametrize("rate", [10, 0])
def test_a_message_from_before_the_first_clock_is_kept_for_it(rig, rate):
    a = rig.publisher("a")
    rig.host({**SIMULATED, "rate": rate})
    rig.deliver(a, mixture(100 * SECOND, 4))
    assert not rig.fused
    rig.set_clock(100 * SECOND + 1)
    rig.set_clock(100 * SECOND + TENTH)
    assert shows(rig.until(lambda: rig.fused)[0], 4)


def test_cycles_that_the_clock_skips_are_counted_but_are_no_overrun(rig):
    node = rig.start(SIMULATED)
    for tenths in (10, 11, 16, 17):
        rig.cycle_at(tenths * TENTH)
    assert [read_stamp(message.header) // TENTH for message in rig.fused] == [10, 11, 16, 17]
    assert rig.until_diagnosed("cycle", "")[1]["missed cycles"] == "4"
    assert "the clock skipped 4" in node.log
    assert "overrun" not in node.log


def test_a_slow_cycle_gives_up_those_that_it_covered_so_that_inputs_are_read_first(rig):
    rig.probe.set_parameters([Parameter("use_sim_time", value=True)])
    clock, cycles = rig.probe.get_clock(), []

    def set_time(now):
        clock.set_ros_time_override(Time(nanoseconds=now))
        return now

    def run(stamp, missed):
        cycles.append((stamp // TENTH, missed))
        set_time(stamp + 5 * TENTH // 2)

    pacer = Pacer(rig.probe, 10.0, run)
    for hundredths in (95, 101, 126, 131):  # Messages arrive, the third just after the slow cycle.
        pacer.before(set_time(hundredths * TENTH // 10))
    assert cycles == [(10, 0), (13, 2)]


def test_a_node_too_slow_for_its_input_goes_on_with_the_newest_message(rig):
    a = rig.publisher("a")
    settings = {**TWO_INPUTS, "mode": "reduce", "rate": 0, "max_components": 5}
    rig.start({**settings, "input.a.reliability": "reliable", "input.a.timeout": 60.0})
    rig.until(a.get_subscription_count)
    heavy = serialize_message(mixture(time.time_ns(), *range(400)))
    for _ in range(200):
        a.publish(heavy)
    a.publish(mixture(time.time_ns(), 7))
    rig.until(lambda: rig.fused and list(rig.fused[-1].means) == [7, 0])
    assert len(rig.fused) < 100


def test_two_namespaced_nodes_feed_a_third(rig):
    publishers = {
        x: rig.publisher(topic) for x, topic in enumerate(["/l/a", "/l/b", "/r/a", "/r/b"])
    }
    for side in "lr":
        rig.spawn_node(TWO_INPUTS, "-r", f"__ns:=/{side}")
    chained = {"input.a.topic": "/l/gauss_bary/fused", "input.b.topic": "/r/gauss_bary/fused"}
    rig.start({**TWO_INPUTS, **chained})

    def publish():
        for x, publisher in publishers.items():
            publisher.publish(mixture(time.time_ns(), x, deviation=1.0 + x))

    rig.until_fused(1.5, deviation=2.5, meanwhile=publish)
