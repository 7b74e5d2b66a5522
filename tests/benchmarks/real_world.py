"""The CEC 2021 real-world suite by its official protocol, as Markdown tables. Runs are kept in FOLDER and resumed.

python tests/benchmarks/real_world.py {auto,peers,table,ablation} FOLDER [--runs N] [--workers N] [--suite DIR]

auto      the default recipe on RCM01–50
peers     pymoo's NSGA-II and a sweep of scipy's SLSQP, on the same budgets
table     what those two have stored, beside the published baselines
ablation  auto without each of its parts for constraints, and the paper's recipes with them

DIR holds the suite's `anchors.csv`, and the networks of RCM36–49 in `data`.
"""

import argparse
import contextlib
import warnings
from pathlib import Path

import moocore
import networks
import numpy as np
import pandas as pd
from peers import cached, pymoo_nsga2
from quality import FIRST_SEED, header, row
from scipy.optimize import minimize

import ppskit
from ppskit._indicators.builtin import RCMHypervolume
from ppskit.problems.rcm._protocol import PROTOCOL
from ppskit.studies import Study, Yardstick

INVERTERS = [f"rcm{i}" for i in range(30, 36)]
NETWORKS = [f"rcm{i}" for i in (36, 37, 38, 39, 42, 43, 45, 48)]
CLEAN = [f"rcm{i:02}" for i in (1, 3, 4, 5, 6, 8, 9, 10, 11, 13, 14, 15, 16, 18, 21, 25)]
ABLATED = ["rcm28", "rcm31", "rcm37", "rcm43", "rcm50"]
VARIANTS = {
    "auto": {},
    "no projection": {"base": "auto", "steps.projection.share": 0},
    "no sqp": {"base": "auto", "steps.sqp.share": 0},
    "no multi-start": {"base": "auto", "steps.multi-start.share": 0},
    "pps-moead with steps": {"base": "pps-moead", "steps": ["projection", "sqp", "multi-start"]},
}


def problem_of(name, suite):
    return networks.network_problem(name, suite / "data") if name in networks.OBJECTIVES else ppskit.get_problem(name)


def official_hypervolume(name, F):
    """The indicator `rcm_hv`, which reads only the nadir of its yardstick."""
    nadir = list(PROTOCOL[name].nadir)
    return RCMHypervolume()(F, Yardstick(front=F, reference_point=nadir, ideal=nadir, nadir=nadir)) if len(F) else 0.0


def study_fronts(names, algorithms, folder, options):
    """For each problem and algorithm, the front of each run."""
    problems = {name: {"base": name, "evaluations": PROTOCOL[name].evaluations} for name in names}
    for name in set(names) & set(networks.OBJECTIVES):
        problems[name] |= {"base": f"{networks.__file__}:{name}", "data_folder": str(options.suite / "data")}
    study = Study(problems=problems, algorithms=algorithms, runs=options.runs, first_seed=FIRST_SEED, indicators=["hv"])
    report = study.run(folder, workers=options.workers, figures=False)
    return {(p, a): [report.solutions(p, a, seed)[1] for seed in study.seeds] for p in names for a in algorithms}


class BudgetUsedError(Exception):
    pass


class Counted:
    """A problem in the unit box, which remembers what was feasible and ends with the budget."""

    def __init__(self, problem, budget):
        self.problem, self.left, self.found, self.last = problem, budget, [np.empty((0, problem.n_objectives))], {}

    def values(self, U):
        if len(U) > self.left:
            raise BudgetUsedError
        self.left -= len(U)
        lower, upper = self.problem.lower, self.problem.upper
        points = self.problem.evaluate((lower + U * (upper - lower)).clip(lower, upper))
        self.found.append(points.F[points.feasible])
        return np.nan_to_num(np.hstack([points.F, points.G, points.H]), nan=1e30, posinf=1e30, neginf=-1e30)

    def at(self, u):
        if self.last.get("u") != u.tobytes():
            self.last = {"u": u.tobytes(), "values": self.values(u[None])[0]}
        return self.last["values"]

    def slopes(self, u):
        centre, steps = self.at(u), np.where(u > 0.5, -1e-7, 1e-7)
        if "slopes" not in self.last:
            self.last["slopes"] = (self.values(u + np.diag(steps)) - centre).T / steps
        return self.last["slopes"]


