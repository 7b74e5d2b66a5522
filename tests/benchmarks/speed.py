"""Speed as ratios to peers, measured in turns in one process. Needs the dependency group `benchmarks`.

python tests/benchmarks/speed.py [pygmo] [jmetalpy] [pymoo] [schedule] [operator] [constraints] [startup] [script]
python tests/benchmarks/speed.py trials
python tests/benchmarks/speed.py release=CHECKOUT_OF_0.1.0
"""

import logging
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import ppskit

BUDGET = 300_000


def in_turns(repeats, **contenders):
    """Each contender's median seconds, and what it returned for each seed."""
    seconds, outcomes = {name: [] for name in contenders}, {name: [] for name in contenders}
    for seed in range(1, repeats + 1):
        for name, run in contenders.items():
            began = time.perf_counter()
            outcomes[name].append(run(seed))
            seconds[name].append(time.perf_counter() - began)
    return {name: statistics.median(times) for name, times in seconds.items()}, outcomes


def ours(problem, algorithm, budget=BUDGET):
    ppskit.minimize(problem, algorithm, evaluations=budget, seed=0)  # loads the kernels
    return lambda seed: ppskit.minimize(problem, algorithm, evaluations=budget, seed=seed).F


def show(seconds, peer):
    for name, value in seconds.items():
        print(f"  {name:12} {value:8.3f} s" + ("" if name == peer else f"  {seconds[peer] / value:6.1f} times as fast"))


