"""The budget of a run that has no limit, and so goes on until its front has converged.

The run starts with a budget that depends on the number of variables. While the push stage (the first stage, which
ignores the constraints) still makes progress, the budget is kept at four times the evaluations used. Whenever the
budget is used up, it grows by a quarter. It stops growing, and the run ends, once the front has settled, or if nothing
is feasible and the least violation has stopped falling.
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
from ppskit.selection import non_dominated

# The values below were chosen by judgement, and are not taken from a paper.

# The first budget allows this many generations, and some more for each variable, up to a cap.
_BASE_GENERATIONS = 50
_GENERATIONS_PER_VARIABLE = 10
_MOST_INITIAL_GENERATIONS = 1000

# A front has converged if it moves by no more than this share of its extent in the last fifth of the run.
_CONVERGED_MOVEMENT = 5e-4

# The push stage's progress is checked once in this many generations.
_PUSH_CHECK_GENERATIONS = 20
# It still makes progress if its front has moved by more than this since the previous check.
_PUSH_MOVEMENT = 10 * _CONVERGED_MOVEMENT
# The budget is then at least this many times the evaluations used.
_PUSH_BUDGET_FACTOR = 4

# Without a feasible point, the least violation is compared with what it was after this share of the evaluations.
_VIOLATION_REFERENCE_PROGRESS = 0.25
# It has stopped falling if it is still at least this share of that value.
_STALLED_VIOLATION_RATIO = 0.99

# The key of each field in a checkpoint. The keys are part of the file format.
_FIELD_OF_KEY = {"seen": "checked_front"}


def initial_budget(problem: Problem, population_size: int) -> int:
    """Returns the least number of evaluations that a run without any limit plans for."""
    generations = _BASE_GENERATIONS + _GENERATIONS_PER_VARIABLE * problem.n_variables
    return population_size * min(generations, _MOST_INITIAL_GENERATIONS)


@attrs.define
class GrowingBudget:
    """Extends the loop's budget while the search improves.

    Attributes:
        checked_front: The population's non-dominated objectives, feasible or not, at the push stage's latest check.
    """

    checked_front: Floats | None = None

    def next_budget(self, loop: Loop, convergence: ConvergenceTracker) -> int:
        """Returns what follows a budget that is used up: a quarter more, or the same if the search has converged."""
        if _has_converged(loop, convergence):
            return loop.budget
        # The evaluations that are added become the last fifth of the new budget, in which movement is measured.
        return math.floor(loop.state.evaluations / REFERENCE_PROGRESS)

    def extend_during_push(self, loop: Loop, convergence: ConvergenceTracker) -> None:
        """Keeps the budget well ahead of the evaluations used, for as long as the push stage makes progress."""
        state = loop.state
        is_pushing = state.switch_generation is None
        is_check_due = state.generation % _PUSH_CHECK_GENERATIONS == 0
        if not is_pushing or not is_check_due or loop.done:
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
        """Returns the state as a checkpoint holds it."""
        fields = attrs.asdict(self, recurse=False)
        return {key: fields[field] for key, field in _FIELD_OF_KEY.items()}

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> Self:
        return cls(**{_FIELD_OF_KEY[key]: value for key, value in content.items()})


def _has_converged(loop: Loop, convergence: ConvergenceTracker) -> bool:
    front = current_front(loop)
    if not len(front):
        return _has_violation_stalled(loop)
    movement = convergence.movement(front)
    return movement is not None and movement <= _CONVERGED_MOVEMENT


def _has_violation_stalled(loop: Loop) -> bool:
    """Returns whether the least constraint violation has hardly fallen in the last three quarters of the run."""
    history = np.reshape(loop.history, (-1, len(HISTORY_COLUMNS)))  # a row for each generation
    evaluations = history[:, HISTORY_COLUMNS.index("evaluations")]
    least_violations = history[:, HISTORY_COLUMNS.index("least_violation")]
    recent = least_violations[evaluations >= _VIOLATION_REFERENCE_PROGRESS * loop.state.evaluations]
    return bool(recent[-1] >= _STALLED_VIOLATION_RATIO * recent[0])
