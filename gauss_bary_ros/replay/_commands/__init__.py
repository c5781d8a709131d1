"""The `gauss-bary` command line."""
