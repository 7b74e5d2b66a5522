"""The problem to solve: its definition, and the reading of what its function returns."""
