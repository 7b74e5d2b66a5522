import gc
import os
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import ppskit

# The first example of a test may compile a kernel, so no deadline can apply.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# The tests start a hundred processes, which need not each compile ppskit's source, nor have idle threads that spin.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.dont_write_bytecode = False
gc.set_threshold(50_000)  # else the collector keeps walking the heaps of numba and matplotlib


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def make_context():
    """A context around a population, for calling one part by hand."""

    def make(population, offspring=None, *, problem=None, seed=0, **fields):
        n, m = population.X.shape[1], population.F.shape[1]
        defaults = {"budget": 1000, "evaluations": 0, "generation": 1, "stage": "push", "switch_generation": None}
        return ppskit.Context(
            problem=problem or ppskit.Problem(None, lower=0, upper=[1] * n, n_objectives=m),
            population=population,
            offspring=population if offspring is None else offspring,
            random=np.random.default_rng(seed),
            front=lambda: population[:0],
            **defaults | {"knowledge": {}} | fields,
        )

    return make
