"""Knowledge from comparing the populations of a coevolution."""

import math
from typing import Any, ClassVar

from ppskit import Context, KnowledgeExtractor, Population, Rule
from ppskit.parts import Name, Share, part
from ppskit.selection import ranks


@part
class HelperRelation(KnowledgeExtractor[None]):
    """How the front of a helper that ignores constraints lies to that of the run's population.

    `helper_relation` is "feasible" if all the helper's non-dominated members are, and "infeasible" if none is.
    Otherwise it goes by r, the share of the population's best front that none of them dominates: "feasible" if
    r > 1 − margin, "infeasible" if r < margin, and else "partly feasible". It keeps its value from the switch on.

    Args:
        helper: That population of a coevolution. With None it is the run's population too.

    Source: URCMO (Liang, Qiao, Yu, Qu, Yue, Guo & Wang 2023).
    """

    helper: Name | None = None
    margin: Share = 0.1

    provides: ClassVar = ("helper_relation",)

    def extract(self, state: None, context: Context) -> tuple[dict[str, Any], None]:
        return {"helper_relation": self._relation(context)} if context.stage == "push" else {}, None

    def _relation(self, context: Context) -> str:
        def is_best(members: Population, epsilon: float) -> Any:
            return ranks(members, Rule(epsilon=epsilon), context.random) == 0

        helper = context.population if self.helper is None else context.population_named(self.helper)
        free, strict = helper[is_best(helper, math.inf)], context.population[is_best(context.population, 0)]
        if free.feasible.all() or not free.feasible.any():
            return "feasible" if free.feasible.any() else "infeasible"
        share = is_best(Population.join(strict, free), math.inf)[: len(strict)].mean()
        return "feasible" if share > 1 - self.margin else "infeasible" if share < self.margin else "partly feasible"
