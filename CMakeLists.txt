cmake_minimum_required(VERSION 3.16)
project(gauss_bary_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)

# rosidl installs a Python package of this name, with its __init__.py. Ours go inside it.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY msg/ DESTINATION ${python_dir}/${PROJECT_NAME}/_definitions)

install(PROGRAMS
  scripts/demo scripts/fusion_node scripts/gauss-bary scripts/simulated_trackers scripts/start_replay
  DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/gauss-bary DESTINATION bin)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
  PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # The other tests compare with peers that rosdep cannot install: `./dev test` runs them all.
  ament_add_pytest_test(node test/ros TIMEOUT 1200)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
