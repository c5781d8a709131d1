"""The node on a bag's time: ros2 launch gauss_bary_ros replay.launch.py bag:=BAG"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from gauss_bary_ros.ros._launching._actions import node_arguments, replay


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The recording to play."),
            DeclareLaunchArgument("speed", default_value="1.0", description="1 is real time."),
            *node_arguments(),
            OpaqueFunction(function=replay),
        ]
    )
