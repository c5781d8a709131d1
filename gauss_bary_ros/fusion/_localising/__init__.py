"""Localisers of one vehicle: align them in time, check them, and hold and broadcast the result."""
