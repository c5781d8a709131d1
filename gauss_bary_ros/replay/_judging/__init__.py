"""Comparing and scoring outputs, and choosing settings."""
