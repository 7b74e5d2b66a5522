"""A small problem, and the comparisons that the tests of runs share."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import ppskit
from ppskit.variables import Binary, Choice, Integer, Real

ROOT = Path(__file__).parents[2]
BACKBONES = ("pps-moead", "pps-nsga2")
RECIPES = (*BACKBONES, "auto")
SIZE = 20


def small(recipe, **overrides):
    """The recipe with a population small enough for both stages to fit in a few hundred evaluations."""
    return ppskit.get_algorithm(recipe, {"engine.population_size": SIZE} | overrides)


def corner(x):
    """The objectives pull towards the origin, which the constraint cuts off. Serves points and columns alike."""
    return (x[0] + x[2] * x[2], x[1] + x[2] * x[2]), (0.8 - x[0] - x[1],)


def corner_rows(X):
    F, G = corner(X.T)
    return np.column_stack(F), np.column_stack(G)


def problem_of(function=corner, **changes):
    description = {"lower": 0, "upper": [1, 1, 1], "n_objectives": 2, "n_inequalities": 1, "name": "corner"}
    return ppskit.Problem(function, **description | changes)


def solve(function, algorithm, **options):
    problem = function if isinstance(function, ppskit.Problem) else problem_of(function)
    return ppskit.minimize(problem, algorithm, **{"evaluations": 400, "seed": 1} | options)


class Recorded:
    """`corner`, which keeps the points it sees, and calls `mishap` at one of them."""

    def __init__(self, at=None, mishap=None):
        self.points = []
        self._strike = lambda: len(self.points) == at and mishap()

    def __call__(self, x):
        self.points.append(x)
        self._strike()
        return corner(x)


def crash():
    raise ArithmeticError("the mesh folded")


def stop_at(generation):
    return [lambda context: context.generation >= generation]


def bits(result):
    """Everything in a result that a seed decides."""
    arrays = {"X": result.X, "F": result.F, "G": result.G, "H": result.H} | result.history
    for name in ("population", "least_violating"):
        points = getattr(result, name)
        arrays[name] = np.hstack([points.X, points.F, points.G, points.H])
    counts = {name: getattr(result, name) for name in ("evaluations", "failed", "seed", "switch_generation")}
    return counts | {name: (array.shape, array.tobytes()) for name, array in arrays.items()}


def is_usable(result, problem=None):
    """Whether it has solutions, all feasible, non-dominated, and with the values of their own points."""
    problem = problem or problem_of()
    again = problem.evaluate(result.X)
    F = result.F * [-1 if i in problem.maximize else 1 for i in range(problem.n_objectives)]
    dominates = (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)
    return result.feasible and again.feasible.all() and np.array_equal(again.F, result.F) and not dominates.any()


def start_python(code, folder, **options):
    """A new process that runs `code` as its main script, with this module's names."""
    script = folder / "script.py"
    script.write_text(f"import sys\nsys.path.append({str(ROOT)!r})\nfrom tests.running.support import *\n{code}")
    return subprocess.Popen([sys.executable, script], cwd=folder, stdout=subprocess.PIPE, text=True, **options)


def run_python(code, folder):
    with start_python(code, folder) as process:
        output = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return output


def exchanger(length, fouling, tubes, material, finned):
    duty = length * tubes * (1 + finned) * (1 if material == "steel" else 1.5) / (1 + 100 * fouling)
    cost = length * tubes * (1 if material == "steel" else 2) + 30 * finned
    return {"cost": cost, "duty": duty, "drop": 8 * length, "outlet": 20 + duty / 70, "label": f"{material} {tubes}"}


def named(function=exchanger, materials=("steel", "=copper, <b>"), **changes):
    variables = {
        "length": Real(1, 6),
        "fouling": Real(1e-6, 1e-2, log=True),
        "tubes": Integer(20, 400),
        "material": Choice(materials),
        "finned": Binary(),
    }
    goals = {"minimize": ["cost"], "maximize": ["duty"], "at_most": {"drop": 40}, "at_least": {"drop": 5}}
    return ppskit.Problem.named(function, **{"variables": variables} | goals | changes)
