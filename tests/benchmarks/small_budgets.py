"""auto, pymoo and Optuna at 500 evaluations: the median share of the true hypervolume.

python tests/benchmarks/small_budgets.py FOLDER [--seeds N]

Each is scored on all the feasible points that it evaluated. pymoo's NSGA-II runs with its default population of 100,
and with one of 20. Optuna has its default sampler. Their results are kept in FOLDER, as is, where the true front is
not known, that of a long run of auto-v1.
"""

import argparse
import functools
import warnings
from pathlib import Path

import numpy as np
import optuna
from peers import AsPymoo, cached, hypervolume_share
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from quality import ENGINEERING, FIRST_SEED, header, row
from scipy.stats import gmean

import ppskit

BUDGETS = (500,)
LEAST_SHARE = 0.01  # in a geometric mean, a run that finds nothing counts as this


def pymoo_points(size, problem, seed):
    batches = []
    options = {"seed": seed, "callback": lambda algorithm: batches.append(algorithm.off.get("X"))}
    minimize(AsPymoo(problem), NSGA2(pop_size=size), ("n_eval", max(BUDGETS)), **options)
    return np.vstack(batches)


def optuna_points(problem, seed):
    def objectives(trial):
        x = [
            trial.suggest_int(name, int(low), int(high))
            if i in problem.integers
            else trial.suggest_float(name, low, high)
            for i, (name, low, high) in enumerate(
                zip(problem.variable_names, problem.lower, problem.upper, strict=True)
            )
        ]
        point = problem.evaluate([x])
        for name, excess in zip(
            problem.constraint_names, np.r_[point.G[0], abs(point.H[0]) - problem.equality_tolerance], strict=True
        ):
            trial.set_constraint(name, float(excess))
        return point.F[0].tolist()

    directions = ["minimize"] * problem.n_objectives
    default = type(optuna.create_study(directions=directions).sampler)
    study = optuna.create_study(directions=directions, sampler=default(seed=seed))
    study.optimize(objectives, n_trials=max(BUDGETS))
    return np.array([[trial.params[name] for name in problem.variable_names] for trial in study.trials])


# None of them looks at its budget, so a short run is the start of a longer one.
PEERS = {
    "pymoo": functools.partial(pymoo_points, 100),
    "pymoo-20": functools.partial(pymoo_points, 20),
    "Optuna": optuna_points,
}


def medians(name, budget, folder, seeds):
    problem = ppskit.get_problem(name)
    long_run = functools.partial(ppskit.minimize, problem, "auto-v1", evaluations=300_000, seed=1)
    front = problem.pareto_front() if problem.has_front else cached(folder / f"{name}-front.npy", lambda: long_run().F)
    fronts = [[ppskit.minimize(problem, evaluations=budget, seed=seed).F for seed in seeds]]
    for peer, run in PEERS.items():
        runs = (cached(folder / f"{name}-{peer}-{seed}.npy", functools.partial(run, problem, seed)) for seed in seeds)
        fronts.append([points.F[points.feasible] for points in (problem.evaluate(X[:budget]) for X in runs)])
    return [np.median([hypervolume_share(F, front) for F in group]) for group in fronts]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.filterwarnings("ignore", "No feasible solution")
    header("problem", *(f"{each} at {budget}" for budget in BUDGETS for each in ("auto", *PEERS)))
    table, seeds = [], range(FIRST_SEED, FIRST_SEED + given.seeds)
    for name in ENGINEERING[: ENGINEERING.index("eq1dtlz2")]:
        table.append([share for budget in BUDGETS for share in medians(name, budget, given.folder, seeds)])
        row(name, *(f"{share:.3f}" for share in table[-1]))
    row("geometric mean", *(f"{mean:.3f}" for mean in gmean(np.maximum(table, LEAST_SHARE))))
