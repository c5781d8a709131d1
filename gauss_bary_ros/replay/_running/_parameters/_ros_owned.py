"""The parameters that `rclpy` itself reads. They leave a replay alone, but can stop the node."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ._release import is_humble, may_be_humble

_CHOICES = {
    "history": ("keep_last", "keep_all"),
    "reliability": ("reliable", "best_effort", "best_available"),
    "durability": ("volatile", "transient_local", "best_available"),
    "liveliness": ("automatic", "manual_by_topic", "best_available"),
}
_COUNTS = {
    "subscription": ("depth", "deadline", "liveliness_lease_duration"),
    "publisher": ("depth", "deadline", "liveliness_lease_duration", "lifespan"),
}


def ros_refusal(values: Mapping[str, Any], topics: Mapping[str, list[str]]) -> str:
    """Why `rclpy` refuses these values; empty if it does not.

    `topics` are the node's, under `subscription` and `publisher`. Overrides of others are not read.
    """
    return next(_refusals(values, topics), "")


def _refusals(values: Mapping[str, Any], topics: Mapping[str, list[str]]) -> Iterator[str]:
    flags = ["use_sim_time"] if is_humble() else ["use_sim_time", "start_type_description_service"]
    endpoints = [(role, topic) for role, names in topics.items() for topic in names]
    for role, topic in endpoints:
        prefix = f"qos_overrides.{topic}.{role}."
        flags.append(f"{prefix}avoid_ros_namespace_conventions")
        for policy, choices in _CHOICES.items():
            value, allowed = values.get(prefix + policy, choices[0]), [*choices, "system_default"]
            if str(value).lower() not in allowed:
                yield f"{prefix}{policy} is {value!r}; write one of {', '.join(allowed)}"
            elif str(value).lower() == "best_available" and may_be_humble():
                yield f"{prefix}{policy} is {value!r}, which Humble lacks; write {choices[0]}"
        for policy in _COUNTS[role]:
            value = values.get(prefix + policy, 0)
            if type(value) is not int or (policy == "depth" and value < 0):
                yield f"{prefix}{policy} is {value!r}; write a whole number, 0 or more"
    for name in flags:
        if not isinstance(value := values.get(name, False), bool):
            launch = ", unless a launch file substitutes it" if "$(" in str(value) else ""
            yield f"{name} is {value!r}; write true or false without quotes{launch}"
