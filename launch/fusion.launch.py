"""The node on a vehicle: ros2 launch gauss_bary_ros fusion.launch.py params_file:=FILE"""

from ament_index_python import get_package_share_path
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription

CONFIG = get_package_share_path("gauss_bary_ros") / "config"

ARGUMENTS = {
    "params_file": (str(CONFIG / "multi_sensor.yaml"), "The node's parameter file."),
    "namespace": ("", "Namespace of the node and of its relative topics."),
    "name": ("gauss_bary", "Name of the node."),
    "use_sim_time": ("", "true follows /clock. Empty leaves it to the parameter file."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
    "respawn": ("false", "Whether to start the node again if it ends."),
    "rviz": ("false", "Whether to show the markers in RViz."),
}


def nodes(context):
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    # launch_ros would go on without a file that is missing; as a ROS argument, that is an error.
    options = ["--params-file", given["params_file"], "--log-level", given["log_level"]]
    clock = []
    if given["use_sim_time"]:
        clock = [{"use_sim_time": IfCondition(given["use_sim_time"]).evaluate(context)}]
    markers = "/".join(["", *filter(None, given["namespace"].split("/")), given["name"], "markers"])
    return [
        Node(
            package="gauss_bary_ros",
            executable="fusion_node",
            name=given["name"],
            namespace=given["namespace"],
            ros_arguments=options,
            parameters=clock,
            respawn=IfCondition(given["respawn"]).evaluate(context),
            respawn_delay=1.0,
            output="screen",
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(CONFIG / "fusion.rviz")],
            parameters=clock,
            remappings=[("/gauss_bary/markers", markers)],
            condition=IfCondition(given["rviz"]),
        ),
    ]


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=nodes)])
