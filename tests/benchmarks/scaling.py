"""Time and peak memory as the budget, the population and the number of variables grow; and the cost of a call.

python tests/benchmarks/scaling.py [RECIPE]...
"""

import multiprocessing
import resource
import sys
import time
import timeit
import warnings
from concurrent.futures import ProcessPoolExecutor

import ppskit

BUDGET = 100_000


def nothing(x):
    return [x[0], x[1]], [1 - x[0] - x[1]]


def by_name(length, tubes, material, finned):
    return {"cost": length * tubes, "duty": length + tubes, "drop": length - finned, "note": material}


def named_call(recipe):
    """Processor seconds for an evaluation of a named function, beyond the function's own. The best of three."""
    kinds = ppskit.variables
    variables = {
        "length": kinds.Real(1, 6),
        "tubes": kinds.Integer(20, 400),
        "material": kinds.Choice(["steel", "copper"]),
        "finned": kinds.Binary(),
    }
    problem = ppskit.Problem.named(by_name, variables=variables, minimize="cost", maximize="duty", at_most={"drop": 4})

    def best(call, number):
        return min(timeit.repeat(call, timer=time.process_time, number=number, repeat=3))

    whole = best(lambda: ppskit.minimize(problem, recipe, evaluations=30_000, seed=1), 1)
    own = best(lambda: by_name(length=2.0, tubes=30, material="steel", finned=True), 30_000)
    return f"  a named function: {(whole - own) / 30_000 * 1e6:.1f} µs an evaluation beyond its own time (at most 20)"


def measure(recipe, evaluations, size=300, n=30, in_python=False):
    """Processor seconds, the process's peak in MB, and the history's MB."""
    warnings.simplefilter("ignore", ppskit.PPSKitWarning)
    problem = ppskit.get_problem("lircmop7", n_variables=n)
    if in_python:
        problem = ppskit.Problem(nothing, lower=0, upper=[1] * n, n_objectives=2, n_inequalities=1)
    ppskit.minimize(problem, ppskit.get_algorithm(recipe, {"engine.population_size": 20}), evaluations=2000, seed=1)
    algorithm = ppskit.get_algorithm(recipe, {"engine.population_size": size})
    began = time.process_time()
    result = ppskit.minimize(problem, algorithm, evaluations=evaluations, seed=1)
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak / 1e6, sum(column.nbytes for column in result.history.values()) / 1e6


def budgets(recipe):
    """The short run comes first, since a peak of memory never falls. Times are the best of several."""
    short, long = ([measure(recipe, budget) for _ in range(runs)] for budget, runs in ((BUDGET, 3), (10 * BUDGET, 2)))
    first, second = min(short)[0], min(long)[0]
    call = measure(recipe, 30_000, in_python=True)[0] / 30_000
    return (
        f"  {BUDGET:,} and ten times as many evaluations: {first:.2f} and {second:.2f} s ({second / first:.1f} times), "
        f"{short[0][1]:.1f} and {long[0][1]:.1f} MB (history {long[0][2]:.1f} MB)\n"
        f"  a trivial Python function: {call * 1e6:.1f} µs an evaluation"
    )


def large(recipe, size, n):
    seconds, peak, _ = measure(recipe, 60_000, size, n)
    return f"  N = {size}, n = {n}, 60,000 evaluations: {seconds:.2f} s, {peak:.0f} MB"


if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        for recipe in sys.argv[1:] or ("pps-moead", "pps-nsga2", "auto"):
            print(recipe)
            for task, *options in [(budgets,), (named_call,), (large, 3000, 30), (large, 300, 1000)]:
                print(fresh.submit(task, recipe, *options).result(), flush=True)
