"""The tree of frames, ego motion, and estimates from one frame to another."""
