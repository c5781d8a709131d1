"""Angles and partial states into plain barycenter problems, and back."""
