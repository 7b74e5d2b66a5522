"""Knowledge of where the population lies in objective space."""

from typing import Any, ClassVar

import numpy as np

from ppskit import Context, KnowledgeExtractor
from ppskit.compiled import column_range, kernel
from ppskit.parts import Floats, Share, part
from ppskit.selection import non_dominated


@part
class IdealNadir(KnowledgeExtractor[None]):
    """The population's `ideal` and `nadir` points.

    z_i = min f_i and n_i = max f_i, over all members.

    Source: Fan et al. 2019 (PPS), Eq. 5 and 6.
    """

    provides: ClassVar = ("ideal", "nadir")

    def extract(self, state: None, context: Context) -> tuple[dict[str, Any], None]:
        population = context.population
        layout = population.layout
        ranges = np.empty((2, layout.g - layout.f))
        _fill_ranges(population.table, layout.f, ranges)
        ranges.setflags(write=False)
        return {"ideal": ranges[0], "nadir": ranges[1]}, None


@kernel
def _fill_ranges(table: Floats, first_objective: int, ranges: Floats) -> None:
    for i in range(ranges.shape[1]):
        ranges[0, i], ranges[1, i] = column_range(table, first_objective + i)


@part
class FrontRelation(KnowledgeExtractor[None]):
    """How the unconstrained front lies to the feasible region, as the push stage finds it.

    `front_feasible_share` is the feasible share of the population's non-dominated members, and
    `front_relation` is "feasible", "partly feasible" or "infeasible". Both keep their value from the switch on.

    Args:
        margin: A share this close to 1 counts as "feasible".

    Source: the situations of Fan et al. 2019 (PPS), Section II.
    """

    margin: Share = 0.02

    provides: ClassVar = ("front_relation", "front_feasible_share")

    def extract(self, state: None, context: Context) -> tuple[dict[str, Any], None]:
        if context.stage != "push":
            return {}, None
        population = context.population
        front = non_dominated(population.F.copy())
        share = np.count_nonzero(population.feasible[front]) / len(front)
        if share == 0:
            relation = "infeasible"
        elif share >= 1 - self.margin:
            relation = "feasible"
        else:
            relation = "partly feasible"
        return {"front_relation": relation, "front_feasible_share": float(share)}, None
