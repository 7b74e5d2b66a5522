"""The fast backend beside stock numba, in CPU seconds.

python tests/benchmarks/backends.py [REPEATS]

Each repeat starts one process for each backend on an empty cache, and then another on the cache that it left.
The backends take turns, and each figure is the median of the repeats.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time

RECIPES = ("pps-moead", "auto")
PROBLEM = "lircmop7"
SHORT_BUDGET = 9000
LONG_BUDGET = 300_000
BACKENDS = {"fast": "0", "stock": "1"}  # the value of PPSKIT_STOCK_NUMBA


def measure(recipe, with_long_run):
    """Prints the time from the start of this process to the end of a short run, and then that of a long run."""
    import ppskit

    ppskit.minimize(PROBLEM, recipe, evaluations=SHORT_BUDGET, seed=1)
    seconds = {"start": time.process_time()}
    if with_long_run:
        for _ in range(2):  # the first may compile kernels that the short run did not reach
            began = time.process_time()
            ppskit.minimize(PROBLEM, recipe, evaluations=LONG_BUDGET, seed=1)
            seconds["run"] = time.process_time() - began
    print(json.dumps(seconds))


def in_new_process(backend, cache, *arguments):
    settings = {"PPSKIT_STOCK_NUMBA": BACKENDS[backend], "NUMBA_CACHE_DIR": cache, "OPENBLAS_NUM_THREADS": "1"}
    settings["PYTHONDONTWRITEBYTECODE"] = ""  # bytecode is kept, as after an installation
    command = [sys.executable, __file__, "measure", *arguments]
    done = subprocess.run(command, env=os.environ | settings, check=True, capture_output=True)
    return json.loads(done.stdout)


def compare(repeats):
    print(f"{'':36}{'fast':>8}{'stock':>8}{'ratio':>8}")
    for recipe in RECIPES:
        figures = {backend: [] for backend in BACKENDS}
        for _ in range(repeats):
            for backend in BACKENDS:
                with tempfile.TemporaryDirectory() as cache:
                    first = in_new_process(backend, cache, recipe)
                    later = in_new_process(backend, cache, recipe, "long")
                figures[backend].append((first["start"], later["start"], later["run"]))
        for i, label in enumerate(("first start", "later start", "warm run")):
            fast, stock = (statistics.median(each[i] for each in figures[backend]) for backend in BACKENDS)
            print(f"{recipe:12}{label:24}{fast:8.2f}{stock:8.2f}{stock / fast:8.1f}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["measure"]:
        measure(sys.argv[2], with_long_run="long" in sys.argv[3:])
    else:
        compare(int(sys.argv[1]) if sys.argv[1:] else 3)
