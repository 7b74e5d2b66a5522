"""A little of each kind of compiled work. As a script, it prints the results with numba disguised as a new release.

Stock numba compiles slowly, so this uses few kernels.
"""

import json
import sys
from typing import NamedTuple

import numba
import numpy as np

if __name__ == "__main__":
    numba.__version__ = "99.0.0"

import ppskit
from ppskit.compiled import kernel, squared_distances
from ppskit.compiled._functions import NumbaFunction
from ppskit_template import DitheredDE


class Limits(NamedTuple):
    each: np.ndarray | None
    common: float


@kernel
def first_or(values, default):
    if values is None:
        return default
    return values[0]  # which cannot be compiled for None


@kernel
def first_limit(limits):
    return first_or(limits.each, limits.common)


@numba.njit
def users_function(x):
    return x[0] / 3, x[1] ** 3


def evaluate_by_address(function):
    layout = ppskit.compiled.Layout.of(2, 2, 0, 0)
    table = np.full((1, layout.width), 0.7)
    NumbaFunction(function, layout, tolerates_errors=False).fill(table, layout)
    return table.tolist()


def results():
    algorithm = ppskit.get_algorithm("pps-moead", {"engine.variation": DitheredDE()})
    run = ppskit.minimize("lircmop7", algorithm, evaluations=2000, seed=1)
    random = np.random.default_rng(1)
    distances = np.empty(21)
    squared_distances(random.random((5, 30)), 3, random.random(5), distances)
    return {
        "a run with a plugin's operator": run.population.table.tolist(),
        "a user's numba function": evaluate_by_address(users_function),
        "None in a named tuple": [first_limit(Limits(None, 2.0)), first_limit(Limits(np.ones(1), 2.0))],
        "distances": distances.tolist(),
    }


if __name__ == "__main__":
    print(json.dumps({"results": results(), "modules": list(sys.modules)}))
