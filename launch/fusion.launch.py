"""The node on a vehicle: ros2 launch gauss_bary_ros fusion.launch.py params_file:=FILE"""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from gauss_bary_ros.ros._launching._actions import fusion, node_arguments


def generate_launch_description():
    return LaunchDescription([*node_arguments(), OpaqueFunction(function=fusion)])
