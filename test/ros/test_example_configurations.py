import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from ros_rig import CONFIG, mixture

from gauss_bary_ros.fusion import Settings
from gauss_bary_ros.replay._simulation import _scenario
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


def test_redundant_localisers_keep_the_majority_and_name_the_odd_one_out(rig):
    places_and_variances = {
        rig.publisher("/amcl_pose", PoseWithCovarianceStamped): (0.0, 0.25),
        rig.publisher("/slam/odometry", Odometry): (0.0, 0.25),
        rig.publisher("/odometry/gps", Odometry): (15.0, 0.09),
    }
    odometry = rig.listen("/gauss_bary/odometry", Odometry)
    poses = rig.listen("/gauss_bary/pose", PoseWithCovarianceStamped)
    rig.start(None, "--params-file", CONFIG / "redundant_localisers.yaml")

    def publish():
        for publisher, (place, variance) in places_and_variances.items():
            message = publisher.msg_type(header=mixture(time.time_ns()).header)
            message.pose.pose.position.x = place
            message.pose.covariance = np.diag([variance, variance, 0, 0, 0, 0.0]).ravel()
            publisher.publish(message)

    def near_the_majority(heard):
        return heard and abs(heard[-1].pose.pose.position.x) < 0.1

    assert rig.until_diagnosed("input gnss", "contradicted", publish)[1]["state"] == "active"
    odometry.clear()
    poses.clear()
    rig.until(lambda: near_the_majority(odometry) and near_the_majority(poses), publish)
    assert odometry[-1].child_frame_id == "base_link"
