"""Messages of any type, as objects or as bytes, read a field at a time."""
