"""`--as-recorded`: the cycles that a recorded node ran, on the messages that it had."""
