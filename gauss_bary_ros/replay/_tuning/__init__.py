"""Fitting settings to bags with truth."""
