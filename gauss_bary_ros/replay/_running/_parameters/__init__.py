"""ROS 2 parameter files: read as a node reads them, and written so that it can."""
