import numpy as np

import ppskit

HOURS, UNITS = 8, 3
least, most = np.array([50, 30, 20]), np.array([400, 250, 150])  # MW
demand = np.array([310, 290, 380, 520, 640, 610, 540, 400])  # MW


def dispatch(X):
    power = X.reshape(-1, HOURS, UNITS)
    cost = (power**2 @ [0.010, 0.020, 0.050] + power @ [20, 28, 35]).sum(axis=1)  # euros
    emission = (power**2 @ [4e-4, 2e-4, 1e-4] + power @ [0.9, 0.5, 0.3]).sum(axis=1)  # tonnes
    return np.column_stack([cost, emission]), power.sum(axis=2) - demand


problem = ppskit.Problem(
    dispatch,
    lower=np.tile(least, HOURS),
    upper=np.tile(most, HOURS),
    n_objectives=2,
    n_equalities=HOURS,
    equality_tolerance=0.01,  # MW
    vectorized=True,
    objective_names=["cost", "emission"],
)
result = ppskit.minimize(problem, evaluations=10_000, seed=1)
print(result.summary())
print(result.X[result.compromise()].reshape(HOURS, UNITS).round(1))
