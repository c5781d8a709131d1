import re
import time

import pytest
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import Parameter
from ros_rig import TWO_INPUTS, mixture

from gauss_bary_ros.core import MEASURES
from gauss_bary_ros.fusion import declarations
from gauss_bary_ros.ros._node import FusionNode


@pytest.fixture
def node(rig):
    overrides = ["-p", "rate:=20", "-p", "tolerance:=1e-7", "-p", "max_iterations:=50.0"]
    made = FusionNode(context=rig.context, cli_args=["--ros-args", *overrides])
    yield made
    made.destroy_node()


def values(node):
    return {name: entry.value for name, entry in node.get_parameters_by_prefix("").items()}


def change(node, changes):
    return node.set_parameters_atomically(
        [Parameter(name, value=value) for name, value in changes.items()]
    )


def test_numbers_mean_what_the_user_meant(node):
    assert repr(node.get_parameter("rate").value) == "20.0"
    assert repr(node.get_parameter("max_iterations").value) == "50"
    assert node.get_parameter("tolerance").value == 1e-7
    node.trigger_configure()
    assert change(node, {"tolerance": "5e-06", "alpha": 1}).successful
    assert node.get_parameter("tolerance").value == node.settings.tolerance == 5e-6
    assert repr(node.get_parameter("alpha").value) == "1.0"


def test_every_parameter_is_described_and_every_number_has_its_range(node):
    known = declarations(["tracks"])
    for name in node.settings.parameters():
        described, declaration = node.describe_parameter(name), known[name]
        assert described.description == declaration.meaning
        ranges = [*described.integer_range, *described.floating_point_range]
        bounds = [(entry.from_value, entry.to_value) for entry in ranges]
        assert bounds == ([declaration.bounds] if declaration.kind in (int, float) else [])


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        ({"alpha": 1.5}, "alpha must be from 0 to 1"),
        ({"measure": "wasserstien"}, "wasserstein"),
        ({"iteration_bugdet": 5}, "did you mean 'iteration_budget'"),
        ({"rate": 5.0}, "cannot change at run time"),
        ({"qos_overrides./tf.subscription.depth": 5}, "put it in the parameter file"),
        ({"gate": None}, "gate must be a number"),
    ],
)
def test_a_refused_change_says_why_and_changes_nothing(node, bad, reason):
    node.trigger_configure()
    before, settings = values(node), node.settings
    result = change(node, {"tolerance": 0.01, **bad})
    assert not result.successful
    assert reason in result.reason
    assert (values(node), node.settings) == (before, settings)


def test_a_dump_loads_back_into_a_running_node(node):
    node.trigger_configure()
    dump = values(node)
    assert all(change(node, {name: value}).successful for name, value in dump.items())
    assert values(node) == dump


def test_the_measure_on_show_follows_the_mode_until_it_is_set(node):
    for changes, measure in [
        ({}, "reverse_kl"),
        ({"mode": "reduce"}, "forward_kl"),
        ({"inputs": ["a"], "mode": "barycenter"}, "reverse_kl"),
        ({"measure": "RKL"}, "reverse_kl"),
        ({"mode": "reduce"}, "reverse_kl"),
        ({"measure": ""}, "forward_kl"),
    ]:
        assert change(node, changes).successful
        assert node.get_parameter("measure").value == node.settings.measure == measure


def test_a_dump_gives_another_node_the_same_settings(rig, node):
    assert change(node, {"mode": "reduce"}).successful
    other = rig.host({"autostart": False})
    for name, value in sorted(values(node).items()):  # in the order of `ros2 param load`
        assert change(other, {name: value}).successful
    assert other.settings.parameters() == node.settings.parameters()


@pytest.mark.parametrize(
    ("name", "numbers"), [("datum", [48.0, 11.0, 565.0]), ("ego_footprint", [-1.0, 4.0, -1.0, 1.0])]
)
def test_a_list_of_numbers_is_a_double_array_however_it_was_given(rig, node, name, numbers):
    for given in (numbers, list(map(int, numbers)), str(numbers)):
        assert change(node, {name: given}).successful
        assert node.get_parameter(name).type_ == Parameter.Type.DOUBLE_ARRAY
        assert list(node.get_parameter(name).value) == numbers
        assert change(node, {name: ""}).successful
        assert node.get_parameter(name).value == ""
    assert "give" in change(node, {name: numbers[:2]}).reason

    rig.start({name: numbers})
    (shown,) = rig.call(GetParameters, names=[name]).values
    assert list(shown.double_array_value) == numbers
    assert rig.set({name: numbers}).successful  # as when its dump is loaded


def test_every_measure_is_offered(node):
    offered = re.findall(r"\w+", node.describe_parameter("measure").additional_constraints)
    assert set(MEASURES) <= set(offered)


def test_inputs_can_be_renamed_while_unconfigured(node):
    assert change(node, {"inputs": ["left"], "input.left.topic": "/port"}).successful
    assert not node.has_parameter("input.tracks.topic")
    assert change(node, {"input.left.weight": 2}).successful
    node.trigger_configure()
    assert "/port" in [subscription.topic_name for subscription in node.subscriptions]


def test_a_change_at_run_time_moves_the_output(rig):
    a, b = rig.publisher("a"), rig.publisher("b")
    rig.start(TWO_INPUTS)

    def publish():
        a.publish(mixture(time.time_ns(), 0))
        b.publish(mixture(time.time_ns(), 2, deviation=3.0))

    rig.until_fused(1, deviation=2.0, meanwhile=publish)
    assert rig.set({"measure": "FKL", "input.b.weight": 3}).successful
    matched = [0.25 * 1 + 0.75 * 9 + 0.25 * 0.75 * 2**2, 0, 0, 0.25 * 1 + 0.75 * 9]
    rig.until(lambda: list(rig.fused[-1].covariances) == pytest.approx(matched), publish)
    assert list(rig.fused[-1].means) == pytest.approx([1.5, 0])
