"""Connects the node's settings to the topics of a bag."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gauss_bary_ros.fusion import Estimate, InputSettings, Settings, SettingsError
from gauss_bary_ros.messages import (
    EGO_ODOMETRY_TYPE,
    INPUT_TYPES,
    check_input,
    output_topic,
    output_types,
    read_fix,
    read_objects,
    ros_type_of,
)

from .._bags._bag import Bag, StrPath
from .._bags._types import MIXTURE, REPORT, TRANSFORMS, fields_of
from .._errors import ReplayError
from ._parameters._document import DEFAULT_NODE
from ._parameters._reading import read_parameter_file, unlisted_inputs
from ._parameters._ros_owned import ros_refusal

READERS = {input_type.ros_type: input_type.read for input_type in INPUT_TYPES.values()}
OBJECT_LISTS = [row.ros_type for row in INPUT_TYPES.values() if row.is_object_list]
TYPE_SETTINGS = {row.ros_type: setting for setting, row in INPUT_TYPES.items()}
"""The value of `input.NAME.type` for each ROS type that needs no map."""
_CUSTOM_KEY = "gauss_bary_replay"
_OUTPUTS = ("fused", "report", "objects", "odometry", "pose")


@dataclass(frozen=True)
class Wiring:
    """Settings whose topics are all absolute and in the bag."""

    settings: Settings
    transforms: tuple[str, ...]
    notes: tuple[str, ...] = ()
    """What was chosen on the user's behalf."""
    node: str = DEFAULT_NODE
    truth: str = ""
    """The topic of the true objects, if there is one."""
    has_own_broadcast: bool = False
    """Whether the link of `publish_tf` in the bag is taken for that of the recorded node."""

    @property
    def input_topics(self) -> list[str]:
        return [source.topic for source in self.settings.inputs]

    @property
    def topics(self) -> list[str]:
        """All that the engine listens to."""
        return [*self.input_topics, *self.transforms, *filter(None, [self.settings.ego_odometry])]

    def read(self, topic: str, ros_type: str, message: Any) -> Estimate:
        """The estimate in a message of an output or the truth, unchecked."""
        if TYPE_SETTINGS.get(ros_type) == "navsat_fix":
            return read_fix(message, self.settings)
        source = _describing(topic, ros_type, self.settings.inputs)
        return read_objects(source, message) if source else READERS[ros_type](message)


def wire(
    bag: Bag,
    params: StrPath | None = None,
    overrides: Mapping[str, object] | None = None,
    node: str | None = None,
    truth: str | None = "",
) -> Wiring:
    """Read the parameter file and the overrides, and find their topics and the truth in the bag.

    If they name no inputs, the bag's `candidate_inputs` are taken.
    """
    node = node and absolute(node)
    in_file: dict[str, Any] = {}
    refusal = ""
    if params is not None:
        node, in_file, refusal = read_parameter_file(Path(params), node)
        refusal = refusal or unlisted_inputs(in_file, overrides or {})
    node = node or DEFAULT_NODE
    parameters = {**in_file, **(overrides or {})}

    notes: tuple[str, ...] = ()
    # A file without `inputs` can still mean the node's one default input.
    has_default_input = params is not None and _resolve("tracks", node) in bag.types
    if not (has_default_input or parameters.keys() & {"inputs", "input.tracks.topic"}):
        found = input_names(candidate_inputs(bag, truth))
        if not found:
            raise bag.error(
                "no topic has mixtures or a known object list; name the inputs with --params,"
                " in a file that `gauss-bary init` writes"
            )
        parameters = {**input_parameters(bag, found), **parameters}
        chosen = ", ".join(f"{name} = {topic}" for name, topic in found.items())
        notes = (f"no inputs were named, so these topics are used: {chosen}",)

    for source in _settings(parameters).inputs:
        topic = parameters[f"input.{source.name}.topic"] = _resolve(source.topic, node)
        bag.require(topic, ros_type_of(source), _advice(bag, source.name, topic))
        check_layout(bag, source)
    if topic := _settings(parameters).ego_odometry:
        topic = parameters["ego_odometry"] = _resolve(topic, node)
        bag.require(topic, EGO_ODOMETRY_TYPE, "; correct ego_odometry")
    settings = _settings(parameters)
    truth = find_truth(bag, truth, settings.inputs)
    has_broadcast = settings.publish_tf and any(f"{node}/{own}" in bag.types for own in _OUTPUTS)
    wiring = Wiring(settings, _transform_topics(bag, node), notes, node, truth, has_broadcast)
    if refusal := refusal or ros_refusal(in_file, _topics_of_the_node(wiring)):
        bag.warn(f"the node will not start with {params} on the vehicle: {refusal}")
    return wiring


def _topics_of_the_node(wiring: Wiring) -> dict[str, list[str]]:
    names = [*output_types(wiring.settings), "markers"]
    outputs = [output_topic(name, wiring.node) for name in names]
    return {
        "subscription": [*wiring.topics, "/tf", "/tf_static"],
        "publisher": [*outputs, "/diagnostics"],
    }


