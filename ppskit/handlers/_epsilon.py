"""The pull stage."""

import numbers
from typing import TypedDict

from ppskit import ConstraintHandler, Context, InputError, Rule, Schedule, ScheduleContext
from ppskit.parts import Finite, Share, part
from ppskit.schedules import Paper


class State(TypedDict):
    initial: float
    previous: float
    began: int  # in evaluations, which stay true when a resumed run has a larger budget


@part
class Epsilon(ConstraintHandler[State]):
    """Violations up to ε count as none, and ε follows a schedule down to 0.

    ε(k) = schedule(context) before T_c, and 0 from then on.

    Args:
        schedule: A built-in one, or any function from a `ScheduleContext` to a number.
        initial: ε(0): a number, or the name of the knowledge to take it from when the stage begins.
        until: T_c as a share of the budget.
        violation_as_objective: Within ε, φ is a further objective, as in IMTCMO and RDEx-CMOP.

    Example:
        >>> halving = Epsilon(lambda context: context.previous / 2)

    Source: Takahama & Sakai 2006; Fan et al. 2019 (PPS), Algorithm 2.
    """

    schedule: Schedule = Paper()
    initial: Finite | str = "max_violation"
    until: Share = 0.8
    violation_as_objective: bool = False

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.initial,) if isinstance(self.initial, str) else ()

    def start(self, context: Context) -> State:
        initial = context.knowledge[self.initial] if isinstance(self.initial, str) else self.initial
        initial = _checked(initial, f"ε(0), taken from {self.initial!r},", context)
        return State(initial=initial, previous=initial, began=context.evaluations)

    def rule(self, state: State, context: Context) -> tuple[Rule, State]:
        epsilon, now, began = 0.0, context.progress, state["began"] / context.budget
        if now < self.until:
            extended = ScheduleContext.derive(
                context,
                initial=state["initial"],
                previous=state["previous"],
                elapsed=now / self.until,
                pulled=(now - began) / (self.until - began),
            )
            epsilon = _checked(self.schedule(extended), "the schedule's ε", context)
        rule = Rule(epsilon=epsilon, violation_as_objective=self.violation_as_objective and epsilon > 0)
        return rule, State(initial=state["initial"], previous=epsilon, began=state["began"])


def _checked(epsilon: object, what: str, context: Context) -> float:
    if not isinstance(epsilon, (float, numbers.Real)) or not float(epsilon) >= 0:
        raise InputError(f"{what} must be a number ≥ 0, but is {epsilon!r} in generation {context.generation}")
    return float(epsilon)
