"""How often a fit with one objective and many local optima finds the global one, with and without auto's restarts.

python tests/benchmarks/restarts.py [--runs N]

Each run has other data. The data have no noise, so the global optimum has no error.
"""

import argparse

import numpy as np
from quality import FIRST_SEED, header, row

import ppskit

TIMES = np.linspace(0, 1, 60)
BUDGET = 30_000
# A fit has succeeded if its error is below this share of the data's own size.
SUCCESS = 0.01
ALGORITHMS = {
    "`auto`": ppskit.get_algorithm("auto"),
    "without restarts": ppskit.get_algorithm("auto", {"engine.stages.1.switch": "never"}),
    "`auto-v2`": ppskit.get_algorithm("auto-v2"),
}


def waves(X):
    amplitude, frequency, phase = np.moveaxis(X.reshape(len(X), 3, -1, 1), 1, 0)
    return ((0.3 + amplitude) * np.sin(120 * frequency * TIMES + 2 * np.pi * phase)).sum(axis=1)


def peaks(X):
    height, place, width = np.moveaxis(X.reshape(len(X), 3, -1, 1), 1, 0)
    return ((0.3 + height) * np.exp(-(((TIMES - place) / (0.02 + 0.05 * width)) ** 2))).sum(axis=1)


def modulated(X):
    amplitude, carrier, depth, modulator = X.T[:, :, None]
    return (0.3 + amplitude) * np.sin(60 * carrier * TIMES + 4 * depth * np.sin(40 * modulator * TIMES))


def succeeds(model, n_variables, power, algorithm, seed):
    data = model(np.random.default_rng([seed, 1]).random((1, n_variables)))

    def error(X):
        return (abs(model(X) - data) ** power).mean(axis=1) / (abs(data) ** power).mean()

    problem = ppskit.Problem(error, lower=[0] * n_variables, upper=[1] * n_variables, n_objectives=1, vectorized=True)
    return ppskit.minimize(problem, algorithm, evaluations=BUDGET, seed=seed).F.min() ** (1 / power) < SUCCESS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=20)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().runs)
    header(f"successes in {len(seeds)} runs", *ALGORITHMS)
    for label, *fit in (
        ("three waves, squared error", waves, 9, 2),
        ("four peaks, squared error", peaks, 12, 2),
        ("a modulated wave, absolute error", modulated, 4, 1),
    ):
        row(label, *(sum(succeeds(*fit, algorithm, seed) for seed in seeds) for algorithm in ALGORITHMS.values()))
