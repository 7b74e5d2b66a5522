"""Schedules that follow the feasible ratio."""

from typing import ClassVar

from ppskit import ScheduleContext
from ppskit.parts import Finite, Share, part


@part
class Paper:
    """The paper's schedule: shrink fast while few members are feasible, else follow a polynomial.

    ε(k) = (1 − τ) ε(k − 1) if rf_k < α, else ε(0) (1 − k/T_c)^cp. It can rise again.

    Source: Fan et al. 2019 (PPS), Eq. 8.
    """

    alpha: Share = 0.95
    tau: Share = 0.1
    cp: Finite = 2.0

    needs: ClassVar = ("feasible_ratio",)

    def __call__(self, context: ScheduleContext) -> float:
        if context.knowledge["feasible_ratio"] < self.alpha:
            return (1 - self.tau) * context.previous
        return float(context.initial * (1 - context.elapsed) ** self.cp)


@part
class IEpsilon:
    """Shrink while few members are feasible, else jump above every violation seen.

    ε(k) = (1 − τ) ε(k − 1) if rf_k < α, else (1 + τ) φ_max.

    Source: Fan et al. 2019, Soft Computing 23.
    """

    alpha: Share = 0.95
    tau: Share = 0.1

    needs: ClassVar = ("feasible_ratio", "max_violation_ever")

    def __call__(self, context: ScheduleContext) -> float:
        if context.knowledge["feasible_ratio"] < self.alpha:
            return (1 - self.tau) * context.previous
        return float((1 + self.tau) * context.knowledge["max_violation_ever"])
