"""What each `mode` does in a cycle: which components make up which output."""