def pygmo(repeats=11):
    import pygmo as pg

    def moead(seed):
        search = pg.algorithm(pg.moead(gen=BUDGET // 300 - 1, neighbours=30, seed=seed))
        assert search.evolve(pg.population(pg.zdt(1, 30), 300, seed=seed)).problem.get_fevals() == BUDGET

    print("against pygmo's MOEA/D on ZDT1; the targets are 4 for pps-moead, and 1.5 for auto on LIR-CMOP7")
    problems = {name: ours(name, "pps-moead") for name in ("lircmop7", "lircmop13")}
    show(in_turns(int(repeats), pygmo=moead, **problems, auto=ours("lircmop7", "auto"))[0], "pygmo")
    print(f"  peak memory, pygmo's included: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def jmetalpy():
    from jmetal.algorithm.multiobjective.moead import MOEADIEpsilon
    from jmetal.operator.crossover import DifferentialEvolutionCrossover
    from jmetal.operator.mutation import PolynomialMutation
    from jmetal.problem.multiobjective.lircmop import LIRCMOP2
    from jmetal.util.aggregation_function import Tschebycheff
    from jmetal.util.termination_criterion import StoppingByEvaluations

    def moead_iepsilon(seed):
        MOEADIEpsilon(
            problem=LIRCMOP2(),
            population_size=300,
            crossover=DifferentialEvolutionCrossover(CR=1.0, F=0.5),
            mutation=PolynomialMutation(probability=1 / 30, distribution_index=20),
            aggregation_function=Tschebycheff(dimension=2),
            neighbor_size=30,
            neighbourhood_selection_probability=0.9,
            max_number_of_replaced_solutions=2,
            weight_files_path=None,
            termination_criterion=StoppingByEvaluations(BUDGET),
        ).run()

    logging.disable(logging.INFO)
    print("pps-moead against jMetalPy's MOEA/D-IEpsilon, both on LIR-CMOP2")
    show(in_turns(1, jmetalpy=moead_iepsilon)[0] | in_turns(5, ppskit=ours("lircmop2", "pps-moead"))[0], "jmetalpy")


def mw3(X):
    distance = 1 + 2 * np.square(X[:, 1:] + np.square(X[:, :-1] - 0.5) - 1).sum(axis=1)
    F = np.column_stack([X[:, 0], distance - X[:, 0]])
    wave = np.sin(0.75 * np.pi * np.sqrt(2) * (F[:, 1] - F[:, 0]))
    return F, np.column_stack([distance - 1.05 - 0.45 * wave**6, 0.85 - distance + 0.3 * wave**2])


def pymoo(budget=90_000):
    from peers import pymoo_nsga2
    from pymoo.core.problem import Problem

    class MW3(Problem):
        def _evaluate(self, X, out):
            out["F"], out["G"] = mw3(X)

    theirs = MW3(n_var=15, n_obj=2, n_ieq_constr=2, xl=0.0, xu=1.0)
    problem = ppskit.Problem(mw3, lower=0, upper=[1] * 15, n_objectives=2, n_inequalities=2, vectorized=True)
    recipes = {
        name: ours(problem, ppskit.get_algorithm(name, {"engine.population_size": 300}), budget)
        for name in ("nsga2-cdp", "pps-nsga2", "auto")
    }
    print(f"against pymoo's NSGA-II on one vectorised NumPy function: MW3, N = 300, {budget:,} evaluations")
    seconds, fronts = in_turns(7, pymoo=lambda seed: pymoo_nsga2(theirs, 300, budget, seed), **recipes)
    show(seconds, "pymoo")
    front = ppskit.get_problem("mw3").pareto_front()
    for name, runs in fronts.items():
        print(f"  {name:12} median IGD {statistics.median(ppskit.igd(F, front) for F in runs):.5f}")


def schedule():
    def in_python(context):
        if context.knowledge["feasible_ratio"] < 0.95:
            return (1 - 0.1) * context.previous
        return context.initial * (1 - context.elapsed) ** 2

    print("the paper's ε schedule as a plain function, against the built-in one; both make the same run")
    for engine in ("moead", "nsga2", "spea2"):
        built_in = ppskit.get_algorithm("pps-moead", {"engine": engine})
        plain = ppskit.get_algorithm(built_in, {"pull.schedule": in_python})
        runs = {"built_in": ours("lircmop7", built_in), "plain": ours("lircmop7", plain)}
        pairs = [in_turns(1, **runs)[0] for _ in range(21)]  # ratios within pairs, as a machine's speed drifts
        print(f"  {engine:12} {statistics.median(pair['plain'] / pair['built_in'] for pair in pairs) - 1:+.1%}")


def operator(pairs=21):
    print("pps-moead with the template's compiled operator, against the built-in DE; the target is at most 1.5")
    plugin = ppskit.get_algorithm("pps-moead", {"engine.variation": "dithered-de"})
    for problem in ("lircmop7", "lircmop13"):
        runs = {"usual": ours(problem, "pps-moead"), "plugin": ours(problem, plugin)}
        timed = [in_turns(1, **runs)[0] for _ in range(int(pairs))]
        print(f"  {problem:12} {statistics.median(pair['plugin'] / pair['usual'] for pair in timed):.2f} times as long")


def constraints(pairs=21):
    print("pps-moead with rules on single constraints, against its usual rule; the target is at most 1.5")
    handlers = {
        "an ε for each": ppskit.handlers.EpsilonPerConstraint(until=1),
        "only the first": ppskit.handlers.OnlyConstraints([0], ppskit.handlers.Epsilon(until=1)),
    }
    for name, handler in handlers.items():
        for problem in ("lircmop7", "dascmop1", "mw11"):
            # The pull stage is where these rules act, so both runs spend the whole budget in it.
            usual = ppskit.get_algorithm("pps-moead", {"switch": "immediate", "pull.until": 1})
            apart = ppskit.get_algorithm(usual, {"pull": handler})
            runs = {"usual": ours(problem, usual), "apart": ours(problem, apart)}
            timed = [in_turns(1, **runs)[0] for _ in range(int(pairs))]
            ratio = statistics.median(pair["apart"] / pair["usual"] for pair in timed)
            print(f"  {name:15} {problem:10} {ratio:.2f} times as long")


RECIPES = (
    "auto",
    "pps-moead",
    "moead-iepsilon",
    "moead-epsilon",
    "moead-cdp",
    "moead-sr",
    "c-moead",
    "pps-nsga2",
    "nsga2-cdp",
)
TIMED_RECIPES = """
import sys, time, warnings, ppskit
warnings.simplefilter("ignore")
for recipe in sys.argv[2:]:
    ppskit.minimize("lircmop7", recipe, evaluations=10_000, seed=0)
    began = time.process_time()
    ppskit.minimize("lircmop7", recipe, evaluations=int(sys.argv[1]), seed=1)
    print(time.process_time() - began)
"""


def release(checkout, pairs=7, budget=BUDGET):
    def seconds(root, recipes):
        environment = os.environ | {"PYTHONPATH": str(root), "PPSKIT_NO_PLUGINS": "1"}
        line = [sys.executable, "-c", TIMED_RECIPES, str(budget), *recipes]
        return np.array(subprocess.check_output(line, cwd=root, env=environment).split(), dtype=float)

    print("speed as a share of release 0.1.0's, in CPU time on LIR-CMOP7; the target is at least 0.95")
    then, now, recipes = Path(checkout).resolve(), Path(__file__).resolve().parents[2], ("auto-v1", *RECIPES[1:])
    ratios = [seconds(then, RECIPES) / seconds(now, recipes) for _ in range(int(pairs))]
    for recipe, ratio in zip(recipes, np.median(ratios, axis=0), strict=True):
        print(f"  {recipe:15} {ratio:.2f}")


def trials(repeats=41):
    print("the time on LIR-CMOP7, as a multiple of that with keep_trials=0; the target is at most 1.05")

    def run(recipe, limit):
        return lambda seed: len(ppskit.minimize("lircmop7", recipe, evaluations=BUDGET, seed=seed, keep_trials=limit).F)

    for recipe in ("pps-moead", "auto"):
        run(recipe, None)(0)  # loads the kernels
        seconds = in_turns(int(repeats), kept=run(recipe, None), dropped=run(recipe, 0))[0]
        print(f"  {recipe:12} {seconds['kept']:8.3f} s  {seconds['kept'] / seconds['dropped']:5.3f}")


def startup():
    print("whole commands")
    with tempfile.TemporaryDirectory() as cache:

        def command(*arguments):
            line, environment = [sys.executable, "-m", "ppskit", *arguments], os.environ | {"NUMBA_CACHE_DIR": cache}
            return lambda seed: subprocess.run(line, env=environment, check=True, capture_output=True)

        paper, default = command("run", "lircmop7", "--algorithm", "pps-moead"), command("run", "lircmop7")
        seconds = in_turns(1, first_run=paper, first_auto=default)[0]
        for name, value in (seconds | in_turns(5, later_run=paper, help=command("--help"))[0]).items():
            print(f"  {name:12} {value:8.2f} s")


OUR_SCRIPT = """
import ppskit

def model(x):
    return [x[0], 1 - x[0] + x[1:].sum()], [0.5 - x[0] - x[1]]

problem = ppskit.Problem(model, lower=0, upper=[1] * 10, n_objectives=2, n_inequalities=1)
ppskit.minimize(problem, evaluations=20_000, seed=1)
"""
PYMOO_SCRIPT = """
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

class Model(ElementwiseProblem):
    def _evaluate(self, x, out):
        out["F"], out["G"] = [x[0], 1 - x[0] + x[1:].sum()], [0.5 - x[0] - x[1]]

minimize(Model(n_var=10, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0), NSGA2(), ("n_eval", 20_000), seed=1)
"""


def script(repeats=5):
    print("a whole script of 20,000 evaluations, as a multiple of pymoo's; the targets are 3 at first, and 0.8 later")
    with tempfile.TemporaryDirectory() as folder:

        def run(source):
            def once(seed):  # each seed has a kernel cache of its own. Bytecode is kept, as after an installation
                environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/{seed}", "PYTHONDONTWRITEBYTECODE": ""}
                subprocess.run([sys.executable, "-c", source], env=environment, check=True, capture_output=True)

            return once

        seconds = in_turns(int(repeats), pymoo=run(PYMOO_SCRIPT), first=run(OUR_SCRIPT), later=run(OUR_SCRIPT))[0]
    for name, value in seconds.items():
        print(f"  {name:12} {value:8.2f} s  {value / seconds['pymoo']:5.2f}")


if __name__ == "__main__":
    for argument in sys.argv[1:] or ("pygmo", "jmetalpy", "pymoo", "schedule", "operator", "startup", "script"):
        name, *values = argument.split("=")
        globals()[name](*values)
