"""From the arrival of a message to a clean estimate in the fusion frame."""
