"""A bag through the engine."""
