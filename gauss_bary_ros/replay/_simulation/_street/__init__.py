"""A seeded street, and the lists that imperfect trackers make of it. Points are complex numbers."""
