"""auto beside other recipes on budgets of 1,000 to 20,000 evaluations. Runs are kept in FOLDER and resumed.

python tests/benchmarks/middling.py {suites,actuators} FOLDER [--runs N] [--budgets N ...] [--recipes NAME ...]

suites     all built-in problems
actuators  MODAct's cs1 and ct1, with pymoo's NSGA-II too

A score is the share of the true front's hypervolume. Where that front is not known, all runs in FOLDER stand for it.
"""

import argparse
import itertools
import multiprocessing
import warnings
from pathlib import Path

import actuators
import moocore
import numpy as np
from peers import cached, pymoo_nsga2
from quality import FIRST_SEED, header, row

import ppskit
from ppskit.problems import SUITES

FIFTY = {"engine.population_size": 50}
RECIPES = {"auto": {}, "auto-v2": {}, "nsga2-cdp": FIFTY, "pps-moead": FIFTY}
GROUPS = {
    "developed on": [name for suite in SUITES.values() for name in suite[::2]],
    "held out": [name for suite in SUITES.values() for name in suite[1::2]],
}
# The exact hypervolume of more points takes too long with over three objectives.
MOST_POINTS = 150


def problem_of(name):
    return actuators.actuator(name) if name in actuators.NAMES else ppskit.get_problem(name)


def solve(name, recipe, budget, seed):
    warnings.simplefilter("ignore")
    if recipe == "pymoo":
        return pymoo_nsga2(problem_of(name), 50, budget, seed)
    algorithm = ppskit.get_algorithm(recipe, RECIPES[recipe])
    return ppskit.minimize(problem_of(name), algorithm, evaluations=budget, seed=seed, on_error="continue").F


def front_of(folder, name, recipe, budget, seed):
    return cached(folder / name / f"{recipe}-{budget}-{seed}.npy", lambda: solve(name, recipe, budget, seed))


def scorer(folder, name):
    """Returns the function that gives a front's share of the best hypervolume."""
    if name not in actuators.NAMES and problem_of(name).has_front:
        best = problem_of(name).pareto_front(2000)
    else:
        best = np.vstack([np.load(path) for path in (folder / name).glob("*.npy")])
    if not len(best):
        return lambda F: 0.0
    best = moocore.filter_dominated(best)
    low = best.min(axis=0)
    span = np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), 1)

    def volume(F):
        if len(low) > 3:
            F = F[:: 1 + len(F) // MOST_POINTS]
        return moocore.hypervolume((F - low) / span, ref=np.full(len(low), 1.1)) if len(F) else 0.0

    whole = volume(best)
    return lambda F: volume(F) / whole


def compare(groups, recipes, options):
    seeds = range(FIRST_SEED, FIRST_SEED + options.runs)
    names = [name for group in groups.values() for name in group]
    jobs = itertools.product([options.folder], names, recipes, options.budgets, seeds)
    with multiprocessing.Pool(options.workers) as pool:
        pool.starmap(front_of, jobs, chunksize=1)

    scores = {}
    for name in names:
        score = scorer(options.folder, name)
        for recipe, budget in itertools.product(recipes, options.budgets):
            fronts = [front_of(options.folder, name, recipe, budget, seed) for seed in seeds]
            scores[name, recipe, budget] = np.mean([score(F) for F in fronts])
    header("problems", "evaluations", *(f"`{recipe}`" for recipe in recipes))
    for (label, group), budget in itertools.product(groups.items(), options.budgets):
        means = [np.mean([scores[name, recipe, budget] for name in group]) for recipe in recipes]
        row(label, f"{budget:,}", *(f"{mean:.3f}" for mean in means))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["suites", "actuators"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--budgets", type=int, nargs="+", default=[1000, 4000, 20_000])
    parser.add_argument("--recipes", nargs="+", choices=[*RECIPES, "pymoo"])
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    if given.part == "suites":
        compare(GROUPS, given.recipes or list(RECIPES), given)
    else:
        compare({name: [name] for name in actuators.NAMES}, given.recipes or [*RECIPES, "pymoo"], given)
