"""Forms of differential evolution (DE) that choose their own mates.

The engine (the main algorithm) chooses only each child's first parent, which is called the base, x. The operator asks
the `Mating`, which holds the population, for the other members that it needs, such as one of the best or two
neighbours. Each child y draws its own scale factor K and crossover rate CR from short lists. `Transfer` is DE's
crossover alone, without the difference of two members.

IMTCMO, URCMO and RDEx-CMOP are the published algorithms from which these operators come. A coevolution is an engine
with several named populations.
"""

from typing import Annotated, Literal

import numpy as np

from ppskit import Context, InputError, Variation
from ppskit.compiled import Stream, below, kernel, new_stream, uniform
from ppskit.parts import Finite, Floats, Ints, Name, Share, Within, part
from ppskit.selection import unit_vectors
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating

# The values of K in IMTCMO, URCMO and RDEx-CMOP.
SCALES = (0.6, 0.8, 1.0)
# The values of CR in those algorithms.
CROSSOVERS = (0.1, 0.2, 1.0)
# The scale of the Cauchy distribution from which RDEx-CMOP draws its shift.
_SHIFT_SCALE = 0.1
# The ideal point is never above this. So it stays finite even if every evaluation has failed.
_LARGEST_IDEAL = 1e100

Bounds = Literal["clip", "halfway"]


@part
class EliteDE(InformedVariation[None]):
    """This form of DE moves the base towards one of the best members.

    y = x + K (e − x + a − b), in each variable with probability CR. Here x is the base, e is one of the best members,
    and a and b are random members. Each child draws its K and its CR.

    Args:
        elite: The share of the members that e comes from. At least two members are taken.
        final_elite: If it is given, that share moves linearly to this value as the budget is used.
        scales: The values of K.
        crossovers: The values of CR. No variable is forced to change, so a child can equal x.
        directed: Whether a and b are ordered so that a is the better one.
        shift_probability: The chance that a batch of children is shifted. One number is then drawn from a Cauchy
            distribution of scale 0.1. Each variable that is not crossed moves by that number times its range.
        elite_of: The population of a coevolution that e comes from. With None, e comes from the same one as x.
        bounds: Whether a variable that leaves its bounds is clipped, or put halfway between x and the bound.
        until: The share of the budget at which `final_elite` is reached.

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
    until: Annotated[float, Within(0.01, 1)] = 1.0

    def __attrs_post_init__(self) -> None:
        _check_not_empty(self, scales=self.scales, crossovers=self.crossovers)

    def breed(self, state: None, mating: Mating, context: Context) -> tuple[Floats, None]:
        elite_mating = mating if self.elite_of is None else mating.across(self.elite_of)
        a, b = self._choose_mates(mating)
        shift = 0.0
        if context.random.random() < self.shift_probability:
            shift = _SHIFT_SCALE * context.random.standard_cauchy()
        elite_rows = elite_mating.elite(self._elite_share(context))

        bases = _bases(mating)
        targets = elite_mating.population.X[elite_rows]
        children = _de_children(bases, targets, mating, a, b, self.scales, self.crossovers, context, shift)
        if self.bounds == "halfway":
            children = _repair_halfway(children, bases, context)
        return children, None

    def _choose_mates(self, mating: Mating) -> tuple[Ints, Ints]:
        """Returns the rows of a and b. They differ from each other and from the base."""
        x = mating.parents[:, 0]
        a = mating.anyone(x)
        b = mating.anyone(x, a)
        if not self.directed:
            return a, b
        rank = mating.rank
        better = np.where(rank[a] <= rank[b], a, b)
        worse = a + b - better
        return better, worse

    def _elite_share(self, context: Context) -> float:
        """Returns the share of the members that e comes from at this point of the run."""
        if self.final_elite is None:
            return self.elite
        return self.elite + (self.final_elite - self.elite) * min(context.progress / self.until, 1.0)


@part
class NeighbourDE(InformedVariation[Floats]):
    """This form of DE takes its difference from two members that lie in nearly the base's direction.

    y = x + K (a − b), in each variable with probability CR. Each child draws its K and its CR. Directions are taken in
    objective space, from the ideal point: the lowest value of each objective so far, among feasible and infeasible
    points. The ideal point is the operator's state.

    Args:
        neighbours: a and b come from this many members.
        scales: The values of K.
        crossovers: The values of CR. No variable is forced to change, so a child can equal x.

    Source: IMTCMO (Qiao, Liang, Yu, Yue, Lin, Zhang & Qu 2024).
    """

    neighbours: Annotated[int, Within(2)] = 10
    scales: tuple[Finite, ...] = SCALES
    crossovers: tuple[Share, ...] = CROSSOVERS

    def __attrs_post_init__(self) -> None:
        _check_not_empty(self, scales=self.scales, crossovers=self.crossovers)

    def start(self, context: Context) -> Floats:
        return _ideal_point(context.population.F)

    def breed(self, state: Floats, mating: Mating, context: Context) -> tuple[Floats, Floats]:
        ideal = np.minimum(state, _ideal_point(context.offspring.F))
        directions = unit_vectors(mating.population.F - ideal)
        a, b = mating.neighbours(2, self.neighbours, directions)
        bases = _bases(mating)
        return _de_children(bases, bases, mating, a, b, self.scales, self.crossovers, context), ideal


@part
class CurrentToRandDE(InformedVariation[None]):
    """This form of DE moves the base towards a random member, in all variables.

    y = x + u (a − x) + K (b − c), where a, b and c are random members. Each child draws one uniform u and one K.
    A variable that leaves its bounds is put halfway between x and the bound.

    It is registered as "current-to-rand-de" and as "wandering-de". Stored settings use the second name.

    Args:
        scales: The values of K.

    Source: DE/current-to-rand (Price 1999), as in URCMO (Liang et al. 2023).
    """

    scales: tuple[Finite, ...] = SCALES

    def __attrs_post_init__(self) -> None:
        _check_not_empty(self, scales=self.scales)

    def breed(self, state: None, mating: Mating, context: Context) -> tuple[Floats, None]:
        a = mating.anyone()
        b = mating.anyone(a)
        c = mating.anyone(a, b)
        bases = _bases(mating)
        u = context.random.random((len(mating), 1))
        moved = bases + u * (mating.population.X[a] - bases)
        children = _de_children(moved, moved, mating, b, c, self.scales, crossovers=(1.0,), context=context)
        return _repair_halfway(children, bases, context), None


@part
class Transfer(InformedVariation[None]):
    """Copies some variables from a random member into the base.

    y = a in each variable with probability CR, and in at least one. Each child draws its CR.

    Args:
        donor: The population of a coevolution that a comes from. With None, it is the base's population.
        crossovers: The values of CR.

    Source: URCMO (Liang, Qiao, Yu, Qu, Yue, Guo & Wang 2023).
    """

    donor: Name | None = None
    crossovers: tuple[Share, ...] = CROSSOVERS

    def __attrs_post_init__(self) -> None:
        _check_not_empty(self, crossovers=self.crossovers)

    def breed(self, state: None, mating: Mating, context: Context) -> tuple[Floats, None]:
        donor_mating = mating if self.donor is None else mating.across(self.donor)
        bases = _bases(mating)
        n_children, n_variables = bases.shape

        rate_draws, variable_draws = context.random.random((2, n_children))
        rates = np.take(self.crossovers, (rate_draws * len(self.crossovers)).astype(np.int64))
        is_copied = context.random.random(bases.shape) < rates[:, None]
        always_copied = (variable_draws * n_variables).astype(np.int64)
        is_copied[np.arange(n_children), always_copied] = True

        donors = donor_mating.population.X[donor_mating.anyone()]
        return np.where(is_copied, donors, bases), None


def _check_not_empty(operator: Variation, **settings: tuple[float, ...]) -> None:
    """Raises an error if one of the settings has no values."""
    for name, values in settings.items():
        if not values:
            raise InputError(f"{type(operator).__name__}.{name} is empty")


def _ideal_point(F: Floats) -> Floats:
    """Returns the lowest value of each objective. `F` has a row of objective values for each point."""
    by_objective = np.array(F.T, order="C")  # numpy finds a minimum faster along contiguous rows.
    return np.asarray(by_objective.min(axis=1, initial=_LARGEST_IDEAL))


def _bases(mating: Mating) -> Floats:
    """Returns the variables of each child's base."""
    return mating.population.X[mating.parents[:, 0]]


