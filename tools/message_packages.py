"""Sources of the message packages that have no wheel.

The same names and fields give the same type on the wire as upstream's packages.
"""

from __future__ import annotations

import re
import runpy
from pathlib import Path

# By its path, because importing it would import libraries that are not installed yet.
_LAYOUTS = Path(__file__).resolve().parent.parent / "gauss_bary_ros/replay/_bags/_layouts.py"
_USED_BY_LIVE_TESTS = ("autoware_perception_msgs", "radar_msgs", "vision_msgs")

_MANIFEST = """<package format="3">
  <name>{package}</name><version>0.0.0</version><description>For the tests</description>
  <maintainer email="dev@example.com">dev</maintainer><license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
_BUILD = """cmake_minimum_required(VERSION 3.16)
project({package})
foreach(package ament_cmake rosidl_default_generators {dependencies})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({package} {files} DEPENDENCIES {dependencies})
# Each C++ library as one file, because compiling them is mostly reading the same headers.
foreach(library c cpp fastrtps_c fastrtps_cpp introspection_cpp)
  if(TARGET {package}__rosidl_typesupport_${{library}})
    set_target_properties({package}__rosidl_typesupport_${{library}} PROPERTIES UNITY_BUILD ON)
  endif()
endforeach()
ament_package()
"""


def sources() -> dict[str, str]:
    """The text of each file, by its path under a workspace's src/."""
    stated = runpy.run_path(str(_LAYOUTS))["definitions"]()
    packages = {package: stated[package] for package in _USED_BY_LIVE_TESTS}
    packages["tf2_msgs"] = {"TFMessage": "geometry_msgs/TransformStamped[] transforms\n"}
    return {
        f"{package}/{path}": text
        for package, definitions in packages.items()
        for path, text in _files(package, definitions).items()
    }


def _files(package: str, definitions: dict[str, str]) -> dict[str, str]:
    # In one file, a message has to follow its parts.
    files = {f"msg/{name}.msg": text for name, text in reversed(definitions.items())}
    dependencies = " ".join(sorted(set(re.findall(r"(\w+)/", "".join(files.values())))))
    build = _BUILD.format(package=package, files=" ".join(files), dependencies=dependencies)
    return files | {"package.xml": _MANIFEST.format(package=package), "CMakeLists.txt": build}
