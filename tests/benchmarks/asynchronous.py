"""Asynchronous workers beside synchronous ones, with run times that vary tenfold.

python tests/benchmarks/asynchronous.py busy
python tests/benchmarks/asynchronous.py quality [RECIPE]... [--evaluations N]... [--seeds N] [--workers N] [--real]

busy     the share of the time for which 32 workers are inside the function, on threads, local processes and Dask
quality  the hypervolume of the asynchronous run over that of the synchronous one, on the same budget

For `quality` the clock is simulated, through `ask_trials` and `tell`. With --real, threads sleep.
"""

import argparse
import heapq
import random
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
from quality import ENGINEERING, header, row

import ppskit
from ppskit.variables import Real

WORKERS = 32


def duration(shortest):
    return shortest * 10 ** random.random()


def timed_model(x, y):
    began = time.time()
    time.sleep(duration(0.1))
    return {"a": x, "b": y, "sum": x + y, "began": began, "ended": time.time()}


def busy_share(recipe, workers, asynchronous):
    """Counts from the first evaluation's start to the last one's end, so the slow end of the run is included."""
    variables = {"x": Real(0, 1), "y": Real(0, 1)}
    problem = ppskit.Problem.named(timed_model, variables=variables, minimize=["a", "b"], at_least={"sum": 1})
    result = ppskit.minimize(problem, recipe, evaluations=3000, seed=1, workers=workers, asynchronous=asynchronous)
    began, ended = np.array([(trial["began"], trial["ended"]) for trial in result.trials()]).T
    return (ended - began).sum() / (WORKERS * (ended.max() - began.min()))


def busy():
    from distributed import Client

    header("workers", "recipe", "asynchronous", "busy")
    with (
        ThreadPoolExecutor(WORKERS) as threads,
        Client(n_workers=1, threads_per_worker=WORKERS, host="127.0.0.1", dashboard_address=None) as dask,
    ):
        for name, workers, recipe, asynchronous in [
            ("threads", threads, "auto", False),
            ("threads", threads, "auto", True),
            ("threads", threads, "pps-moead", True),
            ("local processes", WORKERS, "auto", True),
            ("Dask", dask, "auto", True),
        ]:
            row(name, recipe, str(asynchronous), f"{busy_share(recipe, workers, asynchronous):.1%}")


def simulated(problem, recipe, evaluations, seed, workers):
    random.seed(seed)
    optimizer = ppskit.Optimizer(problem, recipe, evaluations=evaluations, seed=seed)
    running = []
    now = 0.0
    while not optimizer.done:
        for trial in optimizer.ask_trials(workers - len(running)):
            heapq.heappush(running, (now + duration(1), trial.id, trial.x))
        now, trial, x = heapq.heappop(running)
        values = problem.evaluate([x])
        optimizer.tell(values.F, values.G, values.H, trials=[trial])
    return optimizer.result()


def on_threads(problem, recipe, evaluations, seed, workers):
    def slow(x):
        time.sleep(duration(0.03))
        return problem.function(x)

    fields = ("lower", "upper", "n_objectives", "n_inequalities", "n_equalities", "integers", "equality_tolerance")
    slowed = ppskit.Problem(slow, **{field: getattr(problem, field) for field in fields})
    with ThreadPoolExecutor(workers) as threads:
        return ppskit.minimize(slowed, recipe, evaluations=evaluations, seed=seed, workers=threads, asynchronous=True)


def ratio(name, recipe, evaluations, options):
    """Returns the ratio of the mean hypervolumes. The front of all these runs together spans the unit box."""
    warnings.simplefilter("ignore")
    problem = ppskit.get_problem(name)
    run = on_threads if options.real else simulated
    seeds = range(1, options.seeds + 1)
    waiting = [ppskit.minimize(problem, recipe, evaluations=evaluations, seed=seed).F for seed in seeds]
    eager = [run(problem, recipe, evaluations, seed, options.workers).F for seed in seeds]
    best = np.vstack([*waiting, *eager])
    if not len(best):
        return np.nan
    best = best[ppskit.selection.non_dominated(best)]
    low = best.min(axis=0)
    span = np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), 1)
    volumes = [[ppskit.hypervolume((F - low) / span, [1.1] * len(low)) for F in runs] for runs in (eager, waiting)]
    return np.mean(volumes[0]) / np.mean(volumes[1])


def quality(options):
    header("recipe", "evaluations", "mean", *ENGINEERING)
    with ProcessPoolExecutor(2) as pool:
        for recipe in options.recipes or ["auto"]:
            for evaluations in options.evaluations or [500, 2000, 5000]:
                jobs = [pool.submit(ratio, name, recipe, evaluations, options) for name in ENGINEERING]
                ratios = np.array([job.result() for job in jobs])
                mean = ratios[np.isfinite(ratios)].mean()
                row(recipe, str(evaluations), *(f"{each:.3f}" for each in (mean, *ratios)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["busy", "quality"])
    parser.add_argument("recipes", nargs="*")
    parser.add_argument("--evaluations", type=int, action="append")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=WORKERS)
    parser.add_argument("--real", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.part == "busy":
        busy()
    else:
        quality(arguments)
