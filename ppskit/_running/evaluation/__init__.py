"""Getting the values of points: in this process, in local worker processes, or on the user's executor.

`backends.py` chooses among these. An `Evaluator` calls the user's function. A `Dispatcher` sends workers a copy of the
evaluator together with some points, and `tasks.py` is what the workers run.
"""
