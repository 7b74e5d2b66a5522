"""Differential evolution that chooses its own mates, and draws each child's step size and crossover rate."""

import math
from typing import Annotated, Any, Literal

import numpy as np

from ppskit import Context, InputError
from ppskit.compiled import Stream, below, kernel, new_stream, uniform
from ppskit.parts import Finite, Floats, Ints, Share, Within, part
from ppskit.selection import unit_vectors
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating

SCALES, CROSSOVERS = (0.6, 0.8, 1.0), (0.1, 0.2, 1.0)
Bounds = Literal["clip", "halfway"]


@part
class EliteDE(InformedVariation):
    """DE towards one of the best members.

    y = x + K (e − x + a − b), in each variable with probability CR. Each child draws its K and its CR.

    Args:
        elite: The share of the members that e comes from; they are at least two.
        final_elite: If given, the share moves to this along a line, as the budget is used.
        scales: The values of K.
        crossovers: The values of CR. No variable is forced, so a child can equal x.
        directed: a is the better of a and b.
        shift_probability: The chance that a batch of children is shifted: one number, a Cauchy draw of scale
            0.1, times the variable's range, is added to all their variables that are not crossed.
        elite_of: The population of a coevolution that e comes from, if not x's.
        bounds: A variable that leaves the box is clipped, or put halfway between x and the bound.

    Source: DE/current-to-pbest (Zhang & Sanderson 2009), as in IMTCMO, URCMO and RDEx-CMOP.
    """

    elite: Share = 0.1
    final_elite: Share | None = None
    scales: tuple[Finite, ...] = SCALES
    crossovers: tuple[Share, ...] = CROSSOVERS
    directed: bool = False
    shift_probability: Share = 0.0
    elite_of: str | None = None
    bounds: Bounds = "clip"

    def __attrs_post_init__(self) -> None:
        _check_pools(self, "scales", "crossovers")

    def breed(self, state: None, mating: Mating, context: Context) -> tuple[Floats, None]:
        random, problem, x = context.random, context.problem, mating.parents[:, 0]
        share = self.elite + (0 if self.final_elite is None else (self.final_elite - self.elite) * context.progress)
        guide = mating if self.elite_of is None else mating.across(self.elite_of)
        a = mating.anyone(x)
        b = mating.anyone(x, a)
        if self.directed:
            is_better = mating.rank.take(a) <= mating.rank.take(b)
            a, b = np.where(is_better, a, b), np.where(is_better, b, a)
        shifts = np.zeros(problem.n_variables)
        if self.shift_probability and random.random() < self.shift_probability:
            shifts += 0.1 * math.tan(math.pi * (random.random() - 0.5)) * (problem.upper - problem.lower)
        bases, targets = _points(mating, x), _points(guide, guide.elite(share))
        children = _stepped(bases, targets, mating, a, b, self, shifts, random)
        return _halfway(children, bases, context) if self.bounds == "halfway" else children, None


@part
class NeighbourDE(InformedVariation):
    """DE along the difference of two members that lie in nearly the base's direction in objective space.

    y = x + K (a − b), in each variable with probability CR. Each child draws its K and its CR. Directions are
    taken from the least objectives seen so far, feasible or not.

    Args:
        neighbours: a and b come from this many members.
        scales: The values of K.
        crossovers: The values of CR. No variable is forced, so a child can equal x.

    Source: IMTCMO (Qiao, Liang, Yu, Yue, Lin, Zhang & Qu 2024).
    """

    neighbours: Annotated[int, Within(2)] = 10
    scales: tuple[Finite, ...] = SCALES
    crossovers: tuple[Share, ...] = CROSSOVERS

    def __attrs_post_init__(self) -> None:
        _check_pools(self, "scales", "crossovers")

    def start(self, context: Context) -> Floats:
        return _least_objectives(context.population.F)

    def breed(self, state: Floats, mating: Mating, context: Context) -> tuple[Floats, Floats]:
        ideal = np.minimum(state, _least_objectives(context.offspring.F))
        a, b = mating.neighbours(2, self.neighbours, unit_vectors(mating.population.F - ideal))
        bases = _points(mating, mating.parents[:, 0])
        return _stepped(bases, bases, mating, a, b, self, np.zeros(bases.shape[1]), context.random), ideal


def _check_pools(operator: Any, *names: str) -> None:
    for name in names:
        if not getattr(operator, name):
            raise InputError(f"{type(operator).__name__}.{name} is empty")


def _least_objectives(F: Floats) -> Floats:
    return np.asarray(np.array(F.T, order="C").min(axis=1, initial=1e100))


def _points(mating: Mating, rows: Ints) -> Floats:
    return mating.population.X.take(rows, axis=0)


def _halfway(children: Floats, bases: Floats, context: Context) -> Floats:
    clipped = np.minimum(np.maximum(children, context.problem.lower), context.problem.upper)
    return np.where(clipped == children, children, (bases + clipped) / 2)


def _stepped(
    bases: Floats,
    targets: Floats,
    mating: Mating,
    a: Ints,
    b: Ints,
    pools: EliteDE | NeighbourDE,
    shifts: Floats,
    random: np.random.Generator,
) -> Floats:
    children, scales, crossovers = bases.copy(), np.array(pools.scales), np.array(pools.crossovers)
    _step(children, targets, mating.population.table, a, b, scales, crossovers, shifts, new_stream(random))
    return children


@kernel
def _step(
    children: Floats,
    targets: Floats,
    table: Floats,
    a: Ints,
    b: Ints,
    scales: Floats,
    crossovers: Floats,
    shifts: Floats,
    stream: Stream,
) -> None:
    for i in range(len(children)):
        child, target, first, second = children[i], targets[i], table[a[i]], table[b[i]]
        scale, rate = scales[below(stream, len(scales))], crossovers[below(stream, len(crossovers))]
        for k in range(len(child)):
            step = scale * (target[k] - child[k] + first[k] - second[k])
            child[k] += step if rate >= 1 or uniform(stream) < rate else shifts[k]
