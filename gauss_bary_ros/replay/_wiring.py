"""Connects the node's settings to the topics of a bag."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gauss_bary_ros.fusion import NANOSECONDS, Settings, SettingsError
from gauss_bary_ros.messages import INPUT_TYPES

from ._bag import Bag, StrPath
from ._errors import ReplayError
from ._parameter_file import DEFAULT_NODE, read_parameter_file
from ._types import MIXTURE, REPORT, TRANSFORMS

READERS = {input_type.ros_type: input_type.read for input_type in INPUT_TYPES.values()}
_CUSTOM_KEY = "gauss_bary_replay"


@dataclass(frozen=True)
class Wiring:
    """Settings whose topics are all absolute and in the bag."""

    settings: Settings
    transforms: tuple[str, ...]
    notes: tuple[str, ...] = ()
    """What was chosen on the user's behalf."""

    @property
    def input_topics(self) -> list[str]:
        return [source.topic for source in self.settings.inputs]


def wire(
    bag: Bag,
    params: StrPath | None = None,
    overrides: Mapping[str, object] | None = None,
    node: str | None = None,
    truth: str = "",
) -> Wiring:
    """Read the parameter file and the overrides, and find their topics in the bag.

    If they name no inputs, the bag's mixture topics are taken, but for outputs and `truth`.
    """
    node = node and absolute(node)
    parameters: dict[str, Any] = {}
    if params is not None:
        node, parameters = read_parameter_file(Path(params), node)
    node = node or DEFAULT_NODE
    parameters.update(overrides or {})

    notes: tuple[str, ...] = ()
    # A file without `inputs` can still mean the node's one default input.
    has_default_input = params is not None and _resolve("tracks", node) in bag.types
    if not (has_default_input or parameters.keys() & {"inputs", "input.tracks.topic"}):
        found = _name_inputs(bag, candidate_inputs(bag, truth))
        topics = {f"input.{name}.topic": topic for name, topic in found.items()}
        parameters = {"inputs": list(found), **topics, **parameters}
        chosen = ", ".join(f"{name} = {topic}" for name, topic in found.items())
        notes = (f"no inputs were named, so these mixture topics are used: {chosen}",)

    for source in _settings(parameters).inputs:
        topic = parameters[f"input.{source.name}.topic"] = _resolve(source.topic, node)
        bag.require(topic, INPUT_TYPES[source.type].ros_type, _advice(bag, source.name, topic))
        _warn_if_sparse(bag, source.name, topic, source.timeout)
    return Wiring(_settings(parameters), _transform_topics(bag, node), notes)


def absolute(topic: str) -> str:
    return "/" + topic.strip("/")


def _is_truth(topic: str) -> bool:
    return "truth" in topic.lower()


def find_truth(bag: Bag, topic: str | None) -> str:
    """The topic that the user named, or else the only one with "truth" in its name, or empty."""
    usable = [name for name, ros_type in bag.types.items() if ros_type in READERS]
    if topic is None:
        named = [name for name in usable if _is_truth(name)]
        return named[0] if len(named) == 1 else ""
    if not topic:
        return ""
    if absolute(topic) not in usable or not bag.counts[absolute(topic)]:
        raise bag.error(f"--truth {topic} is not a topic with mixtures, odometry or poses")
    return absolute(topic)


def fused_topics(bag: Bag, node: str | None = None) -> list[str]:
    """The topics that hold a fusion node's output, or only the likeliest if one stands out."""
    if node := node or replay_details(bag).get("node"):
        return [topic for topic in bag.topics_of(MIXTURE) if topic == f"{absolute(node)}/fused"]
    topics = [topic for topic in bag.topics_of(MIXTURE) if topic.endswith("/fused")]
    return [topic for topic in topics if topic == f"{DEFAULT_NODE}/fused"] or topics


def candidate_inputs(bag: Bag, truth: str) -> list[str]:
    """The mixture topics that are neither a node's output nor the truth."""
    others = {topic.removesuffix("report") + "fused" for topic in bag.topics_of(REPORT)}
    others |= {*fused_topics(bag), truth}
    return [topic for topic in bag.topics_of(MIXTURE) if not (topic in others or _is_truth(topic))]


def describe_replay(wiring: Wiring, node: str, clock: str) -> dict[str, str]:
    """The custom data with which an output bag says how it was made."""
    details = {
        "node": node,
        "clock": clock,
        "transforms": wiring.transforms,
        "parameters": wiring.settings.parameters(),
    }
    return {_CUSTOM_KEY: json.dumps(details)}


def replay_details(bag: Bag) -> dict[str, Any]:
    """What `describe_replay` wrote; empty for any other bag."""
    try:
        return dict(json.loads(bag.custom_data[_CUSTOM_KEY]))
    except (KeyError, TypeError, ValueError):
        return {}


def _settings(parameters: Mapping[str, object]) -> Settings:
    try:
        return Settings.from_parameters(parameters)
    except SettingsError as error:
        raise ReplayError(str(error)) from None


def _resolve(topic: str, node: str) -> str:
    if topic.startswith("~"):
        return node + topic[1:]
    return topic if topic.startswith("/") else f"{node.rpartition('/')[0]}/{topic}"


def _name_inputs(bag: Bag, topics: list[str]) -> dict[str, str]:
    if not topics:
        examples = [
            f", or try -p mode:=barycenter -p inputs:=a -p input.a.topic:={topic}"
            f" -p input.a.type:={kind}"
            for kind, input_type in INPUT_TYPES.items()
            for topic in bag.topics_of(input_type.ros_type)
            if input_type.ros_type != MIXTURE
        ]
        advice = "name the inputs with --params" + "".join(examples[:1])
        raise bag.error(f"no GaussianMixture topic can serve as an input; {advice}")
    named: dict[str, str] = {}
    for topic in topics:
        name = "_".join(re.findall("[A-Za-z0-9]+", topic.removesuffix("/tracks") or topic))
        named[name if name[:1].isalpha() and name not in named else f"input_{len(named)}"] = topic
    return named


def _advice(bag: Bag, name: str, topic: str) -> str:
    for kind, input_type in INPUT_TYPES.items():
        if bag.types.get(topic) == input_type.ros_type:
            return f"; set input.{name}.type to {kind}"
    return f"; correct input.{name}.topic"


def _warn_if_sparse(bag: Bag, name: str, topic: str, timeout: float) -> None:
    count = bag.counts[topic]
    period = (bag.end - bag.start) / NANOSECONDS / max(count, 1)
    if not count:
        bag.warn(f"{topic} has no messages")
    elif period > timeout:
        bag.warn(
            f"{topic} has a message every {period:.2g} s on average, but each is used for only"
            f" {timeout:g} s; consider raising input.{name}.timeout"
        )


def _transform_topics(bag: Bag, node: str) -> tuple[str, ...]:
    """/tf and /tf_static, or else those in the node's namespace, to which robots remap them."""
    topics: list[str] = []
    for name in ("tf", "tf_static"):
        choices = (f"/{name}", _resolve(name, node))
        topics += [topic for topic in choices if bag.types.get(topic) == TRANSFORMS][:1]
    return tuple(topics)
