"""The survivals of C-TAEA's two populations. That algorithm calls them archives, but they breed."""

from ppskit import Context, Population, Rule, Survival
from ppskit.parts import Name, Survivors, part
from ppskit.selection import convergence_survivors, diversity_survivors


@part
class ByConvergence(Survival[Survivors]):
    """The best fronts within ε survive, and the last of them is thinned in the fullest directions.

    While too few points are within ε, the others compete on their violation and a Tchebycheff value.

    Source: the convergence archive of C-TAEA (Li, Chen, Fu & Yao 2019).
    """

    def select(self, survivors: Survivors, rule: Rule, context: Context, candidates: Population) -> Survivors:
        rows = convergence_survivors(candidates, rule, len(survivors.members), context.random)
        return Survivors(candidates[rows])


@part
class ByDiversity(Survival[Survivors]):
    """The best point of each direction survives, first in the directions where another population has no members.

    Args:
        complements: That other population of a coevolution. With None all directions are served alike.

    Source: the diversity archive of C-TAEA (Li, Chen, Fu & Yao 2019).
    """

    complements: Name | None = None

    def select(self, survivors: Survivors, rule: Rule, context: Context, candidates: Population) -> Survivors:
        others = candidates[:0] if self.complements is None else context.population_named(self.complements)
        rows = diversity_survivors(candidates, rule, len(survivors.members), others, context.random)
        return Survivors(candidates[rows])
