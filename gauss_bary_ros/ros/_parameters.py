"""The engine's settings as ROS parameters."""

from __future__ import annotations

from collections.abc import Mapping

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from gauss_bary_ros.fusion import Declaration, Settings, declarations, input_names


def declare(node: Node, settings: Settings) -> None:
    """Declare each setting with its value, description and range."""
    values = settings.parameters()
    known = declarations(values["inputs"])
    entries = [(name, value, _descriptor(known[name])) for name, value in values.items()]
    node.declare_parameters("", entries, ignore_override=True)


def with_any_changes(settings: Settings, changes: Mapping[str, object]) -> Settings:
    """Return the settings of an unconfigured node after `changes`, which may rename its inputs."""
    before = settings.as_given()
    remaining = declarations(input_names({**before, **changes}))
    kept = {name: value for name, value in before.items() if name in remaining}
    return Settings.from_parameters({**kept, **changes})


def _descriptor(declaration: Declaration) -> ParameterDescriptor:
    # None is read_only: all can change while unconfigured, and a dump has to load again.
    constraints = [] if declaration.live else ["Changes only while the node is unconfigured."]
    if declaration.choices:
        constraints.insert(0, f"One of {', '.join(declaration.choices)}.")
    descriptor = ParameterDescriptor(
        description=declaration.meaning, additional_constraints=" ".join(constraints)
    )
    if declaration.bounds:
        low, high = map(declaration.kind, declaration.bounds)
        if declaration.kind is int:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
