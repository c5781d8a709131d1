"""An object from its tracks: its existence, state, extent and class. Nothing here matches."""
