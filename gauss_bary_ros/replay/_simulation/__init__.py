"""Generated recordings."""