def _repair_halfway(children: Floats, bases: Floats, context: Context) -> Floats:
    """Returns the children with each variable that has left its bounds put halfway between the base and that bound."""
    box = context.problem.search_space.box
    clipped = np.minimum(np.maximum(children, box.lower), box.upper)
    return np.where(clipped == children, children, (bases + clipped) / 2)


def _de_children(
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
    """Returns base + K (target − base + a − b), in each variable with probability CR.

    `a` and `b` are rows of the mating's population. With the bases as targets, only K (a − b) is added. A variable that
    is not crossed moves by `shift` times its range.
    """
    children = bases.copy()
    box = context.problem.search_space.box
    shifts = shift * (box.upper - box.lower)
    stream = new_stream(context.random)
    _add_steps(children, targets, mating.population.table, a, b, np.array(scales), np.array(crossovers), shifts, stream)
    return children


@kernel
def _add_steps(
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
    """Does the arithmetic of `_de_children` in place. The children arrive as copies of their bases."""
    for i in range(len(children)):
        child = children[i]
        target = targets[i]
        first_mate = table[a[i]]
        second_mate = table[b[i]]
        scale = scales[below(stream, len(scales))]
        crossover_rate = crossovers[below(stream, len(crossovers))]
        for k in range(len(child)):
            step = scale * (target[k] - child[k] + first_mate[k] - second_mate[k])
            is_crossed = crossover_rate >= 1 or uniform(stream) < crossover_rate
            child[k] += step if is_crossed else shifts[k]
