"""Reading and writing bags. It knows nothing of fusion."""
