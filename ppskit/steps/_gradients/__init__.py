"""The local searches and repairs that estimate gradients by finite differences, and follow them.

`newton` moves infeasible children onto the constraints. It keeps its Jacobians in `jacobian_cache`, and `projection`
computes its moves. `local_sqp` runs local searches by sequential quadratic programming (SQP), from the points that
`descent_starts` chooses. One such search is in `sqp`, which uses `sqp_scaling`, `bfgs` and `sqp_subproblem`. The
subproblem is solved with `least_squares`. Both `newton` and `sqp` get their gradients from `finite_differences`.
"""
