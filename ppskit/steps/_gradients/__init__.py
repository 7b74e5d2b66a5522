"""The steps that estimate gradients by finite differences, and follow them.

`newton` moves infeasible children onto the constraints, with the steps that `projection` computes. `descent` runs
local searches by sequential quadratic programming (SQP), from the points that `descent_starts` chooses. One such search
is in `sqp`. It uses `sqp_scaling`, `bfgs` and `sqp_subproblem`, and the last of these uses `least_squares`.
"""
