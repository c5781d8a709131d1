"""Choosing which components of a mixture to merge."""
