"""What became of each track in a cycle, and why."""
