<?xml version="1.0"?>
<package format="3">
  <name>consumer</name>
  <version>0.0.0</version>
  <description>A user's package that depends on the messages.</description>
  <maintainer email="dev@example.com">dev</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>gauss_bary_ros</depend>
  <export><build_type>ament_cmake</build_type></export>
</package>
