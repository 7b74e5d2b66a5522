"""Getting the values of points: in this process, in local worker processes, or on the user's executor.

`sources.py` chooses among these. An `Evaluator` calls the user's function. A `Dispatcher` sends a copy of it to workers
with each task, and `tasks.py` is what runs there.
"""
