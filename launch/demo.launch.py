"""The node beside three simulated trackers: ros2 launch gauss_bary_ros demo.launch.py rviz:=true"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, Shutdown
from launch_ros.actions import Node


def generate_launch_description():
    return LaunchDescription(
        [
            IncludeLaunchDescription(str(Path(__file__).with_name("fusion.launch.py"))),
            Node(package="gauss_bary_ros", executable="simulated_trackers", on_exit=Shutdown()),
        ]
    )
