"""Defaults that the commands share with their `--help`, which must work without NumPy."""

TOLERANCE = 1e-4
"""Of `compare`: well above the solver's default tolerance, and well below any sensor's error."""

CUTOFF = 5.0
"""Of GOSPA, in metres."""

CLOCKS = {
    "recorded": "the times of recording",
    "stamps": "the inputs' stamps",
    "topic": "the bag's /clock topic",
}