def slsqp_sweep(problem, budget, seed):
    """Random weighted sums from random starts, with all values scaled by their spread over 100 random points."""
    random, counted = np.random.default_rng(seed), Counted(problem, budget)
    n, m, h = problem.n_variables, problem.n_objectives, problem.n_objectives + problem.n_inequalities
    spread = np.subtract(*np.percentile(counted.values(random.random((100, n))), [75, 25], axis=0))
    factors = np.diag(1 / np.where(spread > 0, spread, 1))

    def linear(matrix, margin=0.0):
        return {"fun": lambda u: matrix @ counted.at(u) - margin, "jac": lambda u: matrix @ counted.slopes(u)}

    rules = [{"type": "ineq", **linear(-factors[m:h], 1e-9)}] * (h > m)
    rules += [{"type": "eq", **linear(factors[h:])}] * (problem.n_equalities > 0)
    with contextlib.suppress(BudgetUsedError):
        while True:
            goal = linear(random.dirichlet(np.ones(m)) @ factors[:m])
            minimize(x0=random.random(n), bounds=[(0, 1)] * n, constraints=rules, method="SLSQP", tol=1e-10, **goal)
    F = np.vstack(counted.found)
    return moocore.filter_dominated(F) if len(F) else F


PEERS = {"slsqp": slsqp_sweep, "pymoo": lambda problem, budget, seed: pymoo_nsga2(problem, 100, budget, seed)}


def peers(options):
    for seed in range(FIRST_SEED, FIRST_SEED + options.runs):
        for peer, solve in PEERS.items():
            for name, (budget, _, _) in PROTOCOL.items():
                arguments = problem_of(name, options.suite), budget, seed
                cached(options.folder / peer / f"{name}-{seed}.npy", lambda: solve(*arguments))  # noqa: B023


def auto(options):
    return study_fronts(list(PROTOCOL), ["auto"], options.folder / "auto", options)


def anchors_of(options):
    anchors = pd.read_csv(options.suite / "anchors.csv")
    return anchors.set_index(anchors["problem"].str.lower())


def table(options):
    fronts, anchors = auto(options), anchors_of(options)
    for peer in PEERS:
        fronts |= {(p, peer): list(map(np.load, (options.folder / peer).glob(f"{p}-*.npy"))) for p in PROTOCOL}
    volumes = pd.Series({key: np.mean([official_hypervolume(key[0], F) for F in runs]) for key, runs in fronts.items()})
    rates = pd.Series({key: np.mean([len(F) > 0 for F in runs]) for key, runs in fronts.items()}).unstack()
    volumes, names = volumes.unstack(), ["auto", *PEERS]
    best, attainable = anchors["best_baseline_hv"], anchors["attainable_hv_at_least"]
    header("RCM", *names, "best baseline", "attainable")
    for p in PROTOCOL:
        cells = [f"{volumes[a][p]:.4g}" + ("" if rates[a][p] == 1 else f" ({rates[a][p]:.0%})") for a in names]
        row(p[3:], *cells, f"{best[p]:.4g}", f"{attainable[p]:.4g}".replace("nan", ""))
    shares = volumes.div(attainable, axis=0)
    figures = {
        "problems with at least 90% of runs feasible": (rates >= 0.9).sum(),
        "least share of the best baseline, on the clean ones": volumes.div(best, axis=0).loc[CLEAN].min(),
        "mean hypervolume on the inverters": volumes.loc[INVERTERS].mean(),
        "mean share of the attainable on the networks": shares.loc[NETWORKS].mean(),
        "the same on their even-numbered ones": shares.loc[[p for p in NETWORKS if int(p[3:]) % 2 == 0]].mean(),
        "share of the attainable on RCM28": shares.loc["rcm28"],
        "share of the attainable on RCM50": shares.loc["rcm50"],
    }
    header("", *names)
    for label, figure in figures.items():
        row(label, *(f"{figure[name]:.3g}" for name in names))


def ablation(options):
    fronts = study_fronts(ABLATED, VARIANTS, options.folder / "ablation", options)
    attainable = anchors_of(options)["attainable_hv_at_least"]
    header("share of the attainable", *ABLATED)
    for name in VARIANTS:
        shares = [np.mean([official_hypervolume(p, F) for F in fronts[p, name]]) / attainable[p] for p in ABLATED]
        row(name, *(f"{share:.2f}" for share in shares))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["auto", "peers", "table", "ablation"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--suite", type=Path, default=networks.DATA.parent)
    given = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)
    globals()[given.part](given)
