"""Stacked arrays of Gaussians, and their linear algebra."""
