"""The actions of the launch files. This is the only module that needs `launch` and rosbag2.

Whatever can fail is tried before the first action is returned: when `launch` meets an error while
a process is starting, it leaves that process running.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_path, has_resource
from launch import Action, LaunchContext
from launch.actions import DeclareLaunchArgument, ExecuteProcess, RegisterEventHandler, Shutdown
from launch.conditions import IfCondition
from launch.event_handlers import OnProcessStart
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from ._commands import LaunchError, full_name, play_command, unreadable_bag

_CONFIG = get_package_share_path("gauss_bary_ros") / "config"

_ARGUMENTS = {
    "params_file": (str(_CONFIG / "multi_sensor.yaml"), "The node's parameter file."),
    "namespace": ("", "Namespace of the node and of its relative topics."),
    "name": ("gauss_bary", "Name of the node."),
    "use_sim_time": ("", "true follows /clock. Empty leaves it to the parameter file."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
    "respawn": ("false", "Whether to start the node again if it ends."),
    "rviz": ("false", "Whether to show the markers in RViz."),
}


def node_arguments() -> list[Action]:
    """Declare the arguments that every launch file takes."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in _ARGUMENTS.items()
    ]


def fusion(context: LaunchContext) -> list[Action]:
    """Start the node, and RViz if asked."""
    clock = {}
    if _text(context, "use_sim_time"):
        clock["use_sim_time"] = _flag(context, "use_sim_time")
    return [_node(context, clock), *_rviz(context, clock)]


def replay(context: LaunchContext) -> list[Action]:
    """Start the node and a paused player, and let `start_replay` set both going."""
    bag, clock = _path(context, "bag"), {"use_sim_time": True}
    play = play_command(bag, _message_counts(bag), _text(context, "speed"), _node_name(context))
    on_exit = None if _flag(context, "respawn") else _end
    node = _node(context, clock | {"autostart": False}, on_exit=on_exit)

    def start_replay(*_: object) -> Action:
        return Node(
            package="gauss_bary_ros",
            executable="start_replay",
            arguments=[_node_name(context)],
            output="screen",
            on_exit=_end_on_failure,
        )

    return [
        RegisterEventHandler(OnProcessStart(target_action=node, on_start=start_replay)),
        node,
        ExecuteProcess(cmd=play, name="player", output="screen", on_exit=_end),
        *_rviz(context, clock),
    ]


def _node(context: LaunchContext, overrides: Mapping[str, bool], on_exit: Any = None) -> Node:
    # launch_ros would go on without a file that is missing; as a ROS argument, that is an error.
    file = ["--params-file", str(_path(context, "params_file"))]
    return Node(
        package="gauss_bary_ros",
        executable="fusion_node",
        name=_text(context, "name"),
        namespace=_text(context, "namespace"),
        ros_arguments=[*file, "--log-level", _text(context, "log_level")],
        parameters=[overrides] if overrides else [],
        respawn=_flag(context, "respawn"),
        respawn_delay=1.0,
        output="screen",
        on_exit=on_exit,
    )


def _rviz(context: LaunchContext, clock: Mapping[str, bool]) -> list[Node]:
    if not _flag(context, "rviz"):
        return []
    if not has_resource("packages", "rviz2"):
        raise LaunchError(
            "RViz is not installed: sudo apt install ros-$ROS_DISTRO-rviz2, or leave out rviz:=true"
        )
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(_CONFIG / "fusion.rviz")],
        parameters=[clock] if clock else [],
        remappings=[("/gauss_bary/markers", f"{_node_name(context)}/markers")],
    )
    return [rviz]


def _message_counts(bag: Path) -> dict[str, int]:
    import rosbag2_py  # Only replay needs it.

    readers = rosbag2_py.get_registered_readers()
    try:
        metadata = rosbag2_py.Info().read_metadata(str(bag), "")
    except RuntimeError as error:
        raise unreadable_bag(bag, str(error), readers) from None
    if metadata.storage_identifier not in readers:
        raise unreadable_bag(bag, f"no plug-in reads {metadata.storage_identifier}", readers)
    topics = metadata.topics_with_message_count
    return {topic.topic_metadata.name: topic.message_count for topic in topics}


def _end(event: Any, context: LaunchContext) -> Action:
    _end_on_failure(event, context)
    return Shutdown()


def _end_on_failure(event: Any, context: LaunchContext) -> None:
    """Only an exception makes `ros2 launch` exit with 1."""
    if event.returncode and not context.is_shutdown:
        raise LaunchError(f"{event.process_name} failed, so the replay ends")


def _node_name(context: LaunchContext) -> str:
    pushed = context.launch_configurations.get("ros_namespace", "")
    return full_name(pushed, _text(context, "namespace"), _text(context, "name"))


def _text(context: LaunchContext, argument: str) -> str:
    return str(LaunchConfiguration(argument).perform(context))


def _flag(context: LaunchContext, argument: str) -> bool:
    return bool(IfCondition(_text(context, argument)).evaluate(context))


def _path(context: LaunchContext, argument: str) -> Path:
    """The shell leaves the ~ of `name:=~/file` alone."""
    return Path(_text(context, argument)).expanduser()
