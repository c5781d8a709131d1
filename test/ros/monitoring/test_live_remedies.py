"""Each message of the node that names a remedy: follow it, and get the right answer."""

import re
import time

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from ros_rig import SECOND, TWO_INPUTS, mixture, sensor_at
from tf2_msgs.msg import TFMessage

from gauss_bary_ros.fusion import Engine

pytestmark = pytest.mark.usefixtures("quick_reports")
PATIENT = {**TWO_INPUTS, "input.a.timeout": 60.0, "input.b.timeout": 60.0}
TENTH = SECOND // 10


def advised(message):
    """The parameters and values in "set NAME to VALUE and NAME to VALUE"."""
    return dict(re.findall(r"(?:set|and) (\S+) to (\w+)", message))


def reconfigure(node, changes):
    node.trigger_deactivate()
    node.trigger_cleanup()
    entries = [Parameter(name, value=value) for name, value in changes.items()]
    assert node.set_parameters_atomically(entries).successful
    node.trigger_configure()
    node.trigger_activate()


def sending(publisher, x, **details):
    return lambda: publisher.publish(mixture(time.time_ns(), x, **details))


def test_a_parameter_file_for_another_node(rig, tmp_path):
    a, file = rig.publisher("a"), tmp_path / "mine.yaml"
    text = "{}:\n  ros__parameters: {{inputs: [a], process_noise: 0.0}}"
    file.write_text(text.format("/fusion"))
    with rig.spawn_node(None, "--params-file", file) as node:
        key = rig.until(lambda: re.search(r"top key is \S+ or (\S+)", node.log))[1]
    file.write_text(text.format(key))
    rig.spawn_node(None, "--params-file", file)
    rig.until_fused(3, meanwhile=sending(a, 3))


def test_a_node_that_nobody_activates(rig):
    a = rig.publisher("a")
    node = rig.host({**PATIENT, "autostart": False})
    node.trigger_configure()
    rig.until_diagnosed("cycle", "activate it")
    node.trigger_activate()
    rig.until_fused(3, meanwhile=sending(a, 3))


def test_a_wrong_topic(rig):
    tracker = rig.publisher("objects")
    node = rig.host(PATIENT)
    rig.until_diagnosed("input a", "check input.a.topic")
    reconfigure(node, {"input.a.topic": "objects"})
    rig.until_fused(3, meanwhile=sending(tracker, 3))


def test_a_wrong_type(rig):
    a = rig.publisher("a", PoseWithCovarianceStamped)
    with rig.start(PATIENT):  # One process cannot hold two types of a topic.
        advice = advised(rig.until_status("input a", "has type").message)
    rig.host(PATIENT | advice)

    def publish():
        pose = PoseWithCovarianceStamped(header=mixture(time.time_ns()).header)
        pose.pose.pose.position.x = 3.0
        pose.pose.covariance[::7] = 0.01
        a.publish(pose)

    rig.until(lambda: rig.fused and rig.fused[-1].weights, publish)
    assert rig.fused[-1].means[rig.fused[-1].fields.index("x")] == pytest.approx(3)


@pytest.mark.parametrize(
    ("offered", "asked"),
    [
        ("best_effort volatile", {"input.a.reliability": "reliable"}),
        ("reliable volatile", {"input.a.durability": "transient_local"}),
        ("best_effort transient_local", {"input.a.durability": "transient_local"}),
        ("best_effort volatile", {"qos_overrides./a.subscription.reliability": "reliable"}),
        ("reliable volatile", {"qos_overrides./a.subscription.deadline": SECOND}),
    ],
)
def test_an_input_that_asks_for_more_than_is_offered(rig, offered, asked):
    reliability, durability = offered.upper().split()
    qos = QoSProfile(
        depth=1, reliability=ReliabilityPolicy[reliability], durability=DurabilityPolicy[durability]
    )
    a = rig.publisher("a", qos=qos)
    node = rig.host(PATIENT | asked)
    message = rig.until_status("input a", "incompatible QoS").message
    node.trigger_shutdown()
    kept = {} if "remove the topic's qos_overrides" in message else asked
    rig.host(PATIENT | kept | advised(message))
    rig.until_fused(3, meanwhile=sending(a, 3))


def test_best_effort_transforms(rig):
    a, transforms = rig.publisher("a"), rig.publisher("/tf", TFMessage, qos_profile_sensor_data)
    node = rig.host(PATIENT)
    advice = advised(rig.until_status("cycle", "incompatible QoS on /tf").message)
    node.trigger_shutdown()
    rig.host(PATIENT | advice)

    def publish():
        stamp = time.time_ns()
        transforms.publish(sensor_at(10.0, stamp))
        a.publish(mixture(stamp, 3, frame="sensor"))

    rig.until_fused(13, meanwhile=publish)


def test_simulated_time_with_no_clock(rig):
    a = rig.publisher("a")
    rig.host({**PATIENT, "use_sim_time": True})
    advice = advised(rig.until_status("cycle", "nothing is on /clock", sending(a, 3)).message)
    assert rig.set({name: value == "true" for name, value in advice.items()}).successful
    rig.until_fused(3, meanwhile=sending(a, 3))


def test_a_clock_that_is_coarser_than_the_rate(rig):
    rig.host({**PATIENT, "use_sim_time": True})
    coarse = iter(range(10, 10**6, 3))
    rig.until_diagnosed("cycle", "/clock more often", lambda: rig.set_clock(next(coarse) * TENTH))
    start = next(coarse)
    rig.cycle_at(start * TENTH)
    rig.fused.clear()
    for half in range(1, 9):
        rig.set_clock(start * TENTH + half * TENTH // 2)
    rig.until(lambda: len(rig.fused) == 4)


def test_a_rate_that_is_too_high(rig, monkeypatch):
    cycle = Engine.cycle
    monkeypatch.setattr(
        Engine, "cycle", lambda *given, **named: time.sleep(0.02) or cycle(*given, **named)
    )
    a = rig.publisher("a")
    node = rig.host({**PATIENT, "rate": 200.0})
    assert rig.until_status("cycle", "overrun").message.endswith("lower rate")
    reconfigure(node, {"rate": 2.0})
    rig.until_fused(3, meanwhile=sending(a, 3))
    assert rig.until_diagnosed("cycle", "OK")[1]["missed cycles"] == "0"


@pytest.mark.parametrize(
    ("budget", "tight", "ample"), [("iteration_budget", 1, 1000), ("time_budget", 1e-9, 10.0)]
)
def test_a_budget_that_is_too_small(rig, budget, tight, ample):
    a, b = rig.publisher("a"), rig.publisher("b")
    rig.host({**PATIENT, "measure": "bhattacharyya", budget: tight})
    shifts = iter(range(10**6))

    def publish():
        shift = 0.5 + next(shifts) % 7 / 7  # Warm starts must not make up for the budget.
        sending(a, -shift, deviation=shift)()
        sending(b, shift, deviation=3.0)()

    assert f"raise {budget}" in rig.until_status("cycle", "budget ran out", publish).message
    assert rig.set({budget: ample}).successful
    rig.until(lambda: rig.until_diagnosed("cycle", "", publish)[1]["converged (%)"] == "100")
