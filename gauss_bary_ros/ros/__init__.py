"""The live node: a thin rclpy driver of the engine. Nothing here is public Python API."""
