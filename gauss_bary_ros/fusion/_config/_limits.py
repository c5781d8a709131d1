"""The sizes past which input is refused. They bound the time and memory of a cycle."""

MAX_INPUTS = 32
MAX_DIMENSIONS = 32
MAX_COMPONENTS = 10_000
