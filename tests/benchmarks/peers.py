"""Other libraries' algorithms, with their default operators, on ppskit's problems."""

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import ppskit


class AsPymoo(Problem):
    def __init__(self, problem):
        super().__init__(
            n_var=problem.n_variables,
            n_obj=problem.n_objectives,
            n_ieq_constr=problem.n_inequalities + problem.n_equalities,
            xl=problem.lower,
            xu=problem.upper,
        )
        self.problem = problem

    def _evaluate(self, X, out, *args, **kwargs):
        points = self.problem.evaluate(X)
        G = np.hstack([points.G, abs(points.H) - self.problem.equality_tolerance])
        failed = points.failed[:, None]
        out["F"], out["G"] = np.where(failed, 1e30, points.F), np.where(failed, 1e30, G)


def pymoo_nsga2(problem, size, evaluations, seed):
    """The objectives of the feasible, non-dominated solutions that pymoo's NSGA-II returns."""
    problem = AsPymoo(problem) if isinstance(problem, ppskit.Problem) else problem
    F = minimize(problem, NSGA2(pop_size=size), ("n_eval", evaluations), seed=seed).F
    return np.empty((0, problem.n_obj)) if F is None else F


def cached(path, compute):
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, compute())
    return np.load(path)


def hypervolume_share(F, front):
    """Of the front's, up to a tenth of its range beyond its worst values."""
    if not len(F):
        return 0.0
    low, span, limit = front.min(axis=0), np.ptp(front, axis=0), np.full(front.shape[1], 1.1)
    return moocore.hypervolume((F - low) / span, ref=limit) / moocore.hypervolume((front - low) / span, ref=limit)
