"""A launch_testing test of fusion.launch.py. Run it with `launch_test`, or through pytest."""

import tempfile
import time
import unittest
from pathlib import Path

from ament_index_python import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing import asserts, post_shutdown_test
from launch_testing.actions import ReadyToTest
from ros_rig import Rig, mixture


def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    rig = Rig(Path(folder.name))  # Before the launch, which then inherits its DDS domain.
    rig.enter_context(folder)
    file = get_package_share_path("gauss_bary_ros") / "launch" / "fusion.launch.py"
    include = IncludeLaunchDescription(str(file), launch_arguments=[("namespace", "front")])
    return LaunchDescription([include, ReadyToTest()]), {"rig": rig}


class WhileRunning(unittest.TestCase):
    def test_it_fuses_in_its_namespace_with_the_example_parameters(self, rig):
        with rig:
            lidar, fused = rig.publisher("/lidar/tracks"), rig.listen("/front/gauss_bary/fused")
            rig.until(
                lambda: fused and fused[-1].weights,
                lambda: lidar.publish(mixture(time.time_ns(), 5)),
            )
            self.assertEqual(list(fused[-1].means), [5, 0])


@post_shutdown_test()
class Afterwards(unittest.TestCase):
    def test_it_exits_with_zero(self, proc_info):
        asserts.assertExitCodes(proc_info)
