"""A switch that notices when a search for one objective is caught in a local optimum."""

import math

from ppskit import Context, StageSwitch
from ppskit.parts import Count, NonNegative, State, part


class BestValue(State):
    """The best member so far, and the evaluations at which the search began and last improved."""

    began: int
    improved: int
    violation: float = math.inf
    objective: float = math.inf


@part
class LocalOptimum(StageSwitch[BestValue]):
    """The best member of all populations has stopped improving. It never fires with several objectives.

    A search often rests and then goes on. So the switch waits for as long as the search took to reach its best value.
    It does not fire if the rest of the budget is shorter than that, because a new search would not get as far.

    Args:
        patience: It waits for at least this many times N evaluations.
        tolerance: An improvement must be larger than this share of the best value, or of the least violation.
    """

    patience: Count = 30
    tolerance: NonNegative = 1e-4

    def start(self, context: Context) -> BestValue:
        return BestValue(began=context.evaluations, improved=context.evaluations)

    def decide(self, state: BestValue, context: Context) -> tuple[bool, BestValue]:
        if context.problem.n_objectives > 1:
            return False, state
        members = context.members
        violation = float(members.violation.min())
        objective = float(members.F[members.violation == violation].min())

        violates_less = violation < (1 - self.tolerance) * state.violation
        has_better_value = violation == 0 and objective + self.tolerance * abs(objective) < state.objective
        if violates_less or has_better_value:
            return False, state.replace(improved=context.evaluations, violation=violation, objective=objective)

        needed = max(state.improved - state.began, self.patience * context.population_size)
        has_waited = context.evaluations - state.improved >= needed
        can_afford_another = context.budget - context.evaluations >= needed
        return has_waited and can_afford_another, state
