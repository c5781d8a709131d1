"""Data association: which components are one object, and which object that is."""
