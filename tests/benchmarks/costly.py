"""auto beside other tools on costly functions. Each run's score and processor time are kept in FOLDER, and resumed.

python tests/benchmarks/costly.py TASK FOLDER --cases CASES [--runs N] [--only NAME ...]

compare       auto, auto-v2 and the peers that are named with --peers, on 15 problems of 60 or 100 evaluations
simulators    auto and auto-v2 on a steam cycle (CoolProp) and an amplifier (ngspice)
asynchronous  auto with 8 workers whose evaluations take random times, on a simulated clock
ablation      pps-gp with one part changed at a time
longer        1,000 evaluations with and without costly=True, also on MODAct's cs1 and ct1
counts        the evaluations needed for 95% of the best hypervolume, beside SAMO-COBRA's published ones
time          the time of one proposal

CASES is a folder with cases.py and simulators.py, which define the problems and their scores. A score is the share of
the best known hypervolume. A table shows all runs that FOLDER holds, with their number.
"""

import argparse
import functools
import heapq
import importlib
import json
import sys
import time
import warnings
from pathlib import Path

import actuators
import costly_peers
import moocore
import numpy as np
from peers import cached, hypervolume_share
from quality import header, row

import ppskit

ABLATION = {
    "pps-gp": {},
    "no output warps": {"engine.model.warp_outputs": False},
    "no input warps": {"engine.model.warp_inputs": False},
    "no linked outputs": {"engine.model.link_outputs": False},
    "predicted gain": {"engine.acquisition": "predicted-gain"},
    "no small boxes": {"engine.local_share": 0},
    "no optimism": {"engine.optimism": [0]},
    "no refinement": {"engine.refinements": 0},
    "no keeper": {"engine.search.engine": ppskit.get_algorithm("pps-gp").engine.search.engine.islands[1].engine},
    "no push": {"engine.search.switch": "immediate"},
    "no push and no ε": {"engine.search.switch": "immediate", "engine.search.pull": "cdp"},
}
# The reference point, the threshold and the evaluations of SAMO-COBRA's PHV form (de Winter, van Stein & Bäck 2021).
SAMO_COBRA = {
    "bnh": ([140, 50], 5005.5, 11),
    "constr": ([1, 9], 3.6181, 13),
    "srn": ([301, 72], 59441, 15),
    "tnk": ([3, 3], 7.6568, 11),
    "osy": ([0, 386], 95592, 15),
    "welded_beam": ([350, 0.1], 32.9034, 7),
    "speed_reducer": ([7000, 1700], 3997308, 17),
}


class Case:
    """One of the 15 problems, as a black box."""

    def __init__(self, name):
        line = cases.BENCHMARKS[name]
        options = {key: int(value) for key, value in (pair.split("=") for pair in line["options"].split())}
        self.problem = cases.black_box(ppskit.get_problem(name, **options))
        self.problem.evaluate([(self.problem.lower + self.problem.upper) / 2])  # It compiles.
        self.budget = int(line["evaluations"])
        self.ideal, self.nadir = (np.array(line[key].split(), float) for key in ("ideal", "nadir"))
        self.volume = float(line["volume"])

    def score(self, F):
        scaled = (F - self.ideal) / (self.nadir - self.ideal)
        return moocore.hypervolume(scaled, ref=np.full(len(self.ideal), 1.1)) / self.volume if len(F) else 0.0


def by_recipe(algorithm, case, seed):
    return ppskit.minimize(case.problem, algorithm, evaluations=case.budget, seed=seed).F


def by_peer(peer, case, seed):
    reference = case.ideal + 1.1 * (case.nadir - case.ideal)
    points = case.problem.evaluate(peer(case.problem, case.budget, seed, reference))
    return points.F[points.feasible]


def asynchronously(case, seed, n_workers=8):
    optimizer = ppskit.Optimizer(case.problem, evaluations=case.budget, seed=seed)
    durations = np.random.default_rng(seed)
    running = []
    now = 0.0
    while not optimizer.done:
        for trial in optimizer.ask_trials(n_workers - len(running)):
            heapq.heappush(running, (now + durations.lognormal(0, 0.5), trial.id, trial.x))
        now, trial, x = heapq.heappop(running)
        values = case.problem.evaluate([x])
        optimizer.tell(values.F, values.G, trials=[trial])
    return optimizer.result().F


def with_1000(problem, costly, seed):
    def function(X):
        values = problem.evaluate(X)
        return values.F, values.G

    sizes = {"n_objectives": problem.n_objectives, "n_inequalities": problem.n_inequalities}
    box = {"lower": problem.lower, "upper": problem.upper, "integers": problem.integers}
    posed = ppskit.Problem(function, vectorized=True, costly=costly, **box, **sizes)
    return ppskit.minimize(posed, evaluations=1000, seed=seed).F


def keep(name, method, seed, measure):
    """Makes the run, unless FOLDER has it."""
    path = given.folder / f"{name}-{method}-{seed}.json"
    if not path.exists():
        began = time.process_time()
        score = measure()
        path.write_text(json.dumps({"score": score, "seconds": time.process_time() - began}))


def run_all(methods, names):
    for seed in seeds:
        for name in names:
            case = Case(name)
            for method, solve in methods.items():
                keep(name, method, seed, lambda solve=solve, case=case, seed=seed: case.score(solve(case, seed)))


