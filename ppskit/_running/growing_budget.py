"""Decides how long a run goes on when the user has given neither `evaluations` nor `seconds`.

The search always needs a *budget*, a planned number of evaluations, because its schedules follow the share that is
used. So such a run gets a provisional budget, which grows in two ways:

- During the push stage (the first stage, which ignores the constraints), the front is checked every 20 generations.
  If it has moved, the budget is raised to at least four times the evaluations used. Most of the budget is then still
  left for the pull stage, which must meet the constraints.
- When the budget is used up, it grows by a quarter, unless the run has converged.

The *movement* of a front is how far it has advanced, as a share of its range in each objective (see `convergence.py`).
A run has *converged* if that was at most 0.05% in the last fifth of the run. If nothing is feasible, it has converged
if the least violation has fallen by at most 1% in the last three quarters.

A search on models starts with a much smaller budget, and has converged at a movement of 0.5%. If the problem is
declared as noisy, the front is that of the estimates, and a movement within their standard errors counts as none.

The budget has no upper limit. With noise that is not declared, lucky values keep moving the front, and the run can take
millions of evaluations. Failed points cannot do that: they are in no front, so a NaN never counts as movement.
"""

import math
from typing import Any, Self

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.history import HISTORY_COLUMNS
from ppskit._core.loop import Loop
from ppskit._core.problem.definition import Problem
from ppskit._running.convergence import REFERENCE_PROGRESS, ConvergenceTracker, current_front
from ppskit._running.noise import has_stopped_moving
from ppskit.selection import non_dominated
from ppskit.surrogates import ModelBased

# The values below were chosen by judgement, and are not taken from a paper.

# The first budget allows this many generations, and some more for each variable, up to a cap.
_BASE_GENERATIONS = 50
_GENERATIONS_PER_VARIABLE = 10
_MAX_INITIAL_GENERATIONS = 1000

# For a search on models, the first budget has this many evaluations, and some more for each variable.
_BASE_COSTLY_EVALUATIONS = 30
_COSTLY_EVALUATIONS_PER_VARIABLE = 10
# Such a search has converged at a larger movement, since each evaluation is dear.
_COSTLY_MOVEMENT = 5e-3

# A run has converged if the movement of its front in the last fifth is at most this.
_CONVERGED_MOVEMENT = 5e-4

# The push stage's progress is checked once in this many generations.
_PUSH_CHECK_GENERATIONS = 20
# The stage still makes progress if its front has moved by more than this since the previous check.
_PUSH_MOVEMENT = 10 * _CONVERGED_MOVEMENT
# The budget is then at least this many times the evaluations used, so that the pull stage gets most of it.
_PUSH_BUDGET_FACTOR = 4

# Without a feasible point, the least violation is compared with what it was after this share of the evaluations.
_VIOLATION_REFERENCE_PROGRESS = 0.25
# The violation has stalled if it is still at least this share of that earlier value.
_STALLED_VIOLATION_RATIO = 0.99


def initial_budget(problem: Problem, population_size: int) -> int:
    """Returns the first budget of a run for which the user has given no limit."""
    generations = _BASE_GENERATIONS + _GENERATIONS_PER_VARIABLE * problem.n_variables
    return population_size * min(generations, _MAX_INITIAL_GENERATIONS)


def initial_costly_budget(problem: Problem) -> int:
    """Returns the first budget of a search on models for which the user has given no limit."""
    return _BASE_COSTLY_EVALUATIONS + _COSTLY_EVALUATIONS_PER_VARIABLE * problem.n_variables


@attrs.define
class GrowingBudget:
    """Extends the loop's budget while the search improves.

    Attributes:
        checked_front: The population's non-dominated objectives, feasible or not, at the push stage's latest check.
    """

    checked_front: Floats | None = None

    def next_budget(self, loop: Loop, convergence: ConvergenceTracker) -> int:
        """Returns the budget that follows one that is used up. It is unchanged if the run has converged."""
        if _has_converged(loop, convergence):
            return loop.budget
        # Dividing by 0.8 adds a quarter. The added evaluations are then exactly the last fifth of the new budget,
        # which is where the next check measures the movement.
        return math.floor(loop.state.evaluations / REFERENCE_PROGRESS)

    def extend_during_push(self, loop: Loop, convergence: ConvergenceTracker) -> None:
        """Raises the budget if a check of the push stage is due, and the front has moved since the last check."""
        state = loop.state
        is_pushing = state.switch_generation is None
        is_check_due = state.generation % _PUSH_CHECK_GENERATIONS == 0
        if not is_pushing or not is_check_due or loop.done or loop.problem.noisy:
            return

        F = np.array(state.population.F[~state.population.failed])
        front = F[non_dominated(F)]
        previous_front = self.checked_front
        self.checked_front = front
        if previous_front is None or not len(previous_front) or not len(front):
            return
        if convergence.movement_between(previous_front, front) > _PUSH_MOVEMENT:
            loop.pace(max(loop.budget, _PUSH_BUDGET_FACTOR * state.evaluations))

    def content(self) -> dict[str, Any]:
        """Returns the state as a dict for the checkpoint. The key "seen" is part of the file format."""
        return {"seen": self.checked_front}

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> Self:
        """Rebuilds the state from the dict that `content` returned."""
        return cls(checked_front=content.get("seen"))


def _has_converged(loop: Loop, convergence: ConvergenceTracker) -> bool:
    """Returns whether the front has stopped moving or, if nothing is feasible, the violation has stalled."""
    negligible = _COSTLY_MOVEMENT if isinstance(loop.parts.engine, ModelBased) else _CONVERGED_MOVEMENT
    if loop.problem.noisy:
        has_stopped = has_stopped_moving(loop, convergence, negligible)
        return _has_violation_stalled(loop) if has_stopped is None else has_stopped
    front = current_front(loop)
    if not len(front):
        return _has_violation_stalled(loop)
    movement = convergence.movement(front)
    return movement is not None and movement <= negligible


def _has_violation_stalled(loop: Loop) -> bool:
    """Returns whether the least constraint violation has hardly fallen in the last three quarters of the run."""
    history = np.reshape(loop.history, (-1, len(HISTORY_COLUMNS)))  # a row for each generation
    evaluations = history[:, HISTORY_COLUMNS.index("evaluations")]
    least_violations = history[:, HISTORY_COLUMNS.index("least_violation")]
    recent = least_violations[evaluations >= _VIOLATION_REFERENCE_PROGRESS * loop.state.evaluations]
    return bool(recent[-1] >= _STALLED_VIOLATION_RATIO * recent[0])
