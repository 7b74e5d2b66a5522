"""Saving a run in a checkpoint, and resuming it.

`file.py` writes and reads the file. The file holds the run's state (`run_state.py`) and a journal of later events
(`journal.py`). `resume.py` brings a new run to the point at which the file ends.
"""
