"""The subproblem of the local search needs memory in proportion to the number of constraints."""

import tracemalloc

import numpy as np
import pytest

from ppskit.steps._gradients.sqp_subproblem import solve_subproblem

N_VARIABLES = 5
N_CONSTRAINTS = 5000


def move_towards(target, normals, n_inequalities):
    """Return the step from the centre of the box, where all the constraints meet at the step `target`."""
    goal = -normals.sum(axis=1, keepdims=True) / normals.shape[1]  # it pushes against the constraints
    slopes = np.hstack([10 * goal, normals])
    levels = np.append(0.0, -target @ normals)
    place = np.full(N_VARIABLES, 0.5)
    return solve_subproblem(place, levels, slopes, np.eye(N_VARIABLES), 1, n_inequalities).step


@pytest.mark.parametrize("n_inequalities", [0, N_CONSTRAINTS])
@pytest.mark.parametrize("repeats", [1, 1000])
def test_thousands_of_constraints_are_met_in_little_memory(n_inequalities, repeats):
    distinct = np.random.default_rng(0).random((N_VARIABLES, N_CONSTRAINTS // repeats))
    normals = np.tile(distinct, repeats)
    target = np.full(N_VARIABLES, -0.1)
    move_towards(target, normals[:, :10], 10)  # compiles
    tracemalloc.start()
    try:
        step = move_towards(target, normals, n_inequalities)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert ((step - target) @ normals).max() < 1e-6
    assert peak < 20 * normals.nbytes