def check_layout(bag: Bag, source: InputSettings) -> None:
    """Raise unless the input's type, as the bag defines it, has the fields that are read."""
    try:
        check_input(source, partial(fields_of, store=bag.typestore(ros_type_of(source))))
    except SettingsError as error:
        raise ReplayError(str(error)) from None


def readable(bag: Bag, topic: str) -> str:
    """`topic`, once it is certain that `READERS` can read its messages as the bag defines them."""
    try:
        check_layout(bag, InputSettings("NAME", type=TYPE_SETTINGS[bag.types[topic]]))
    except ReplayError as error:
        raise ReplayError(f"{bag.path}: {topic} has another layout than usual: {error}") from None
    return topic


def absolute(topic: str) -> str:
    return "/" + topic.strip("/")


def _is_truth(topic: str) -> bool:
    return "truth" in topic.lower()


def find_truth(bag: Bag, topic: str | None, sources: Sequence[InputSettings] = ()) -> str:
    """The topic that the user named, or else the only one with "truth" in its name, or empty."""
    described = [name for name, kind in bag.types.items() if _describing(name, kind, sources)]
    usable = [name for name, kind in bag.types.items() if kind in READERS or name in described]
    if topic is None:
        named = [name for name in usable if _is_truth(name)]
        topic = named[0] if len(named) == 1 else ""
    elif topic and not (absolute(topic) in usable and bag.counts[absolute(topic)]):
        raise bag.error(
            f"--truth {topic} is not a topic with mixtures, objects or poses; for another kind of "
            "object list, add an input on it with a map and a weight of 0"
        )
    topic = topic and absolute(topic)
    return readable(bag, topic) if topic and topic not in described else topic


def _describing(
    topic: str, ros_type: str, sources: Sequence[InputSettings]
) -> InputSettings | None:
    """The input whose map reads a topic: its own or, for a type that needs one, any of the type."""
    lists = [source for source in sources if source.is_object_list and source.type == ros_type]
    own = [source for source in lists if source.topic == topic]
    return next(iter(own if own or ros_type in READERS else lists), None)


def fused_topics(bag: Bag, node: str | None = None) -> list[str]:
    """The topics that hold a fusion node's output, or only the likeliest if one stands out."""
    if node := node or replay_details(bag).get("node"):
        return [topic for topic in bag.topics_of(MIXTURE) if topic == f"{absolute(node)}/fused"]
    topics = [topic for topic in bag.topics_of(MIXTURE) if topic.endswith("/fused")]
    return [topic for topic in topics if topic == f"{DEFAULT_NODE}/fused"] or topics


def candidate_inputs(bag: Bag, truth: str | None) -> list[str]:
    """The bag's mixture topics or, if it has none, its object lists."""
    return sensor_topics(bag, [MIXTURE], truth) or sensor_topics(bag, OBJECT_LISTS, truth)


def sensor_topics(bag: Bag, ros_types: Collection[str], truth: str | None) -> list[str]:
    """The topics of these types that are neither a fusion node's output nor the truth."""
    nodes = {topic.rpartition("/")[0] for topic in (*bag.topics_of(REPORT), *fused_topics(bag))}
    taken = {absolute(truth or ""), *(f"{node}/{name}" for node in nodes for name in _OUTPUTS)}
    return [
        topic
        for topic, ros_type in bag.types.items()
        if ros_type in ros_types and not (topic in taken or _is_truth(topic))
    ]


def input_names(topics: list[str]) -> dict[str, str]:
    """Each topic under a name that an input can have."""
    named: dict[str, str] = {}
    for topic in topics:
        name = "_".join(re.findall("[A-Za-z0-9]+", topic.removesuffix("/tracks") or topic))
        named[name if name[:1].isalpha() and name not in named else f"input_{len(named)}"] = topic
    return named


def input_parameters(bag: Bag, topics: Mapping[str, str]) -> dict[str, Any]:
    """The parameters that make inputs of these topics, by name."""
    parameters: dict[str, Any] = {"inputs": list(topics)}
    for name, topic in topics.items():
        parameters[f"input.{name}.topic"] = topic
        parameters[f"input.{name}.type"] = TYPE_SETTINGS[bag.types[topic]]
    return parameters


def describe_replay(wiring: Wiring, node: str, **timing: object) -> dict[str, str]:
    """The custom data with which an output bag says how it was made."""
    details = {
        "node": node,
        **timing,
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


def _advice(bag: Bag, name: str, topic: str) -> str:
    if kind := TYPE_SETTINGS.get(bag.types.get(topic, "")):
        return f"; set input.{name}.type to {kind}"
    mapped = f", or set input.{name}.type to that and describe it under input.{name}.map"
    return f"; correct input.{name}.topic" + (mapped if topic in bag.types else "")


def _transform_topics(bag: Bag, node: str) -> tuple[str, ...]:
    """/tf and /tf_static, or else those in the node's namespace, to which robots remap them."""
    topics: list[str] = []
    for name in ("tf", "tf_static"):
        choices = (f"/{name}", _resolve(name, node))
        topics += [topic for topic in choices if bag.types.get(topic) == TRANSFORMS][:1]
    return tuple(topics)
