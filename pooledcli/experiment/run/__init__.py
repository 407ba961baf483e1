"""Tasks, the workers that do them, and the store that keeps their results."""
