"""Handlers that compare violations apart from objectives, with no schedule."""

import math
from typing import ClassVar, Literal

from ppskit import ConstraintHandler, Context, Rule
from ppskit.parts import Share, part

_UNCONSTRAINED, _FEASIBLE_FIRST = Rule(epsilon=math.inf), Rule(epsilon=0.0)


@part
class Ignore(ConstraintHandler[None]):
    """Constraints do not count: the push stage.

    ε = ∞.

    Source: Fan et al. 2019 (PPS), Algorithm 1.
    """

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        return _UNCONSTRAINED, None


@part
class CDP(ConstraintHandler[None]):
    """The constrained dominance principle: the lower violation wins, and objectives settle ties.

    ε = 0.

    Source: Deb et al. 2002; for MOEA/D, Jan & Khanum 2013.
    """

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        return _FEASIBLE_FIRST, None


@part
class StochasticRanking(ConstraintHandler[None]):
    """Now and then a comparison looks at the objectives alone.

    With that `probability`, S_r, the objectives decide; otherwise ε = 0.

    Source: Runarsson & Yao 2000; for MOEA/D, Jan & Khanum 2013.
    """

    probability: Share = 0.05

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        return Rule(skip_probability=self.probability), None


@part
class CMOEAD(ConstraintHandler[None]):
    """C-MOEA/D: tolerate a share of the population's mean violation.

    v = φ × the number of violated constraints, and ε = mean(v) × ratio.

    Args:
        ratio: Whether the share of feasible members or of infeasible ones multiplies the mean.
            Descriptions of the method have the first, and public Java copies the second, which fits
            the PPS paper's results better.

    Source: Asafuddoula, Ray, Sarker & Alam 2012.
    """

    ratio: Literal["feasible", "infeasible"] = "infeasible"

    needs: ClassVar = ("feasible_ratio",)

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        population, feasible = context.population, context.knowledge["feasible_ratio"]
        evaluated = ~population.failed
        mean = (population.violation[evaluated] * population.violated[evaluated]).mean()
        share = feasible if self.ratio == "feasible" else 1 - feasible
        return Rule(epsilon=float(mean * share) if share else 0.0, count_violated=True), None
