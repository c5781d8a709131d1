"""What the launch files start, and in which order."""
