"""The estimate, its prediction, and what can be wrong with it."""
