"""A tracker in a process of its own, for a test to kill. It sees one object at x = 2."""

import time

import rclpy
from ros_rig import PATIENCE, mixture

from gauss_bary_ros.msg import GaussianMixture

if __name__ == "__main__":
    rclpy.init()
    publisher = rclpy.create_node("steady_tracker").create_publisher(GaussianMixture, "b", 10)
    deadline = time.monotonic() + 4 * PATIENCE
    while rclpy.ok() and time.monotonic() < deadline:
        publisher.publish(mixture(time.time_ns(), 2, deviation=3.0))
        time.sleep(0.05)
