"""A cycle into outgoing messages, by the names that `output_topic` turns into topics."""

from __future__ import annotations

from gauss_bary_ros.fusion import NATIVE_TYPES, Cycle, Settings

from ._header import Values, header_values
from ._mixture import mixture_values
from ._objects._writing import objects_values
from ._odometry import odometry_values
from ._pose import pose_values, transform_values
from ._report import provenance_values, report_values


def output_topic(name: str, node: str = "~") -> str:
    """Return the topic of an output: under the node's name, unless it is absolute."""
    return name if name.startswith("/") else f"{node}/{name}"


def output_types(settings: Settings) -> dict[str, str]:
    """Return the message type of each topic that a node with these settings publishes."""
    types = {
        "fused": NATIVE_TYPES["mixture"],
        "report": "gauss_bary_ros/msg/FusionReport",
        "provenance": "gauss_bary_ros/msg/Provenance",
    }
    if settings.mode == "barycenter":
        types |= {name: NATIVE_TYPES[name] for name in ("odometry", "pose")}
    if settings.objects_type:
        types["objects"] = settings.objects_type
    if settings.publish_tf:
        types["/tf"] = "tf2_msgs/msg/TFMessage"
    return types


def outputs(cycle: Cycle, settings: Settings) -> dict[str, Values]:
    """Return the messages to publish. A pose cannot say "nothing", so then there is none."""
    messages = {"fused": mixture_values(cycle.fused), "report": report_values(cycle, settings)}
    header = header_values(cycle.stamp, cycle.fused.frame)
    if cycle.provenance:
        messages["provenance"] = provenance_values(cycle.provenance, header)
    if settings.mode == "barycenter" and len(cycle.fused) and "~/pose" not in cycle.lacking_fields:
        messages["odometry"] = odometry_values(cycle.fused, settings.child_frame)
        messages["pose"] = pose_values(cycle.fused)
    if settings.objects_type:
        messages["objects"] = objects_values(cycle, settings, header)
    if cycle.transform:
        messages["/tf"] = transform_values(cycle.transform)
    return messages
