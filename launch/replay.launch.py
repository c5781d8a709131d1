"""The node on a bag's time: ros2 launch gauss_bary_ros replay.launch.py bag:=BAG"""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.substitutions import LaunchConfiguration

from launch import LaunchDescription


def generate_launch_description():
    play = ["ros2", "bag", "play", LaunchConfiguration("bag")]
    # The delay lets the node start and be discovered before the first message.
    options = ["--clock", "200", "--delay", "3", "--rate", LaunchConfiguration("speed")]
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The recording to play."),
            DeclareLaunchArgument("speed", default_value="1.0", description="1 is real time."),
            IncludeLaunchDescription(
                str(Path(__file__).with_name("fusion.launch.py")),
                launch_arguments=[("use_sim_time", "true")],
            ),
            ExecuteProcess(cmd=[*play, *options], output="screen", on_exit=Shutdown()),
        ]
    )
