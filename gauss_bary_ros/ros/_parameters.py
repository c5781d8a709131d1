"""The engine's settings as ROS parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from gauss_bary_ros.fusion import Declaration, Settings, declarations, input_names


def parameter_values(settings: Settings) -> dict[str, Any]:
    """Return the settings as ROS shows them. A file cannot hold an empty array, so that is ""."""
    arrays = {name: list(numbers) or "" for name, numbers in _arrays(settings).items()}
    return settings.parameters() | arrays


def declare(node: Node, settings: Settings) -> None:
    """Declare each setting with its value, description and range."""
    values, arrays = parameter_values(settings), _arrays(settings)
    known = declarations(values["inputs"])
    entries = [
        (name, value, _descriptor(known[name], dynamic_typing=name in arrays))
        for name, value in values.items()
    ]
    node.declare_parameters("", entries, ignore_override=True)


def with_any_changes(settings: Settings, changes: Mapping[str, object]) -> Settings:
    """Return the settings of an unconfigured node after `changes`, which may rename its inputs."""
    before = settings.as_given()
    remaining = declarations(input_names({**before, **changes}))
    kept = {name: value for name, value in before.items() if name in remaining}
    return Settings.from_parameters({**kept, **changes})


def _arrays(settings: Settings) -> dict[str, tuple[float, ...]]:
    return {"datum": settings.datum_place, "ego_footprint": settings.ego_limits}


def _descriptor(declaration: Declaration, *, dynamic_typing: bool) -> ParameterDescriptor:
    # None is read_only: all can change while unconfigured, and a dump has to load again.
    constraints = [] if declaration.live else ["Changes only while the node is unconfigured."]
    if declaration.choices:
        constraints.insert(0, f"One of {', '.join(declaration.choices)}.")
    descriptor = ParameterDescriptor(
        description=declaration.meaning,
        additional_constraints=" ".join(constraints),
        dynamic_typing=dynamic_typing,
    )
    if declaration.bounds:
        low, high = map(declaration.kind, declaration.bounds)
        if declaration.kind is int:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
