"""What became of a track, an object or a place in one cycle, and why."""
