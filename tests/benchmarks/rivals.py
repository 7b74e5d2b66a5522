"""Fidelity and speed of the later recipes, as Markdown tables. Runs are kept in FOLDER and resumed.

python tests/benchmarks/rivals.py {ccmo,imtcmo,c-taea,rdex-cmop,nsga3-cdp} FOLDER [--runs N] [--workers N]
python tests/benchmarks/rivals.py {mtcmo,bico,c3m,emcmo,drlos-emcmo,drlos-emcmo-coin} FOLDER [--runs N] [--workers N]
python tests/benchmarks/rivals.py {speed,plugin-speed}

A recipe's mean IGD is put beside the published one or, for nsga3-cdp, beside that of pymoo's NSGA-III.
The second line and plugin-speed need plugins/coevolution. In drlos-emcmo-coin a coin takes the place of the network.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from peers import AsPymoo
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from quality import FIRST_SEED, PUBLISHED, header, row
from scipy.stats import gmean

import ppskit
from ppskit.selection import reference_directions
from ppskit.studies import Study

RECIPES = ["ccmo", "c-taea", "imtcmo", "urcmo", "rdex-cmop", "nsga3-cdp"]
RUNS = {"ccmo": 5, "c-taea": 5, "imtcmo": 5, "rdex-cmop": 25, "nsga3-cdp": 3}
RUNS |= {"mtcmo": 5, "bico": 5, "c3m": 5, "emcmo": 5, "drlos-emcmo": 15, "drlos-emcmo-coin": 15}
PLUGIN_RECIPES = ["mtcmo", "bico", "c3m", "emcmo", "drlos-emcmo", "top"]
# A recipe with overrides. It is compared with the recipe's published figures.
VARIANTS = {"drlos-emcmo-coin": ("drlos-emcmo", {"extractors.0.method": "coin"})}
MANY = [("dtlz1", 3), ("c2-dtlz2", 3), ("dtlz4", 5), ("c3-dtlz4", 5), ("c1-dtlz1", 8), ("c2-dtlz2", 8), ("dtlz2", 10)]


def mean_igd(problems, algorithms, evaluations, options):
    """One column an algorithm. Runs that found nothing feasible are left out, as in the published means."""
    study = Study(
        problems=problems,
        algorithms=algorithms,
        evaluations=evaluations,
        runs=options.runs,
        first_seed=FIRST_SEED,
        indicators=["igd"],
    )
    runs = pd.DataFrame(study.run(options.folder / options.what, workers=options.workers, figures=False).runs)
    runs["igd"] = pd.to_numeric(runs["igd"]).replace(np.inf, np.nan)
    print(f"{runs['igd'].isna().sum()} of {len(runs)} runs found nothing feasible")
    return runs.pivot_table("igd", "problem", "algorithm", sort=False)


def compare(ours, theirs):
    header("problem", ours.name, "reference", "ratio")
    for problem in theirs.index:
        row(problem, f"{ours[problem]:.4g}", f"{theirs[problem]:.4g}", f"{ours[problem] / theirs[problem]:.2f}")
    row("geometric mean", "", "", f"{gmean((ours / theirs).dropna()):.3f}")


def beside_published(options):
    table = pd.read_csv(PUBLISHED / "rivals_igd.csv", index_col="problem")
    recipe, overrides = VARIANTS.get(options.what, (options.what, None))
    published = table.loc[table["algorithm"] == recipe, "mean"]
    problems = {name: {"front": ppskit.get_problem(name).pareto_front(10_000)} for name in published.index}
    evaluations = 200_000 if options.what == "rdex-cmop" else 100_000
    algorithms = {options.what: ppskit.get_algorithm(recipe, overrides)}
    compare(mean_igd(problems, algorithms, evaluations, options)[options.what], published)


def beside_pymoo(options, evaluations=40_000):
    problems = {f"{name}-{m}": {"base": name, "n_objectives": m} for name, m in MANY}
    theirs = options.folder.resolve() / "pymoo-nsga3"
    theirs.mkdir(parents=True, exist_ok=True)
    for label, (name, m) in zip(problems, MANY, strict=True):
        for seed in range(FIRST_SEED, FIRST_SEED + options.runs):
            if not (file := theirs / f"{label}_{seed}.csv").exists():
                problem = AsPymoo(ppskit.get_problem(name, n_objectives=m))
                algorithm = NSGA3(np.array(reference_directions(100, m)), pop_size=100)
                last = minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).pop
                np.savetxt(file, last.get("F")[last.get("feas")], delimiter=",")  # its result has one a direction
    algorithms = {"nsga3-cdp": {}, "pymoo": {"results": str(theirs / "{problem}_{seed}.csv")}}
    means = mean_igd(problems, algorithms, evaluations, options)
    compare(means["nsga3-cdp"], means["pymoo"])


def function(X):
    """ZDT1, with a constraint that cuts its front into pieces."""
    distance = 1 + 9 * X[:, 1:].mean(axis=1)
    F = np.column_stack([X[:, 0], distance - np.sqrt(X[:, 0] * distance)])
    return F, np.sin(5 * np.pi * X[:, :1]) - 0.5


class ForPymoo(Problem):
    def _evaluate(self, X, out, *args, **kwargs):
        out["F"], out["G"] = function(X)


def microseconds(run, evaluations):
    """CPU time an evaluation: the least of three runs, after one that compiles."""
    run(2000)
    times = []
    for _ in range(3):
        began = time.process_time()
        run(evaluations)
        times.append(time.process_time() - began)
    return min(times) / evaluations * 1e6


def speed_problems():
    ours = ppskit.Problem(function, lower=0, upper=[1] * 30, n_objectives=2, n_inequalities=1, vectorized=True)
    return ours, ForPymoo(n_var=30, n_obj=2, n_ieq_constr=1, xl=0, xu=1)


def plugin_speed(evaluations=100_000):
    """The budget is large enough for every stage to begin, and for DRLOS-EMCMO to train its network."""
    ours, theirs = speed_problems()
    nsga2 = microseconds(lambda n: minimize(theirs, NSGA2(100), ("n_eval", n), seed=1), evaluations)
    header("algorithm", "µs an evaluation", "times as fast as pymoo's NSGA-II")
    row("pymoo's NSGA-II", f"{nsga2:.0f}", "")
    for name in PLUGIN_RECIPES:
        each = microseconds(lambda n, name=name: ppskit.minimize(ours, name, evaluations=n, seed=1), evaluations)
        row(f"`{name}`", f"{each:.1f}", f"{nsga2 / each:.1f}")


def speed():
    ours, theirs = speed_problems()
    nsga2, ctaea = (
        microseconds(lambda n, peer=peer: minimize(theirs, peer, ("n_eval", n), seed=1), 10_000)
        for peer in (NSGA2(100), CTAEA(np.array(reference_directions(100, 2))))
    )
    header("algorithm", "µs an evaluation", "times as fast as pymoo's NSGA-II", "as its C-TAEA")
    row("pymoo's NSGA-II", f"{nsga2:.0f}", "", "")
    row("pymoo's C-TAEA", f"{ctaea:.0f}", "", "")
    for name in RECIPES:
        each = microseconds(lambda n, name=name: ppskit.minimize(ours, name, evaluations=n, seed=1), 10_000)
        row(f"`{name}`", f"{each:.1f}", f"{nsga2 / each:.1f}", f"{ctaea / each:.0f}" if name == "c-taea" else "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=[*RUNS, "speed", "plugin-speed"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path("rivals"))
    parser.add_argument("--runs", type=int)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    options.runs = options.runs or RUNS.get(options.what)
    if options.what == "speed":
        speed()
    elif options.what == "plugin-speed":
        plugin_speed()
    else:
        (beside_pymoo if options.what == "nsga3-cdp" else beside_published)(options)
