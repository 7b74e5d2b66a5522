"""Differential evolution that chooses its own mates, and draws each child's step size and crossover rate."""

from typing import Annotated, Any, Literal

import numpy as np

from ppskit import Context, InputError
from ppskit.compiled import Stream, below, kernel, new_stream, uniform
from ppskit.parts import Finite, Floats, Ints, Name, Share, Within, part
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
    elite_of: Name | None = None
    bounds: Bounds = "clip"

    def __attrs_post_init__(self) -> None:
        _check_pools(self, "scales", "crossovers")

    def breed(self, state: None, mating: Mating, context: Context) -> tuple[Floats, None]:
        random, x = context.random, mating.parents[:, 0]
        share = self.elite + (0 if self.final_elite is None else (self.final_elite - self.elite) * context.progress)
        guide = mating if self.elite_of is None else mating.across(self.elite_of)
        a = mating.anyone(x)
        b = mating.anyone(x, a)
        if self.directed:
            is_better = mating.rank.take(a) <= mating.rank.take(b)
            a, b = np.where(is_better, a, b), np.where(is_better, b, a)
        shift = 0.1 * random.standard_cauchy() if random.random() < self.shift_probability else 0.0
        bases, targets = _points(mating, x), _points(guide, guide.elite(share))
        children = _stepped(bases, targets, mating, a, b, self.scales, self.crossovers, context, shift)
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
        return _stepped(bases, bases, mating, a, b, self.scales, self.crossovers, context), ideal


@part
class WanderingDE(InformedVariation):
    """DE that drifts towards any member, in all variables.

    y = x + u (a − x) + K (b − c), with one uniform u and one K for each child. A variable that leaves the box is
    put halfway between x and the bound.

    Args:
        scales: The values of K.

    Source: DE/current-to-rand (Price 1999), as in URCMO (Liang et al. 2023).
    """

    scales: tuple[Finite, ...] = SCALES

    def __attrs_post_init__(self) -> None:
        _check_pools(self, "scales")

    def breed(self, state: None, mating: Mating, context: Context) -> tuple[Floats, None]:
        a = mating.anyone()
        b = mating.anyone(a)
        c = mating.anyone(a, b)
        bases = _points(mating, mating.parents[:, 0])
        drifted = bases + context.random.random((len(mating), 1)) * (_points(mating, a) - bases)
        return _halfway(_stepped(drifted, drifted, mating, b, c, self.scales, (1.0,), context), bases, context), None


@part
class Transfer(InformedVariation):
    """The base takes over some variables from any member.

    y = a in each variable with probability CR, and in at least one. Each child draws its CR.

    Args:
        donor: The population of a coevolution that a comes from, if not the base's.
        crossovers: The values of CR.

    Source: URCMO (Liang, Qiao, Yu, Qu, Yue, Guo & Wang 2023).
    """

    donor: Name | None = None
    crossovers: tuple[Share, ...] = CROSSOVERS

    def __attrs_post_init__(self) -> None:
        _check_pools(self, "crossovers")

    def breed(self, state: None, mating: Mating, context: Context) -> tuple[Floats, None]:
        donors, bases = (
            mating if self.donor is None else mating.across(self.donor),
            _points(mating, mating.parents[:, 0]),
        )
        pool, forced = context.random.random((2, len(mating)))
        rates = np.take(self.crossovers, (pool * len(self.crossovers)).astype(np.int64))
        mask = context.random.random(bases.shape) < rates[:, None]
        mask[np.arange(len(mask)), (forced * mask.shape[1]).astype(np.int64)] = True
        return np.where(mask, _points(donors, donors.anyone()), bases), None


def _check_pools(operator: Any, *names: str) -> None:
    for name in names:
        if not getattr(operator, name):
            raise InputError(f"{type(operator).__name__}.{name} is empty")


def _least_objectives(F: Floats) -> Floats:
    return np.asarray(np.array(F.T, order="C").min(axis=1, initial=1e100))


def _points(mating: Mating, rows: Ints) -> Floats:
    return mating.population.X[rows]


def _halfway(children: Floats, bases: Floats, context: Context) -> Floats:
    clipped = np.minimum(np.maximum(children, context.problem.lower), context.problem.upper)
    return np.where(clipped == children, children, (bases + clipped) / 2)


def _stepped(
    bases: Floats,
    targets: Floats,
    mating: Mating,
    a: Ints,
    b: Ints,
    scales: tuple[float, ...],
    crossovers: tuple[float, ...],
    context: Context,
    shift: float = 0.0,
) -> Floats:
    children, shifts = bases.copy(), shift * (context.problem.upper - context.problem.lower)
    pools = np.array(scales), np.array(crossovers)
    _step(children, targets, mating.population.table, a, b, *pools, shifts, new_stream(context.random))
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
