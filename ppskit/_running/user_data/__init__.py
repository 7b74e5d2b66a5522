"""Reads the points and values that a user gives to a run. There are three ways to give them.

- `evaluated=` has points with their values. `earlier_points` reads it, with `stored_trials` for results and
  checkpoints, and `earlier_rows` for single rows.
- `initial_population=` has points without values. `initial_points` reads it if its columns have names.
- `Optimizer.tell` gets the values of trials, the points that it has handed out. `told_values` reads them.
  `trial_lookup` finds the trial of each row, with `row_matching` for rows that hold their variables.

All three use `tables`, which turns files, tables and records into rows.
"""
