"""Whether the estimates of noisy runs hold what they claim.

python tests/benchmarks/noise.py [--runs N]

Each objective and inequality of a built-in problem gets normal noise. Its size is a share of the objective's range on
the front, and of the inequality's usual size in the box.
"""

import argparse
import warnings

import numpy as np
from peers import hypervolume_share
from quality import header, row

import ppskit

PROBLEMS = {"bnh": {}, "tnk": {}, "srn": {}, "osy": {}, "disc_brake": {}, "mw3": {"n_variables": 5}}
BUDGETS = (80, 3000)
NOISE = 0.05


def with_noise(exact, front, seed):
    random = np.random.default_rng(seed)
    sample = exact.evaluate(random.uniform(exact.lower, exact.upper, (200, exact.n_variables)))
    f_noise = NOISE * np.ptp(front, axis=0)
    g_noise = NOISE * np.median(abs(sample.G), axis=0)

    def function(X):
        values = exact.evaluate(X)
        return random.normal(values.F, f_noise), random.normal(values.G, g_noise)

    sizes = {"n_objectives": exact.n_objectives, "n_inequalities": exact.n_inequalities}
    box = {"lower": exact.lower, "upper": exact.upper, "integers": exact.integers}
    return ppskit.Problem(function, vectorized=True, noisy=True, **box, **sizes)


def judge(exact, front, budget, seed):
    """Returns whether each solution is infeasible, its errors in units of the stated ones, and the run's score."""
    result = ppskit.minimize(with_noise(exact, front, seed), evaluations=budget, seed=seed)
    truth = exact.evaluate(result.X)
    errors = np.hstack([result.F - truth.F, result.G - truth.G]) / result.standard_errors
    return ~truth.feasible, abs(errors).ravel(), hypervolume_share(truth.F[truth.feasible], front)


def show(label, budget, runs):
    infeasible, errors, scores = (np.hstack(column) for column in zip(*runs, strict=True))
    shares = (infeasible.mean(), (errors <= 1).mean(), (errors <= 1.96).mean())
    row(label, budget, len(infeasible), *(f"{share:.1%}" for share in shares), f"{scores.mean():.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=5)
    seeds = range(1, parser.parse_args().runs + 1)
    warnings.simplefilter("ignore")
    header("problem", "evaluations", "solutions", "infeasible", "within 1 error", "within 1.96", "true hypervolume")
    for budget in BUDGETS:
        all_runs = []
        for name, options in PROBLEMS.items():
            exact = ppskit.get_problem(name, **options)
            front = ppskit.minimize(exact, evaluations=10_000, seed=1).F
            runs = [judge(exact, front, budget, seed) for seed in seeds]
            show(name, budget, runs)
            all_runs += runs
        show("all", budget, all_runs)
