"""What pip installs: everything that needs no ROS. colcon uses CMakeLists.txt instead."""

from xml.etree import ElementTree

from setuptools import find_namespace_packages, setup

manifest = ElementTree.parse("package.xml")

setup(
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    packages=[
        *find_namespace_packages(
            include=["gauss_bary_ros.*"], exclude=["gauss_bary_ros.ros*", "*.__pycache__"]
        ),
        "gauss_bary_ros._definitions",
    ],
    package_dir={"gauss_bary_ros._definitions": "msg"},
    package_data={"": ["*.msg", "*.html", "*.css", "*.js", "py.typed"]},
)
