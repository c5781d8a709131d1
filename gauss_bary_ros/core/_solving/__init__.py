"""The fixed-point iteration: its starts, its steps and its budget."""
