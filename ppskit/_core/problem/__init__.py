"""The problem to solve, and the reading of what its function returns.

Start with `definition`, which holds the class `Problem`. The other modules do its work:

- `arguments` checks the arguments of `Problem`, and `named` those of `Problem.named`.
- `point_checks` checks arrays of points, and `repair` calls the user's repair function.
- `reader` turns what the function returns into F, G and H. It uses `return_values` for values that come by position,
  and `labelled_values` for dicts and tables.
- `outputs` holds the records in which these values travel to the run.
- `constraint_weights` puts constraints with different units on one scale.
"""
