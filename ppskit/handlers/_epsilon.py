"""The handler of the pull stage, which lowers ε to 0."""

import numbers

from ppskit import ConstraintHandler, Context, InputError, Rule, Schedule, ScheduleContext
from ppskit.parts import Finite, Share, State, part
from ppskit.schedules import Paper


class EpsilonState(State):
    """ε(0), the last ε, and when the stage began."""

    initial: float
    previous: float
    began: int  # in evaluations, which stay true when a resumed run has a larger budget


@part
class Epsilon(ConstraintHandler[EpsilonState]):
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

    def start(self, context: Context) -> EpsilonState:
        initial = context.knowledge[self.initial] if isinstance(self.initial, str) else self.initial
        initial = _checked(initial, f"ε(0), taken from {self.initial!r},", context)
        return EpsilonState(initial, previous=initial, began=context.evaluations)

    def rule(self, state: EpsilonState, context: Context) -> tuple[Rule, EpsilonState]:
        state = EpsilonState.of(state)  # A user's subclass may have copied it into a dict.
        (epsilon,) = scheduled_epsilons(
            self.schedule, [state.initial], [state.previous], state.began, self.until, context
        )
        rule = Rule(epsilon=epsilon, violation_as_objective=self.violation_as_objective and epsilon > 0)
        return rule, EpsilonState(state.initial, previous=epsilon, began=state.began)


def scheduled_epsilons(
    schedule: Schedule, initial: list[float], previous: list[float], began: int, until: float, context: Context
) -> list[float]:
    """Returns the schedule's ε for each pair of an `initial` and a `previous` value, or 0 from `until` on."""
    now = context.progress
    if now >= until:
        return [0.0] * len(initial)
    start = began / context.budget
    elapsed = now / until
    pulled = (now - start) / (until - start)
    epsilons = []
    for first, last in zip(initial, previous, strict=True):
        extended = ScheduleContext.derive(context, initial=first, previous=last, elapsed=elapsed, pulled=pulled)
        epsilons.append(_checked(schedule(extended), "the schedule's ε", context))
    return epsilons


def _checked(epsilon: object, what: str, context: Context) -> float:
    if not isinstance(epsilon, (float, numbers.Real)) or not float(epsilon) >= 0:
        raise InputError(f"{what} must be a number ≥ 0, but is {epsilon!r} in generation {context.generation}")
    return float(epsilon)
