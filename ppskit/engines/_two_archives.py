"""The two populations of C-TAEA. It calls them archives, but they breed."""

import numpy as np

from ppskit import Context, Population, Rule, Variation
from ppskit.engines._generational import Generational, State
from ppskit.parts import Ints, Name, PopulationSize, part
from ppskit.selection import convergence_survivors, diversity_survivors
from ppskit.variation import SBX, PolynomialMutation


@part
class Converging(Generational):
    """C-TAEA's convergence archive: the best fronts within ε, thinned in the fullest directions.

    While too few are within ε, the others compete on their violation and a Tchebycheff value. Any members mate.

    Args:
        population_size: N, and the most directions that there may be. None lets the budget decide.

    Source: Li, Chen, Fu & Yao 2019.
    """

    population_size: PopulationSize | None = 100
    variation: Variation = SBX(index=20)
    mutation: Variation = PolynomialMutation()

    def pick_parents(self, state: State, rule: Rule, context: Context, count: int) -> Ints:
        return _any_members(state, context, count, self.variation)

    def survive(self, state: State, rule: Rule, context: Context, candidates: Population) -> State:
        return {"members": candidates[convergence_survivors(candidates, rule, len(state["members"]), context.random)]}


@part
class Diversifying(Generational):
    """C-TAEA's diversity archive: the best of each direction, first where another population has no members.

    Args:
        population_size: N, and the most directions that there may be. None lets the budget decide.
        complements: That other population of a coevolution. With None all directions are served alike.

    Source: Li, Chen, Fu & Yao 2019.
    """

    population_size: PopulationSize | None = 100
    variation: Variation = SBX(index=20)
    mutation: Variation = PolynomialMutation()
    complements: Name | None = None

    def pick_parents(self, state: State, rule: Rule, context: Context, count: int) -> Ints:
        return _any_members(state, context, count, self.variation)

    def survive(self, state: State, rule: Rule, context: Context, candidates: Population) -> State:
        others = candidates[:0] if self.complements is None else context.population_named(self.complements)
        rows = diversity_survivors(candidates, rule, len(state["members"]), others, context.random)
        return {"members": candidates[rows]}


def _any_members(state: State, context: Context, count: int, variation: Variation) -> Ints:
    return (context.random.random((count, variation.n_parents)) * len(state["members"])).astype(np.int64)
