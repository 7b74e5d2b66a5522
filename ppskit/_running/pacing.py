"""Holds the limits of a run, and gives the search a budget even if the user has given none.

The *budget* is the number of evaluations that the run plans for. The search is *paced* by it: its stages and schedules
follow the share of the budget that is used, and they know no other limit. There are three cases:

- With `evaluations`, that is the budget.
- With only `seconds`, the budget is estimated after each generation, from the speed of the run so far.
- With neither, the budget grows until the front has converged. See `growing_budget.py`.
"""

import math

from ppskit._core.loop import Loop
from ppskit._running.convergence import ConvergenceTracker
from ppskit._running.growing_budget import GrowingBudget
from ppskit._running.population_size import best_of, checked_sizes, fitting_size
from ppskit._running.result.fields import PacedBy
from ppskit.compiled._clock import Stopwatch

# A rough figure for the time that the search itself takes for each evaluation.
_SEARCH_SECONDS_PER_POINT = 2e-5
# The cap on an estimated budget. No run reaches it, and a float still holds it exactly.
_LARGEST_BUDGET = 10**15
# Stands in for a measured time of 0, so that nothing is divided by 0.
_SHORTEST_SECONDS = 1e-9
# One round of evaluations raises the population size by this factor at most, since a few evaluations give only a
# rough estimate of the speed. Chosen by judgement.
_MAX_GROWTH_PER_ROUND = 4


class Pacer:
    """Holds a run's limits and its clock, and sets the loop's budget if the user has given none.

    Attributes:
        budget: The user's number of evaluations, or None.
        deadline: The time on the run's clock at which the run stops. It may be infinite.
        stopwatch: The run's clock. A resumed run goes on from the time in its checkpoint.
        now: The time of the event that is being handled. When a resumed run repeats an event from its checkpoint,
            it is the time that was stored, so that the event has the same effect.
    """

    def __init__(self, budget: int | None, deadline: float, seconds: float = 0.0) -> None:
        self.budget = budget
        self.deadline = deadline
        self.stopwatch = Stopwatch(seconds)
        self.now = seconds
        self.convergence = ConvergenceTracker()
        self.growing_budget = GrowingBudget()
        # Under a time limit the first population grows in rounds, and each round measures the speed anew.
        self._round_began_at = seconds
        self._evaluations_before_round = 0

    @property
    def paced_by(self) -> PacedBy:
        """What the budget comes from."""
        if self.budget:
            return "evaluations"
        if self.deadline < math.inf:
            return "seconds"
        return "convergence"

    def update_budget(self, loop: Loop) -> None:
        """Estimates the loop's budget anew, unless the user has given one."""
        if self.budget:
            return
        if self.paced_by == "seconds":
            loop.pace(_budget_from_clock(loop, self.now, self.deadline))
        elif loop.has_started and loop.state.evaluations >= loop.budget:
            loop.pace(self.growing_budget.next_budget(loop, self.convergence))

    def after_generation(self, loop: Loop) -> None:
        """Updates the budget, and then the record of how the front moves."""
        self.update_budget(loop)
        if self.paced_by == "convergence":
            self.growing_budget.extend_during_push(loop, self.convergence)
        self.convergence.update(loop)

    def enlarge_first_population(self, loop: Loop, n_arriving: int) -> None:
        """Raises the population size of a run under a time limit, as far as the speed of its evaluations allows.

        It acts only if the `n_arriving` values that the loop is about to get would complete the first population.
        The loop then samples another round of points for the larger population, and this is called again.
        """
        state = loop.state
        if self.paced_by != "seconds" or loop.n_lacking > n_arriving or loop.exhausted:
            return
        n_evaluated = state.n_told + n_arriving  # for this first population
        seconds_per_point = self._end_round(state.evaluations + n_evaluated)
        budget = _affordable_evaluations(self.deadline - self.now, seconds_per_point)

        engine = loop.parts.engine
        wanted_size = min(fitting_size(loop.problem, engine, budget), _MAX_GROWTH_PER_ROUND * loop.size)
        size, first_count = checked_sizes(loop.problem, engine, wanted_size, 0)
        if size > loop.size and first_count > n_evaluated:
            # Until the search starts, `state.offspring` holds the points that the user has evaluated before.
            # They may join the larger population. At least one point must be new, so that there is another batch.
            earlier = state.offspring[~state.offspring.failed]
            loop.enlarge(size, first_count, best_of(earlier, first_count - n_evaluated - 1))
        least_budget = state.committed + 2 * first_count  # so that the search gets past its start
        loop.pace(max(budget, least_budget))

    def _end_round(self, evaluations: int) -> float:
        """Returns the seconds per evaluation in the round that ends now, when `evaluations` are made in all."""
        n_in_round = max(1, evaluations - self._evaluations_before_round)
        seconds_per_point = (self.now - self._round_began_at) / n_in_round
        self._round_began_at = self.now
        self._evaluations_before_round = evaluations
        return seconds_per_point


def _budget_from_clock(loop: Loop, spent_seconds: float, allowed_seconds: float) -> int:
    """Returns the budget of which the same share is used as of the time. It always leaves room for a generation."""
    used = loop.state.evaluations
    estimate = used * allowed_seconds / max(spent_seconds, _SHORTEST_SECONDS)
    return max(used + loop.size, int(min(estimate, _LARGEST_BUDGET)))


def _affordable_evaluations(seconds: float, seconds_per_point: float) -> int:
    """Returns how many evaluations fit into `seconds`, together with the search's own work."""
    estimate = max(seconds, 0.0) / (seconds_per_point + _SEARCH_SECONDS_PER_POINT)
    return int(min(estimate, _LARGEST_BUDGET))
