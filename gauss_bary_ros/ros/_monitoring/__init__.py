"""What the node shows of its health: diagnostics and logs."""
