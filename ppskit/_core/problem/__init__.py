"""The problem to solve, and the reading of what its function returns.

Start with `definition`, which holds the class `Problem`. The other modules do its work:

- `arguments` checks the arguments of `Problem`, and `named` those of `Problem.named`.
- `point_checks` checks arrays of points, and `repair` calls the user's repair function.
- `output_reader` turns what the function returns into objectives F, inequalities G and equalities H. It uses
  `return_values` for values that come by position, and `labelled_values` for dicts and tables.
- `cheap_function` calls the user's `cheap_outputs`, and `cheap_limits` keeps points within the limits on them. It
  uses `cheap_region` to judge points, `cheap_projection` to move them, and `cheap_anchors` to find allowed ones.
  `cheap_access` is the base class through which `Problem` reaches all this.
- `point_views` converts points between the user's signs and the search's.
- `outputs` holds the records in which these values travel to the run.
- `constraint_weights` puts constraints with different units on one scale.
"""
