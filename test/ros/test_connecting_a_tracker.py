"""The code of docs/connecting-a-tracker.md."""

import os
import re
import subprocess
import sys
from pathlib import Path

import yaml
from rclpy.serialization import deserialize_message

from gauss_bary_ros.messages import read_mixture
from gauss_bary_ros.msg import GaussianMixture
from gauss_bary_ros.ros._conversion import serialized

PAGE = Path(__file__).resolve().parents[2] / "docs" / "connecting-a-tracker.md"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


def test_the_python_publisher_feeds_a_node_with_no_parameters(rig):
    (code,) = blocks("python")
    rig.spawn(sys.executable, "-c", code)
    rig.start()
    rig.until(lambda: rig.fused and rig.fused[-1].weights)
    assert list(rig.fused[-1].means) == [4, 2, 0, 0]


def test_the_cpp_publisher_compiles_and_makes_a_valid_message(tmp_path):
    message, publisher = blocks("cpp")
    prefixes = map(Path, os.environ["AMENT_PREFIX_PATH"].split(os.pathsep))
    headers = [folder for prefix in prefixes for folder in prefix.glob("include/*/")]
    compiler = ["c++", "-std=c++17", *(f"-I{folder}" for folder in headers), "-x", "c++", "-"]
    if any(folder.name == "rclcpp" for folder in headers):
        subprocess.run(
            [*compiler, "-fsyntax-only"], input=message + publisher, text=True, check=True
        )

    show = """#include <iostream>
        int main() { std::cout << to_yaml(tracks(builtin_interfaces::msg::Time())); }"""
    subprocess.run(
        [*compiler, "-o", tmp_path / "show"], input=message + show, text=True, check=True
    )
    values = yaml.safe_load(subprocess.check_output(tmp_path / "show"))
    message = deserialize_message(serialized(GaussianMixture, values), GaussianMixture)
    estimate = read_mixture(message)
    assert estimate.covariances.tolist() == [[[0.25, 0], [0, 0.25]]]
