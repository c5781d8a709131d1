"""What is learned of each input by comparing it with the reference input."""
