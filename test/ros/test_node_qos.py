import time

import pytest
from lifecycle_msgs.msg import Transition
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from ros_rig import SECOND, TWO_INPUTS, mixture, sensor_at
from tf2_msgs.msg import TFMessage

from gauss_bary_ros.msg import GaussianMixture

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@pytest.mark.parametrize("rate", [10, 0])
def test_a_latched_message_is_used_in_every_activation(rig, rate):
    a = rig.publisher("a", qos=LATCHED)
    a.publish(mixture(time.time_ns(), 6))
    latching = {"input.a.durability": "transient_local", "input.a.timeout": 100.0}
    node = rig.host({**TWO_INPUTS, **latching, "rate": rate, "autostart": False})
    node.trigger_configure()
    rig.until(a.get_subscription_count)
    rig.state()  # The message comes while the node is inactive.
    for _ in range(2):
        node.trigger_activate()
        rig.until_fused(6)
        node.trigger_deactivate()
        rig.state()


def test_overrides_reach_inputs_outputs_and_transforms(rig):
    node = rig.host(
        {
            "ego_odometry": "odom",
            "qos_overrides./tracks.subscription.depth": 7,
            "qos_overrides./odom.subscription.reliability": "reliable",
            "qos_overrides./gauss_bary/fused.publisher.durability": "transient_local",
            "qos_overrides./diagnostics.publisher.depth": 3,
        }
    )
    qos = {entry.topic_name: entry.qos_profile for entry in (*node.subscriptions, *node.publishers)}
    assert (qos["/tracks"].depth, qos["/diagnostics"].depth) == (7, 3)
    assert qos["/odom"].reliability == ReliabilityPolicy.RELIABLE
    assert qos["/gauss_bary/fused"].durability == DurabilityPolicy.TRANSIENT_LOCAL
    assert qos_profile_sensor_data.reliability == ReliabilityPolicy.BEST_EFFORT
    dumped = Parameter("qos_overrides./tracks.subscription.depth", value=7)
    assert node.set_parameters_atomically([dumped]).successful


def test_an_override_that_names_nothing_of_the_nodes_is_pointed_out(rig, capfd):
    rig.host({"qos_overrides.tf.subscription.depth": 5, "qos_overrides./tf.subscription.depth": 5})
    warnings = [line for line in capfd.readouterr().err.splitlines() if "has no effect" in line]
    assert len(warnings) == 1
    assert "qos_overrides.tf.subscription.depth" in warnings[0]


def test_an_override_with_a_bad_value_is_named(rig, capfd):
    rig.host({"qos_overrides./tf.subscription.reliability": "sometimes", "autostart": False})
    assert not rig.transition(Transition.TRANSITION_CONFIGURE)
    assert "sometimes" in capfd.readouterr().err


@pytest.mark.parametrize("topic", ["/tf", "/tf_static"])
def test_no_transform_of_a_burst_is_lost(rig, topic):
    """A robot's links come as many messages at once, and a cycle keeps the node from reading."""
    qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    a, transforms = rig.publisher("a"), rig.publisher(topic, TFMessage, qos)
    rig.host({**TWO_INPUTS, "input.a.timeout": 100.0})
    rig.until(lambda: transforms.get_subscription_count() and a.get_subscription_count())
    stamp = time.time_ns()
    for number in range(80):
        transforms.publish(sensor_at(10.0, stamp, f"link_{number}"))
    rig.until_fused(11, meanwhile=lambda: a.publish(mixture(stamp, 1, frame="link_0")))


def test_a_late_subscriber_can_have_a_second_of_output(rig):
    rig.host(
        {
            "use_sim_time": True,
            "qos_overrides./gauss_bary/fused.publisher.durability": "transient_local",
        }
    )
    for tenths in range(1, 13):
        rig.cycle_at(tenths * SECOND // 10)
    late, qos = [], QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    rig.probe.create_subscription(GaussianMixture, "/gauss_bary/fused", late.append, qos)
    rig.until(lambda: late and late[-1].header == rig.fused[-1].header)
    assert late == rig.fused[-10:]


def test_a_reliability_that_was_set_is_kept_beside_transient_local(rig):
    qos = QoSProfile(
        depth=1, durability=LATCHED.durability, reliability=ReliabilityPolicy.BEST_EFFORT
    )
    a = rig.publisher("a", qos=qos)
    given = {"input.a.durability": "transient_local", "input.a.reliability": "best_effort"}
    rig.host({**TWO_INPUTS, **given, "input.a.timeout": 100.0})
    rig.until_fused(6, meanwhile=lambda: a.publish(mixture(time.time_ns(), 6)))


@pytest.mark.parametrize("clock_has_begun", [True, False])
def test_a_burst_of_updates_by_id_is_not_lost(rig, clock_has_begun):
    a = rig.publisher("a", qos=100)
    by_id = {"input.a.updates": "by_id", "input.a.reliability": "reliable", "use_sim_time": True}
    rig.start(TWO_INPUTS | by_id)
    rig.until(a.get_subscription_count)
    if clock_has_begun:
        rig.set_clock(SECOND + 1)
    for number in range(1, 61):
        message = mixture(SECOND, 20 * number)
        message.ids = [number]
        a.publish(message)
    for _ in range(60):  # The node takes a message for each answer.
        rig.state()
    rig.set_clock(SECOND + 2)
    assert len(rig.cycle_at(SECOND + SECOND // 10).weights) == 60
