import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from ros_rig import CONFIG, mixture

from gauss_bary_ros.fusion import Settings
from gauss_bary_ros.replay import _scenario
from gauss_bary_ros.ros._node import FusionNode


def test_multi_sensor_has_the_settings_of_the_simulated_scene(rig):
    arguments = ["--ros-args", "--params-file", str(CONFIG / "multi_sensor.yaml")]
    node = FusionNode(context=rig.context, cli_args=arguments)
    node.destroy_node()
    scene = Settings.from_parameters(_scenario.parameters())
    assert (node.settings.inputs, node.settings.process_noise) == (
        scene.inputs,
        scene.process_noise,
    )


def test_phd_reduction_keeps_mass_and_mean(rig):
    phd = rig.publisher("/phd/intensity")
    rig.start(None, "--params-file", CONFIG / "phd_reduction.yaml")

    def publish():
        message = mixture(time.time_ns(), *range(101))
        message.ids = []
        phd.publish(message)

    reduced = rig.until(lambda: [message for message in rig.fused if message.weights], publish)[0]
    assert len(reduced.weights) == 20
    assert sum(reduced.weights) == pytest.approx(0.9 * 101)
    assert np.average(reduced.means[::2], weights=reduced.weights) == pytest.approx(50)


def test_redundant_localisers_take_the_sharp_axis_of_each(rig):
    amcl = rig.publisher("/amcl_pose", PoseWithCovarianceStamped)
    gnss = rig.publisher("/odometry/gps", Odometry)
    odometry = rig.listen("/gauss_bary/odometry", Odometry)
    poses = rig.listen("/gauss_bary/pose", PoseWithCovarianceStamped)
    config = ("--params-file", CONFIG / "redundant_localisers.yaml")
    rig.start(None, *config, "-p", "process_noise:=0")

    def publish():
        for publisher, place, variances in ((amcl, 0.0, [1, 9]), (gnss, 1.0, [9, 1])):
            message = publisher.msg_type()
            message.header = mixture(time.time_ns()).header
            message.pose.pose.position.x = message.pose.pose.position.y = place
            message.pose.covariance = np.diag([*variances, 0, 0, 0, 0.0]).ravel()
            publisher.publish(message)

    def intersected(heard):
        # By symmetry the weights are equal, so each axis has an information of (1 + 1/9) / 2.
        pose = heard[-1].pose
        found = (pose.pose.position.x, pose.pose.position.y, pose.covariance[0], pose.covariance[7])
        return found == pytest.approx((0.1, 0.9, 1.8, 1.8), abs=1e-3)

    rig.until(lambda: odometry and poses and intersected(odometry) and intersected(poses), publish)
    assert odometry[-1].child_frame_id == "base_link"
