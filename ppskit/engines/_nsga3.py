"""NSGA-III as a SearchEngine."""

import numpy as np

from ppskit import Context, Population, Rule, Variation, Verdict
from ppskit.engines._generational import Generational, State
from ppskit.parts import Ints, PopulationSize, part
from ppskit.selection import direction_survivors
from ppskit.variation import SBX, PolynomialMutation


@part
class NSGA3(Generational):
    """NSGA-III, for many objectives: the best fronts survive, and of the last those in the emptiest directions.

    A parent is the one of two that the rule prefers, or either.

    Args:
        population_size: N, and the most directions that there may be. None lets the budget decide.

    Source: Deb & Jain 2014; with constraints, Jain & Deb 2014.
    """

    population_size: PopulationSize | None = 100
    variation: Variation = SBX(index=30)
    mutation: Variation = PolynomialMutation()

    def first_state(self, context: Context) -> State:
        return {"members": context.population, "anchors": context.population[:0]}

    def pick_parents(self, state: State, rule: Rule, context: Context, count: int) -> Ints:
        members, random = state["members"], context.random
        first, second = (random.random((2, count * self.variation.n_parents)) * len(members)).astype(np.int64)
        second_wins = rule.compare(members, first, second, random) == Verdict.SECOND.value
        return np.asarray(np.where(second_wins, second, first)).reshape(count, -1)

    def survive(self, state: State, rule: Rule, context: Context, candidates: Population) -> State:
        rows, anchors = direction_survivors(candidates, rule, len(state["members"]), state["anchors"], context.random)
        return {"members": candidates[rows], "anchors": anchors}
