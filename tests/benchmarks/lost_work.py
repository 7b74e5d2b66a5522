"""What a kill costs a run of slow evaluations: it is killed at 200 random moments, and resumed each time.

python tests/benchmarks/lost_work.py [KILLS]

The function logs when it begins and when it ends. An evaluation is lost if it had ended, and is yet made again.
"""

import collections
import multiprocessing
import os
import random
import sys
import tempfile
import time
import warnings
from pathlib import Path

import ppskit
from ppskit.variables import Real

BUDGET = 1_000_000
SETTINGS = {
    "no workers": {},
    "4 workers": {"workers": 4},
    "4 asynchronous workers": {"workers": 4, "asynchronous": True},
}


def log(*words):
    with Path("log").open("a") as file:
        file.write(" ".join(map(str, words)) + "\n")


def model(x, y):
    log("began", f"{x!r},{y!r}", time.time())
    time.sleep(0.01 * 10 ** random.random())
    log("ended", f"{x!r},{y!r}", time.time())
    return {"a": x, "b": y, "sum": x + y}


def problem_and_algorithm():
    variables = {"x": Real(0, 1), "y": Real(0, 1)}
    problem = ppskit.Problem.named(model, variables=variables, minimize=["a", "b"], at_least={"sum": 1})
    return problem, ppskit.get_algorithm("auto", {"engine.population_size": 20})


def solve(**options):
    return ppskit.minimize(*problem_and_algorithm(), evaluations=BUDGET, seed=1, **options)


def kill_once(options):
    """Returns when the run was killed."""
    size = Path("log").stat().st_size
    # Half of the runs write their state often, so that some kills fall into a write.
    options = options | {"checkpoint": "run", "checkpoint_seconds": random.choice([0.2, 30])}
    process = multiprocessing.get_context("fork").Process(target=solve, kwargs=options)
    process.start()
    while Path("log").stat().st_size == size:
        assert process.is_alive()
        time.sleep(0.005)
    time.sleep(random.uniform(0, 0.6))
    process.kill()
    killed_at = time.time()
    process.join()
    time.sleep(0.15)  # until the workers have ended too
    return killed_at


def measure(name, options, kills):
    Path("log").touch()
    ages = []
    most_lost = 0
    for _ in range(kills):
        start = Path("log").stat().st_size
        killed_at = kill_once(options)
        lines = [line.split() for line in Path("log").read_text()[start:].splitlines()]
        trials = ppskit.Optimizer(*problem_and_algorithm(), checkpoint="run").result().trials()
        kept = collections.Counter(f"{trial['x']!r},{trial['y']!r}" for trial in trials)
        assert max(kept.values(), default=1) == 1
        most_lost = max(most_lost, sum(kind == "began" and point not in kept for kind, point, _ in lines))
        ages += [killed_at - float(at) for kind, point, at in lines if kind == "ended" and point not in kept]
    ages = [age for age in ages if age > 0]
    print(
        f"{name}: {kills} kills, {len(trials):,} evaluations kept; a kill cost at most {most_lost} that had begun; "
        f"{len(ages)} had ended, at most {1000 * max(ages, default=0):.1f} ms before the kill"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ppskit.minimize("bnh", evaluations=5000, seed=1)  # loads the kernels before the forks
    for name, options in SETTINGS.items():
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            measure(name, options, int(sys.argv[1]) if sys.argv[1:] else 200)
