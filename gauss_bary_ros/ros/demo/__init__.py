"""The live demo: simulated trackers, the node and a recorder, each a process of its own."""
