"""Runs the search loop for a user: it evaluates points, decides when to stop, writes checkpoints and makes results.

Start with `minimize.py` or `optimizer.py`, which are the two public ways in. Both create a `Run` (`run.py`).
"""