def show(methods, names, groups):
    """Prints the mean scores, their means over groups of problems, and the mean processor time."""

    def runs(name, method):
        return [json.loads(path.read_text()) for path in given.folder.glob(f"{name}-{method}-[0-9]*.json")]

    def mean(some, method, key):
        means = [np.mean([run[key] for run in runs(name, method)] or [np.nan]) for name in some]
        return "" if np.isnan(means).any() else f"{np.mean(means):.3f}"

    header("", *methods)
    for label, some in ({name: [name] for name in names} | groups).items():
        row(label, *(mean(some, method, "score") for method in methods))
    row("processor seconds", *(mean(names, method, "seconds") for method in methods))
    row("runs", *(max(len(runs(name, method)) for name in names) for method in methods))


def chosen(names):
    return [name for name in names if not given.only or name in given.only]


def halves():
    names = list(cases.BENCHMARKS)
    return {"developed on": names[::2], "held out": names[1::2], "all": names}


def compare():
    methods = {recipe: functools.partial(by_recipe, recipe) for recipe in ("auto", "auto-v2")}
    peers = {peer: functools.partial(by_peer, costly_peers.PEERS[peer]) for peer in given.peers}
    run_all(methods | peers, chosen(cases.BENCHMARKS))
    show([*methods, *costly_peers.PEERS], cases.BENCHMARKS, halves())


def simulators():
    for seed in seeds:
        for name in chosen(cases.SIMULATORS):
            for recipe in ("auto", "auto-v2"):
                keep(name, recipe, seed, functools.partial(cases.score, name, seed, recipe))
    show(["auto", "auto-v2"], cases.SIMULATORS, {})


def asynchronous():
    methods = {"auto": functools.partial(by_recipe, "auto"), "8 workers": asynchronously}
    run_all(methods, chosen(cases.BENCHMARKS))
    show(methods, cases.BENCHMARKS, halves())


def ablation():
    variants = {name: ppskit.get_algorithm("pps-gp", overrides) for name, overrides in ABLATION.items()}
    run_all({name: functools.partial(by_recipe, each) for name, each in variants.items()}, chosen(cases.BENCHMARKS))
    show(variants, chosen(cases.BENCHMARKS), {"mean": chosen(cases.BENCHMARKS)})


def longer():
    """The actuators' fronts are not known, so a long run and all the short ones stand for them."""
    header("", "costly=True", "without")
    for name in chosen([*actuators.NAMES, *cases.BENCHMARKS]):
        problem = actuators.actuator(name) if name in actuators.NAMES else Case(name).problem
        fronts = []
        for costly in (True, False):
            paths = {seed: given.folder / f"{name}-1000-{costly}-{seed}.npy" for seed in seeds}
            fronts.append([cached(paths[seed], functools.partial(with_1000, problem, costly, seed)) for seed in seeds])
        if name in actuators.NAMES:
            long_run = functools.partial(ppskit.minimize, problem, evaluations=20_000, seed=1)
            best = cached(given.folder / f"{name}-long.npy", lambda long_run=long_run: long_run().F)
            front = moocore.filter_dominated(np.vstack([best, *fronts[0], *fronts[1]]))
            score = functools.partial(hypervolume_share, front=front)
        else:
            score = Case(name).score
        row(name, *(f"{np.mean([score(F) for F in group]):.3f}" for group in fronts))


def counts():
    header("", "auto, median", "SAMO-COBRA")
    for name, (reference, threshold, published) in SAMO_COBRA.items():

        def has_arrived(context, reference=reference, threshold=threshold):
            return len(context.front) > 0 and moocore.hypervolume(context.front.F, ref=reference) >= threshold

        runs = [ppskit.minimize(name, evaluations=60, seed=seed, observers=[has_arrived]) for seed in seeds]
        row(name, f"{np.median([run.evaluations for run in runs]):g}", published)


def proposal_time():
    header("problem", "variables", "trials", "mean seconds", "most seconds")
    for name, n_variables, n_trials in (("lircmop5", 6, 100), ("dascmop1", 10, 100), ("lircmop5", 30, 2000)):
        problem = ppskit.get_problem(name, n_variables=n_variables)
        earlier = ppskit.minimize(problem, "auto-v2", evaluations=n_trials, seed=1)
        optimizer = ppskit.Optimizer(problem, evaluations=40, evaluated=earlier, seed=1)
        seconds = []
        while not optimizer.done:
            began = time.process_time()
            X = optimizer.ask()
            seconds.append(time.process_time() - began)
            values = problem.evaluate(X)
            optimizer.tell(values.F, values.G)
        row(name, n_variables, n_trials, f"{np.mean(seconds[1:]):.3f}", f"{max(seconds):.3f}")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (compare, simulators, asynchronous, ablation, longer, counts)}
    tasks["time"] = proposal_time
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("task", choices=tasks)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", type=Path, required=True)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--only", nargs="+", default=[])
    parser.add_argument("--peers", nargs="+", default=[], choices=costly_peers.PEERS)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    sys.path.append(str(given.cases))
    cases = importlib.import_module("cases")
    seeds = range(1, given.runs + 1)
    warnings.simplefilter("ignore")
    ppskit.minimize("tnk", evaluations=20, seed=1)  # It compiles.
    tasks[given.task]()
