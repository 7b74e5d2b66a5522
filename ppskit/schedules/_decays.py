"""Schedules that depend on time alone."""

from ppskit import ScheduleContext
from ppskit.parts import Finite, NonNegative, Share, part


@part
class Polynomial:
    """The classic ε-constrained schedule.

    ε(k) = ε(0) (1 − k/T_c)^cp.

    Source: Takahama & Sakai 2006; for MOEA/D, Yang, Cai & Fan 2014.
    """

    cp: Finite = 2.0

    def __call__(self, context: ScheduleContext) -> float:
        return float(context.initial * (1 - context.elapsed) ** self.cp)


@part
class Linear:
    """A straight line from ε(0) at the switch to 0 at T_c.

    ε = ε(0) (1 − s), where s runs from 0 at the switch to 1 at T_c.
    """

    def __call__(self, context: ScheduleContext) -> float:
        return context.initial * (1 - context.pulled)


@part
class Exponential:
    """The same factor in every generation, so that each order of magnitude gets the same time.

    ε = ε(0) final^s, where s runs from 0 at the switch to 1 at T_c.
    """

    final: Share = 1e-6

    def __call__(self, context: ScheduleContext) -> float:
        return float(context.initial * self.final**context.pulled)


@part
class Constant:
    """One level until T_c.

    ε = value, or ε(0) if there is none.
    """

    value: NonNegative | None = None

    def __call__(self, context: ScheduleContext) -> float:
        return context.initial if self.value is None else self.value
