"""How often the verdict in a result's summary is right.

python tests/benchmarks/summary.py FOLDER [--workers 2] [--costly DIRECTORY] [--algorithm NAME] [--seed N] [--misses]

Each problem is run once with each budget. A run is *short* if it has less than 95% of the attainable hypervolume. That
is the true front's, or, for the RCM problems, that of all their runs together; their longest run is then not judged.
Runs without a feasible point are left out, as their summary says so. The verdict's thresholds were chosen on every
second problem, and the others are reported apart.

The results are kept in FOLDER (about 1.5 GB), and the verdict is made anew from them. Empty it after a change to the
search. DIRECTORY has a file simulators.py with the function cycle, which needs CoolProp.
"""

import argparse
import functools
import multiprocessing
import runpy
import warnings
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np
from quality import FIRST_SEED, header, row

import ppskit
from ppskit.problems import PROBLEMS, SUITES

BUDGETS = (200, 600, 2_000, 10_000, 50_000)
SEED = FIRST_SEED + 100  # the thresholds were chosen on other seeds
GOOD_SHARE = 0.95
POOR_SHARE = 0.8
VERDICTS = ("stalled", "improving", "unknown")

CYCLE_BUDGETS = (200, 600)
CYCLE_RUNS = 25
CYCLE_REFERENCE = (900, 0)
CYCLE_HYPERVOLUME = 277_577  # of a long run


class Judged(NamedTuple):
    problem: str
    budget: int
    verdict: str
    share: float


def problem_names():
    return [name for name in PROBLEMS if name in SUITES["RCM"] or ppskit.get_problem(name).has_front]


def cached_run(problem, name, budget, seed, given):
    path = given.folder / f"{given.algorithm}-{name}-{budget}-{seed}.ppskit"
    if path.exists():
        return ppskit.Result.load(path)
    with warnings.catch_warnings(action="ignore"):
        result = ppskit.minimize(problem, given.algorithm, evaluations=budget, seed=seed, on_error="continue")
    result.save(path)
    return result


def hypervolume_share(F, front):
    """Returns the share of the front's hypervolume, up to a tenth of its range beyond its worst values."""
    low = front.min(axis=0)
    span = np.ptp(front, axis=0)
    span = np.where(span > 0, span, np.maximum(abs(low), 1))  # some fronts are a single point
    limit = np.full(front.shape[1], 1.1)
    return moocore.hypervolume((F - low) / span, ref=limit) / moocore.hypervolume((front - low) / span, ref=limit)


def judge_problem(name, given):
    problem = ppskit.get_problem(name)
    results = {budget: cached_run(problem, name, budget, given.seed, given) for budget in BUDGETS}
    if problem.has_front:
        front = problem.pareto_front()
    else:
        front = np.vstack([result.F for result in results.values()])
        front = front[ppskit.selection.non_dominated(front)]
        del results[max(BUDGETS)]
    return [
        Judged(name, budget, result.outlook.verdict, hypervolume_share(result.F, front))
        for budget, result in results.items()
        if result.feasible
    ]


def judge_cycle(budget, given):
    problem = runpy.run_path(str(given.costly / "simulators.py"))["cycle"]()
    runs = []
    for seed in range(given.seed, given.seed + CYCLE_RUNS):
        result = cached_run(problem, "cycle", budget, seed, given)
        if result.feasible:
            share = ppskit.hypervolume(result.F, CYCLE_REFERENCE, maximize=[1]) / CYCLE_HYPERVOLUME
            runs.append(Judged("cycle", budget, result.outlook.verdict, share))
    return runs


def fraction(flags):
    return f"{sum(flags)} of {len(flags)} ({np.mean(flags):.0%})" if flags else "none"


def report(label, runs):
    shares = {verdict: [run.share for run in runs if run.verdict == verdict] for verdict in VERDICTS}
    row(
        label,
        fraction([share < GOOD_SHARE for share in shares["stalled"]]),
        sum(share < POOR_SHARE for share in shares["stalled"]),
        fraction([share >= GOOD_SHARE for share in shares["improving"]]),
        fraction([share >= GOOD_SHARE for share in shares["unknown"]]),
    )


def main(given):
    given.folder.mkdir(parents=True, exist_ok=True)
    judge = functools.partial(judge_problem, given=given)
    if given.workers > 1:
        with multiprocessing.Pool(given.workers) as pool:
            by_problem = pool.map(judge, problem_names(), chunksize=1)
    else:
        by_problem = [judge(name) for name in problem_names()]
    runs = [run for group in by_problem for run in group]

    header(
        "runs", "stalled, but short", f"of those, below {POOR_SHARE:.0%}", "improving, but fine", "unknown, but fine"
    )
    report("problems used for tuning", [run for group in by_problem[::2] for run in group])
    report("the other problems", [run for group in by_problem[1::2] for run in group])
    for budget in BUDGETS:
        report(f"all, {budget:,} evaluations", [run for run in runs if run.budget == budget])
    if given.costly:
        for budget in CYCLE_BUDGETS:
            report(f"cycle, {budget:,} evaluations", judge_cycle(budget, given))

    if given.misses:
        header("stalled, but short", "evaluations", "share of the hypervolume")
        for run in runs:
            if run.verdict == "stalled" and run.share < GOOD_SHARE:
                row(run.problem, run.budget, f"{run.share:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--costly", type=Path, metavar="DIRECTORY")
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--misses", action="store_true", help="list the runs that were wrongly reassured")
    main(parser.parse_args())
