"""auto beside pymoo on mixed, binary and permutation problems: the median share of the true hypervolume.

python tests/benchmarks/discrete.py FOLDER [--seeds N] [--half developed|held-out]

pymoo has the operators that its manual gives for each kind of variable, and auto's population size. Its results and
the true fronts are kept in FOLDER.
"""

import argparse
import functools
from pathlib import Path

import numpy as np
from discrete_problems import DEVELOPED_ON, HELD_OUT
from peers import AsPymoo, cached, hypervolume_share
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core import variable
from pymoo.core.crossover import Crossover
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating, MixedVariableSampling
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from quality import FIRST_SEED, header, row
from scipy.stats import gmean

import ppskit


class SharedMembers(Crossover):
    """With `TradeMembers`, what the manual's page on subset selection does."""

    def __init__(self):
        super().__init__(2, 1)

    def _do(self, problem, X, *args, random_state, **kwargs):
        ranks = (-X.astype(float).sum(axis=0) - random_state.random(X[0].shape)).argsort(axis=1).argsort(axis=1)
        return (ranks < X[0].sum(axis=1, keepdims=True))[None]


class TradeMembers(Mutation):
    def _do(self, problem, X, *args, random_state, **kwargs):
        for x in X:
            x[[random_state.choice(np.flatnonzero(x == value)) for value in (0, 1)]] = 1, 0
        return X


class FromTheFirstCity(Repair):
    def _do(self, problem, X, **kwargs):
        return np.array([np.roll(x, -x.argmin()) for x in X])


class AsMixed(AsPymoo):
    def __init__(self, problem):
        super().__init__(problem)
        kinds = {i: block.kind for block in problem.blocks for i in range(block.start, block.stop)}
        self.vars = {}
        for i, bounds in enumerate(zip(problem.lower, problem.upper, strict=True)):
            if i in kinds:
                options = list(range(int(bounds[1]) + 1))
                self.vars[f"x{i}"] = variable.Binary() if kinds[i] == "binary" else variable.Choice(options=options)
            else:
                self.vars[f"x{i}"] = (variable.Integer if i in problem.integers else variable.Real)(bounds=bounds)

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(np.array([[x[name] for name in self.vars] for x in X], float), out)


def advised(name, problem, size, seed):
    """The problem for pymoo, and the operators."""
    kinds = {block.kind for block in problem.blocks}
    if kinds == {"permutation"}:
        operators = PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    elif kinds == {"subset"}:
        ranks = np.random.default_rng(seed).random((size, problem.n_variables)).argsort(axis=1)
        operators = ranks < problem.blocks[0].most, SharedMembers(), TradeMembers()
    elif (problem.upper == 1).all():
        operators = BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()
    elif not kinds:
        whole = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        operators = IntegerRandomSampling(), SBX(**whole), PM(**whole)
    else:
        distinct = {"eliminate_duplicates": MixedVariableDuplicateElimination()}
        return AsMixed(problem), {
            "sampling": MixedVariableSampling(),
            "mating": MixedVariableMating(**distinct),
            **distinct,
        }
    settings = dict(zip(("sampling", "crossover", "mutation"), operators, strict=True))
    return AsPymoo(problem), settings | ({"repair": FromTheFirstCity()} if "tour" in name else {})


def pymoo_front(name, case, seed):
    size = min(100, case.evaluations // 20)
    problem, operators = advised(name, case.problem, size, seed)
    F = minimize(problem, NSGA2(size, **operators), ("n_eval", case.evaluations), seed=seed).F
    return np.empty((0, 2)) if F is None else F


def compare(label, makers, folder, seeds, algorithm="auto"):
    header(label, "evaluations", "auto", "pymoo", "ratio")
    ratios = []
    for make in makers:
        name, case = make.__name__, make()
        front = cached(folder / f"{name}-front.npy", case.front)
        ours = [ppskit.minimize(case.problem, algorithm, evaluations=case.evaluations, seed=seed).F for seed in seeds]
        theirs = [
            cached(folder / f"{name}-{seed}.npy", functools.partial(pymoo_front, name, case, seed)) for seed in seeds
        ]
        shares = [np.median([hypervolume_share(F, front) for F in fronts]) for fronts in (ours, theirs)]
        ratios.append(shares[0] / shares[1])
        row(name, f"{case.evaluations:,}", *(f"{value:.3f}" for value in (*shares, ratios[-1])))
    row("geometric mean", "", "", "", f"{gmean(ratios):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--half", choices=["developed", "held-out"])
    given = parser.parse_args()
    for half, makers in (("developed", DEVELOPED_ON), ("held-out", HELD_OUT)):
        if given.half in (None, half):
            compare(half, makers, given.folder, range(FIRST_SEED, FIRST_SEED + given.seeds))
