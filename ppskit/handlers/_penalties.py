"""Handlers that add λφ to every objective."""

import math
from typing import Annotated, ClassVar

from ppskit import ConstraintHandler, Context, Rule
from ppskit.parts import Finite, Share, Within, part


def _penalised(weight: float) -> Rule:
    return Rule(epsilon=math.inf, penalty=weight)


@part
class StaticPenalty(ConstraintHandler[None]):
    """One penalty factor throughout.

    F + λφ, with λ = weight.

    Source: Homaifar, Qi & Lai 1994.
    """

    weight: Finite = 1000.0

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        return _penalised(self.weight), None


@part
class DynamicPenalty(ConstraintHandler[None]):
    """A penalty factor that grows with the generation.

    F + λφ, with λ = (rate × k)^power.

    Source: Joines & Houck 1994.
    """

    rate: Finite = 0.5
    power: Annotated[float, Within(0, 10)] = 2.0

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        return _penalised((self.rate * context.generation) ** self.power), None


@part
class AdaptivePenalty(ConstraintHandler[float]):
    """A penalty factor that rises while too few members are feasible, and falls otherwise.

    F + λφ, with λ(k) = λ(k − 1) × factor if rf_k < target, else λ(k − 1) ÷ factor; within 10^±12.

    Source: after Bean & Hadj-Alouane 1993, with the feasible ratio in place of the best member's feasibility.
    """

    weight: Finite = 1.0
    factor: Annotated[float, Within(1, 1000)] = 1.2
    target: Share = 0.5

    needs: ClassVar = ("feasible_ratio",)

    def start(self, context: Context) -> float:
        return self.weight

    def rule(self, state: float, context: Context) -> tuple[Rule, float]:
        too_few = context.knowledge["feasible_ratio"] < self.target
        weight = min(max(state * self.factor if too_few else state / self.factor, 1e-12), 1e12)
        return _penalised(weight), weight


@part
class DeathPenalty(ConstraintHandler[None]):
    """Every infeasible point is equally bad.

    F + λφ, with λ = ∞.

    Source: Bäck, Hoffmeister & Schwefel 1991.
    """

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        return _penalised(math.inf), None
