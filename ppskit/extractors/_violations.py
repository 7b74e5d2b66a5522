"""Knowledge of how far the population is from feasible."""

import math
from typing import Any, ClassVar

import numpy as np

from ppskit import Context, KnowledgeExtractor, Population
from ppskit.compiled import VIOLATION, Layout, column_range, excess, kernel, tally
from ppskit.parts import Floats, Share, part


@part
class FeasibleRatio(KnowledgeExtractor[None]):
    """The `feasible_ratio`.

    rf_k = feasible members ÷ N.

    Source: Fan et al. 2019 (PPS), Eq. 8.
    """

    provides: ClassVar = ("feasible_ratio",)

    def extract(self, state: None, context: Context) -> tuple[dict[str, Any], None]:
        return {"feasible_ratio": tally(context.population.table)[0] / len(context.population)}, None


@part
class MaxViolation(KnowledgeExtractor[float]):
    """The population's `max_violation`, and the `max_violation_ever` evaluated.

    max φ. At the switch the first is the paper's ε(0).

    Source: Fan et al. 2019 (PPS), Algorithm 3.
    """

    provides: ClassVar = ("max_violation", "max_violation_ever")

    def start(self, context: Context) -> float:
        return 0.0

    def extract(self, state: float, context: Context) -> tuple[dict[str, Any], float]:
        ever = max(state, max_violation(context.offspring))
        return {"max_violation": max_violation(context.population), "max_violation_ever": ever}, ever


def max_violation(population: Population) -> float:
    return max(0.0, column_range(population.table, VIOLATION)[1])


@part
class ViolationQuantile(KnowledgeExtractor[float]):
    """The population's `violation_quantile`, and the first population's, `first_violation_quantile`.

    φ at 0-based place θ = ⌈share × N⌉, counting from the largest.

    Source: Takahama & Sakai 2006; the ε(0) of the paper's baselines.
    """

    share: Share = 0.05

    provides: ClassVar = ("violation_quantile", "first_violation_quantile")

    def start(self, context: Context) -> float:
        return self._of(context.population)

    def extract(self, state: float, context: Context) -> tuple[dict[str, Any], float]:
        return {"violation_quantile": self._of(context.population), "first_violation_quantile": state}, state

    def _of(self, population: Population) -> float:
        descending = np.sort(population.violation[~population.failed])[::-1]
        return float(descending[min(math.ceil(round(self.share * len(descending), 9)), len(descending) - 1)])


@part
class ViolationPerConstraint(KnowledgeExtractor[None]):
    """For each constraint, its `constraint_violation` and the `constraint_violated_share` of members.

    The mean of max(G, 0), and of max(abs(H) − tolerance, 0); inequalities first.
    """

    provides: ClassVar = ("constraint_violation", "constraint_violated_share")

    def extract(self, state: None, context: Context) -> tuple[dict[str, Any], None]:
        table, layout = context.population.table, context.population.layout
        mean, share = np.zeros((2, layout.end - layout.g))
        _average_excesses(table, layout, context.problem.search_space.tolerances, mean, share)
        return {"constraint_violation": mean, "constraint_violated_share": share}, None


@kernel
def _average_excesses(table: Floats, layout: Layout, tolerances: Floats, mean: Floats, share: Floats) -> None:
    count = 0
    for i in range(len(table)):
        count += table[i, VIOLATION] < math.inf
    for i in range(len(table)):
        for k in range(len(mean) if table[i, VIOLATION] < math.inf else 0):
            beyond = excess(table[i], k, layout, tolerances)
            mean[k] += max(beyond, 0.0) / count
            share[k] += beyond > 0
    for k in range(len(share)):
        share[k] /= count
