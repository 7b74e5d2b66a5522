"""Write checkpoints of release 0.2.0 in which a step is in the middle of its search.

With that release on the path: `python tests/formats/write_v2_steps.py`. The files stand for those that users have,
and are never written again. steps.json gets the mean point of each batch that 0.2.0 asked for next.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np

import ppskit
from ppskit._files import container
from ppskit.steps import AdditiveModel, Covariance, Descent, Newton, NoRepeats

FOLDER = Path(__file__).with_name("v2")
BUDGET = 2000
N_BATCHES = 6


def on_a_sphere(X):
    F = np.column_stack([X[:, 0] + X[:, 2] ** 2, X[:, 1] - X[:, 2] / 2])
    return F, X[:, :1] * X[:, 2:] - 0.3, np.square(X).sum(axis=1, keepdims=True) - 1


def with_kinks(X):
    return np.column_stack([abs(X - 0.2).sum(axis=1), abs(X - 0.8).max(axis=1)]), 0.7 - X[:, :1] - X[:, 1:]


def knapsack(X):
    sizes = np.arange(1, 11)
    return np.column_stack([-X @ sizes[::-1], -X @ (sizes % 7)]), (X @ sizes - 25)[:, None]


def _problem(function, n, **more):
    return ppskit.Problem(function, lower=0, upper=[1] * n, n_objectives=2, n_inequalities=1, vectorized=True, **more)


def _is_stepping(newton):
    return newton["pull"] and newton["pull"]["round"] == 1


def _is_in_a_line_search(descent):
    return any(search["phase"] == "try" and search["updates"] for search in descent["searches"])


def _has_adapted(covariance):
    return covariance["search"] and covariance["search"]["strategy"]["round"] == 10


def _has_a_model(additive):
    return len(additive["factors"]) and additive["data"]


# The problem, the steps, and the moment at which to stop, which is read from the first step's state.
CASES = {
    "newton": (_problem(on_a_sphere, 3, n_equalities=1), [Newton()], _is_stepping),
    "descent": (_problem(on_a_sphere, 3, n_equalities=1), [Descent()], _is_in_a_line_search),
    "covariance": (_problem(with_kinks, 2), [Covariance(wait=0, share=0.9)], _has_adapted),
    "discrete": (_problem(knapsack, 10, integers=range(10)), [AdditiveModel(), NoRepeats()], _has_a_model),
}


def sample(name):
    return FOLDER / f"step-{name}.checkpoint"


def algorithm_of(steps):
    return ppskit.get_algorithm("nsga2-cdp", {"engine.population_size": 8, "steps": steps})


def optimizer_of(name, path):
    problem, steps, _ = CASES[name]
    algorithm = algorithm_of(steps)
    return ppskit.Optimizer(problem, algorithm, evaluations=BUDGET, seed=1, checkpoint=path)


def next_means(name, optimizer, count=N_BATCHES):
    """Evaluates the next batches, and returns the mean point of each."""
    means = []
    for _ in range(count):
        X = optimizer.ask()
        optimizer.tell(*CASES[name][0].function(X))
        means.append(X.mean(axis=0).tolist())
    return means


def write(name, path):
    optimizer = optimizer_of(name, path)
    is_the_moment = CASES[name][2]
    while True:
        next_means(name, optimizer, 1)
        optimizer.ask()
        if is_the_moment(container.load(path, "checkpoint")["state"]["steps"][0]):
            shutil.copy(path, sample(name))
            return next_means(name, optimizer)


if __name__ == "__main__":
    assert container.FORMAT_VERSION == 2, "only release 0.2.0 can write these files"
    with tempfile.TemporaryDirectory() as folder:
        means = {name: write(name, Path(folder, name)) for name in CASES}
    (FOLDER / "steps.json").write_text(json.dumps(means) + "\n")
