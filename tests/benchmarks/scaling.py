"""Time and peak memory at ten times the population, variables, equalities and evaluations; and the cost of a call.

python tests/benchmarks/scaling.py [RECIPE]... [population] [variables] [equalities] [evaluations] [calls]
"""

import multiprocessing
import resource
import sys
import time
import timeit
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import ppskit
from ppskit.variables import Binary, Choice, Integer, Real

USUAL = {"population": 300, "variables": 30, "objectives": 2, "equalities": 0, "evaluations": 100_000}
JOBS = {  # the smaller of each pair
    "population": USUAL | {"population": 1000, "objectives": 5, "evaluations": 300_000},
    "variables": USUAL | {"variables": 100},
    "equalities": USUAL | {"equalities": 10, "variables": 120},
    "evaluations": USUAL,
}


def nothing(x):
    return [x[0], x[1]], [1 - x[0] - x[1]]


def by_name(length, tubes, material, finned):
    return {"cost": length * tubes, "duty": length + tubes, "drop": length - finned, "note": material}


MIXED = {
    "length": Real(1, 6),
    "tubes": Integer(20, 400),
    "material": Choice(["steel", "copper"]),
    "finned": Binary(),
}
NAMED = {"real": dict.fromkeys(MIXED, Real(1, 6)), "mixed": MIXED}


def named_call(recipe, kind):
    """Processor seconds for an evaluation of a named function, beyond the function's own. The best of five."""
    goals = {"minimize": "cost", "maximize": "duty", "at_most": {"drop": 4}}
    problem = ppskit.Problem.named(by_name, variables=NAMED[kind], **goals)

    def best(call, number):
        return min(timeit.repeat(call, timer=time.process_time, number=number, repeat=5))

    whole = best(lambda: ppskit.minimize(problem, recipe, evaluations=30_000, seed=1), 1)
    own = best(lambda: by_name(length=2.0, tubes=30, material="steel", finned=True), 30_000)
    return f"  a named function of {kind} variables: {(whole - own) / 30_000 * 1e6:.1f} µs beyond its own (at most 20)"


def sphere(variables, objectives, equalities):
    """A cheap vectorised problem whose whole front is feasible, so that the archive fills up."""

    def function(X):
        directions, rest = X[:, :objectives] + 1e-9, X[:, objectives:] - 0.5
        F = directions * ((1 + np.square(rest).mean(axis=1)) / np.linalg.norm(directions, axis=1))[:, None]
        values = F, rest[:, -1:] - 0.4, rest[:, :equalities] - 0.1 * X[:, :1]
        return values if equalities else values[:2]

    counts = {"n_objectives": objectives, "n_inequalities": 1, "n_equalities": equalities}
    return ppskit.Problem(function, lower=0, upper=[1] * variables, vectorized=True, **counts)


def timed(problem, recipe, population, evaluations):
    """Processor seconds. MOEA/D breeds in batches for a vectorised function, as it advises."""
    warnings.simplefilter("ignore", ppskit.PPSKitWarning)
    batches = {"engine.batch_size": 30} if "moead" in recipe and problem.vectorized else {}
    for size, budget in ((20, 4000), (population, evaluations)):  # the first loads the kernels
        algorithm, began = ppskit.get_algorithm(recipe, {"engine.population_size": size} | batches), time.process_time()
        ppskit.minimize(problem, algorithm, evaluations=budget, seed=1)
    return time.process_time() - began


def measure(recipe, population, evaluations, **counts):
    """Processor seconds, and the process's peak in MB."""
    seconds = timed(sphere(**counts), recipe, population, evaluations)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def tenfold(fresh, recipe, what):
    small, large = JOBS[what], JOBS[what] | {what: 10 * JOBS[what][what]}
    fresh.submit(measure, recipe, **small | {"evaluations": 10_000}).result()  # the compiler's memory is not the job's
    before, after = (fresh.submit(measure, recipe, **job).result() for job in (small, large))
    costs = zip(before, after, ("s", "MB"), strict=True)
    growth = ", ".join(f"{a:.1f} → {b:.1f} {unit} ({b / a:.1f} times)" for a, b, unit in costs)
    return f"  {what} {small[what]:,} → {large[what]:,}: {growth}"


def calls(recipe):
    problem = ppskit.Problem(nothing, lower=0, upper=[1] * 30, n_objectives=2, n_inequalities=1)
    seconds = timed(problem, recipe, 300, 30_000)
    trivial = f"  a trivial Python function: {seconds / 30_000 * 1e6:.1f} µs an evaluation"
    return "\n".join([trivial, *(named_call(recipe, kind) for kind in NAMED)])


if __name__ == "__main__":
    tasks = [name for name in sys.argv[1:] if name in (*JOBS, "calls")]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        for recipe in [name for name in sys.argv[1:] if name not in tasks] or ("pps-moead", "pps-nsga2", "auto"):
            print(recipe)
            for task in tasks or (*JOBS, "calls"):
                print(calls(recipe) if task == "calls" else tenfold(fresh, recipe, task), flush=True)
