"""Replay's reading of a parameter file, beside that of a real node."""

import random

import pytest
import rclpy
import yaml

from gauss_bary_ros.replay._running._parameters._document import LOADER, matches
from gauss_bary_ros.replay._running._parameters._rcl import RclError, rcl_sections
from gauss_bary_ros.replay._running._parameters._scalars import spelled
from gauss_bary_ros.ros._node import FusionNode

NODE = "/car/gauss_bary"
WORDS = (
    "y Y n N yes Yes yEs NO on ON Off true True TRUE tRue false 0 -0 +5 5 010 08 0x1F 0x 0o7 0b1 "
    "1_000 1:30 9223372036854775807 9223372036854775808 -9223372036854775808 5. .5 -.5e1 1e-6 1E3 "
    "1e 1e999 1e-999 1e-310 0e999 0x1p3 0x.8 .inf -.inf +.INF .iNf .nan -.nan inf -Infinity NaN "
    "~ null map a.b 2024-13-01 'y' \"5\" '' Größe"
)
SCALARS = [*WORDS.split(), "!!str 5", "!!float 5", "!!int '5'", "&mark 5", "two words", ""]
SECTIONS = [
    *["/**", "/**", "**", "/*", "/*/*", "/car/*", "/**/gauss_bary", "gauss_bary", "other"],
    *[NODE, NODE, NODE[1:], f"{NODE}/", "car: gauss_bary", "/car/: gauss_bary", "/**: gauss_bary"],
    *["car: /gauss_bary", "fleet: car/a", "my-node", "/car/gauss*", "2d"],
]


@pytest.fixture
def rcl(rig):
    """What a node gets from a file with this text; None if it cannot be made."""

    def read(text):
        (rig.folder / "params.yaml").write_text(text, encoding="utf-8")
        try:
            node = rclpy.create_node(
                "gauss_bary",
                namespace="/car",
                context=rig.context,
                cli_args=["--ros-args", "--params-file", str(rig.folder / "params.yaml")],
                enable_rosout=False,
                start_parameter_services=False,
            )
        except RuntimeError:
            return None
        values = {name: entry.value for name, entry in node._parameter_overrides.items()}
        node.destroy_node()
        return values

    return read


def ours(text):
    try:
        sections = rcl_sections(yaml.parse(text, LOADER))
    except RclError:
        return None
    applying = [values for pattern, values in sections.items() if matches(pattern, NODE)]
    return {name: value for values in applying for name, value in values.items()}


def typed(values):
    """So that 1, 1.0 and True differ, and NaN equals itself."""
    return values and {name: repr(value) for name, value in values.items()}


def random_parameters(rng, indent):
    for _ in range(rng.randint(1, 3)):
        key = f"{indent}{rng.choice(['a', 'b', 'c', 'a.b'])}:"
        if rng.random() < 0.3 and len(indent) < 10:
            yield key
            yield from random_parameters(rng, indent + "  ")
        else:
            usual = ["1", "2", "2.5", "3.5", "n", "text", "[1, 2]", "[p, q]", "4\t# tab"]
            odd = ["[]", "{}", "[1, 2.0]", "[[1], [2]]", "[{c: 1}]", "", "*mark"]
            yield f"{key} {rng.choice(odd if rng.random() < 0.06 else usual)}"


def random_file(rng):
    lines = ["first: {ros__parameters: {a: &mark 1}}"]
    for _ in range(rng.randint(1, 3)):
        name = rng.choice(SECTIONS[:-3] if rng.random() < 0.9 else SECTIONS)
        keys = [*(f"'{key}'" for key in name.split(": ")), "ros__parameters"]
        lines += [f"{'  ' * depth}{key}:" for depth, key in enumerate(keys)]
        lines += random_parameters(rng, "  " * len(keys))
        lines += ["---"] * (rng.random() < 0.1)
    return "\n".join(lines)


def test_every_spelling_has_the_same_type_and_value(rcl):
    lines = [f"    value_{k}: {scalar}\n" for k, scalar in enumerate(SCALARS)]
    start = "/**:\n  ros__parameters:\n"
    text = "".join([start, *lines[:-1], "    folded: >-\n      5\n"])
    assert typed(ours(text)) == typed(rcl(text))
    assert len(ours(text)) == len(SCALARS)
    assert ours(start + lines[-1]) is rcl(start + lines[-1]) is None


def test_generated_files_are_refused_alike_or_give_the_same_values(rcl):
    rng = random.Random(0)
    outcomes = []
    for _ in range(300):
        text = random_file(rng)
        outcomes.append(rcl(text))
        assert typed(ours(text)) == typed(outcomes[-1]), text
    assert outcomes.count(None) > 30
    assert sum(map(bool, outcomes)) > 100


def test_the_node_reads_what_replay_writes(rcl):
    values = {f"text_{k}": scalar for k, scalar in enumerate([*SCALARS, "a\nb\x7f: #\\"])}
    values |= {"small": 1e-6, "whole": 2.0, "count": 2, "flag": False, "input.a.b": ["x", "y"]}
    lines = "".join(f"    {name}: {spelled(value)}\n" for name, value in values.items())
    assert typed(rcl(f"/**:\n  ros__parameters:\n{lines}")) == typed(values)


def starts(rig, path):
    node = None
    try:
        node = FusionNode(context=rig.context, cli_args=["--ros-args", "--params-file", str(path)])
        node._configure()
    except Exception:
        return False
    finally:
        if node:
            node._release()
            node.destroy_node()
    return True


def test_replay_warns_of_just_those_values_of_ros_own_parameters_that_stop_the_node(rig):
    pytest.importorskip("rosbags.rosbag2")
    from gauss_bary_ros.replay import replay, simulate

    flags = ["false", '"true"', "1", "$(var use_sim_time)"]
    policies = [
        *(f"reliability: {value}" for value in ("besteffort", "BEST_EFFORT", "system_default", 1)),
        *(f"depth: {value}" for value in ("5", "5.0", "-1", "true")),
        *("history: keep_all", "history: all", "durability: volatile", "durability: latched"),
        *("liveliness: automatic", "liveliness: manual", "deadline: 1000000", "deadline: 0.1"),
        *("deadline: -1", "lifespan: 0.1", "avoid_ros_namespace_conventions: 0", "speed: 0.1"),
    ]
    endpoints = ["/tf_static.subscription", "/lidar/tracks.subscription", "/other.subscription"]
    endpoints += ["/gauss_bary/markers.publisher", "/diagnostics.publisher", "/tf.publisher"]
    lines = [
        *(f"use_sim_time: {flag}" for flag in flags),
        *(f"qos_overrides./tf.subscription.{policy}" for policy in policies),
        *(f"qos_overrides.{endpoint}.depth: 5.0" for endpoint in endpoints),
        "qos_overrides./gauss_bary/fused.publisher.lifespan: 0.1",
        "start_type_description_service: 0",
    ]
    bag, path = simulate(rig.folder / "drive", duration=0.3).parent, rig.folder / "params.yaml"
    inputs = "    inputs: [a]\n    input.a.topic: /lidar/tracks\n"
    started, unwarned = {}, {}
    for line in lines:
        path.write_text(f"/**:\n  ros__parameters:\n{inputs}    {line}\n")
        warnings = replay(bag, rig.folder / "out", path, force=True).warnings
        started[line], unwarned[line] = starts(rig, path), "will not start" not in str(warnings)
    assert unwarned == started
    assert 10 <= sum(started.values()) <= len(lines) - 10
