"""The storage files of a bag: MCAP, SQLite and ROS 1, whole or damaged."""
