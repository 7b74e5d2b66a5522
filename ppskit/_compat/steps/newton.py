"""`Newton`: the repair of infeasible children, with the account of evaluations that it had in release 0.2.0.

In each generation it earns credit, in proportion to the engine's evaluations. When it has enough, it repairs as many
children as that pays for. Afterwards it compares the repair's success with the engine's, and adapts its effort, the
rate at which it earns credit. `ppskit/steps/_gradients/newton.py` has the repair itself.
"""

from typing import Annotated

import numpy as np

from ppskit import Context, Population, Rule
from ppskit._compat.steps.effort import effort_factor
from ppskit.parts import Count, Floats, Within, part
from ppskit.selection import feasible_front
from ppskit.steps._gradients.newton import (
    NewtonRepair,
    ProjectionState,
    RepairingStep,
    no_jacobians,
    rows_to_repair,
    suits_newton,
)

# All these numbers were chosen by experiment.

# The effort is the number of evaluations that `Newton` earns for each of the engine's.
_FIRST_EFFORT = 0.3
_MIN_EFFORT = 0.002
# The effort is multiplied by this after a repair that put more points on the front per evaluation than the engine did.
_FACTOR_AFTER_SUCCESS = 1.5
# After any other repair, the effort is multiplied by this.
_FACTOR_AFTER_FAILURE = 0.6
# When finite differences fail, the effort is divided by this number, and may fall below `_MIN_EFFORT`. The usual limit
# applies again after the next repair that has a Jacobian to work with, even if that repair has no success.
_DIVISOR_WITHOUT_GRADIENTS = 3
_MIN_EFFORT_WITHOUT_GRADIENTS = _MIN_EFFORT / 10

# The evaluations that a child is expected to take, before any has been repaired.
_FIRST_COST_PER_CHILD = 2.0


class NewtonState(ProjectionState):
    """The state of `Newton`.

    Attributes:
        effort: The evaluations that `Newton` earns for each of the engine's. It is 0 on an unsuitable problem.
        credit: The evaluations that `Newton` has earned and not yet spent.
        cost_per_child: The evaluations that the last repair took per child, including the probes.
    """

    effort: float = 0.0
    credit: float = 0.0
    cost_per_child: float = _FIRST_COST_PER_CHILD


@part
class Newton(RepairingStep[NewtonState]):
    """The form that `projection` had in 0.2.0, with its own account of evaluations.

    More evaluations go into repairs while repaired children reach the front at a lower cost than the engine's children
    do, and otherwise fewer.

    Args:
        rounds: The most steps for one child.
        most_effort: The most evaluations to spend for each of the engine's. The limit is lower the more of the engine's
            children are feasible.

    Source: after gradient-based repair (Chootinan & Chen 2006).
    """

    rounds: Count = 6
    most_effort: Annotated[float, Within(0, 100)] = 3.0

    def start(self, context: Context) -> NewtonState:
        effort = _FIRST_EFFORT if suits_newton(context.problem) else 0.0
        return NewtonState(no_jacobians(context.problem), effort=effort)

    def ask(self, state: NewtonState, rule: Rule, context: Context, count: int) -> tuple[Floats, NewtonState]:
        state = NewtonState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        return RepairingStep.ask(self, state, rule, context, count)

    def tell(
        self, state: NewtonState, rule: Rule, context: Context, trials: Population
    ) -> tuple[Population, NewtonState]:
        state = NewtonState.of(state)
        state.credit -= len(trials)
        n_failures_before = state.n_gradient_failures
        found, state = RepairingStep.tell(self, state, rule, context, trials)
        if state.n_gradient_failures > n_failures_before:
            state.effort = max(state.effort / _DIVISOR_WITHOUT_GRADIENTS, _MIN_EFFORT_WITHOUT_GRADIENTS)
        return found, state

    def _children_to_repair(self, state: NewtonState, rule: Rule, context: Context) -> Population:
        """Returns as many random infeasible children as the credit pays for."""
        children = context.offspring
        self._earn_credit(state, children)
        n_jacobians, n_variables = state.jacobians.positions.shape
        needed_credit = len(children) / 2  # Credit is saved for a batch of a useful size.
        if not n_jacobians:
            needed_credit += n_variables
        if state.credit < needed_credit:
            return children[:0]
        n_affordable = 1 + int(state.credit / state.cost_per_child)
        return children[context.random.permutation(rows_to_repair(rule, context))[:n_affordable]]

    def _earn_credit(self, state: NewtonState, children: Population) -> None:
        """Adds this generation's credit, up to a limit.

        The limit is twice the sum of this generation's earnings, one evaluation per child, and the cost of a Jacobian.
        """
        n_variables = state.jacobians.positions.shape[1]
        effort = min(state.effort, self.most_effort * effort_factor(children))
        earned = effort * len(children)
        max_credit = 2 * (earned + len(children) + n_variables)
        state.credit = min(state.credit + earned, max_credit)

    def _end_repair(self, state: NewtonState, repair: NewtonRepair, context: Context) -> None:
        """Also updates the cost per child, and the effort."""
        RepairingStep._end_repair(self, state, repair, context)
        spent = max(repair.spent, 1)
        state.cost_per_child = max(1.0, spent / repair.n_children)

        success_rate = _count_on_front(repair.improved, context) / spent
        engine_success_rate = _count_on_front(context.offspring, context) / len(context.offspring)
        factor = _FACTOR_AFTER_SUCCESS if success_rate > engine_success_rate else _FACTOR_AFTER_FAILURE
        state.effort = min(max(state.effort * factor, _MIN_EFFORT), self.most_effort)

        if not repair.spent:  # No child had a step. If the credit were kept, this would repeat in every generation.
            state.credit = min(state.credit, 0.0)


def _count_on_front(points: Population, context: Context) -> int:
    """Returns how many of the points would be on the feasible front if they joined the engine's populations."""
    rows, _ = feasible_front(points, context.members)
    return int(np.count_nonzero(rows < len(points)))
