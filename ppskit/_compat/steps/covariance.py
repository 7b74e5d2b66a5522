"""Decides when a CMA-ES search runs and how many evaluations it gets. The class that does so is `Covariance`.

`Covariance` is a step: a local search that runs beside the engine, which is the main algorithm. In each generation the
step earns credit, in proportion to the engine's evaluations. It spends that credit on whole batches of samples, one
batch for each iteration of CMA-ES. At fixed intervals it checks the search's progress. If a search ends without having
improved the front, the step switches itself off for the rest of the run. `search.py` has the search itself.

After each generation the run calls `ask` and `tell` in turn, until `ask` returns no points. The evaluated points are
called trials. Both methods get the `rule` by which the engine handles constraints, and this step ignores it. `@part`
makes the class's fields into settings that are checked and cannot change.
"""

from typing import Annotated

import numpy as np

from ppskit import Context, Population, Rule, Step
from ppskit.parts import Floats, Share, State, Within, part
from ppskit.steps._cma_es.search import (
    CMASearch,
    advance,
    batch_size_for,
    check_interval_for,
    check_progress,
    new_search,
    next_points,
    suits_cma_es,
)

# A search starts only if the budget lasts for this many progress checks. Chosen by experiment.
_MIN_CHECKS = 3
# After a progress check that succeeds, the search ends when this many fail in a row. Chosen by experiment.
_PATIENCE = 3
# With more objectives, one search reaches too little of the front. Chosen by experiment.
_MAX_OBJECTIVES = 3


class CovarianceState(State):
    """The state of the `Covariance` step.

    Attributes:
        batch_size: The number of samples in one iteration of CMA-ES.
        check_interval: The number of iterations between two progress checks.
        enabled: Whether searches may run. It is False if the problem does not suit them, or if a search
            has ended without improving the front.
        search: The search that is running, if any.
        credit: The evaluations that the step has earned and not yet spent.
        spent: The evaluations that the step has spent in the whole run.
        generation: The generation in which the step was last asked for points.
    """

    batch_size: int
    check_interval: int
    enabled: bool
    search: CMASearch | None = None
    credit: float = 0.0
    spent: int = 0
    generation: int = 0


@part
class Covariance(Step[CovarianceState]):
    """The form that `cma-es` had in 0.2.0, with its own date and account of evaluations.

    Another search starts only if the last one has improved the front, and if three progress checks can be paid for.

    Args:
        wait: The share of the budget that is used before the step starts.
        share: The largest share of the budget that the step may use.
        effort: While a search runs, how many evaluations it gets for each of the engine's.

    Source: CMA-ES (Hansen 2016); the score is the additive ε-indicator of Zitzler et al. 2003.
    """

    # These defaults were chosen by experiment.
    wait: Share = 0.72
    share: Share = 0.2
    effort: Annotated[float, Within(0, 100)] = 6.0

    def start(self, context: Context) -> CovarianceState:
        """Sizes the batches, and decides whether the problem suits the step."""
        problem = context.problem
        return CovarianceState(
            batch_size=batch_size_for(problem),
            check_interval=check_interval_for(problem),
            enabled=suits_cma_es(problem) and problem.n_objectives <= _MAX_OBJECTIVES,
        )

    def ask(self, state: CovarianceState, rule: Rule, context: Context, count: int) -> tuple[Floats, CovarianceState]:
        """Returns the next batch of samples, or no points if no search runs or a whole batch cannot be paid for.

        `count` is the number of evaluations that the run has left.
        """
        state = CovarianceState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        budget_left = min(count, self.share * context.budget - state.spent)
        if state.generation != context.generation:  # This is the generation's first call.
            state.generation = context.generation
            if state.enabled and context.progress >= self.wait:
                self._begin_generation(state, context, budget_left)
        if state.search is None or min(budget_left, state.credit) < state.batch_size:
            return np.empty((0, 0)), state
        return next_points(state.search, state.batch_size, context), state

    def tell(
        self, state: CovarianceState, rule: Rule, context: Context, trials: Population
    ) -> tuple[Population, CovarianceState]:
        """Advances the search by one iteration, and returns the best trials for the engine to select among."""
        state = CovarianceState.of(state)
        search = state.search
        assert search is not None
        state.credit -= len(trials)
        state.spent += len(trials)
        best = advance(search, trials, context)

        is_check_due = search.strategy.iteration % state.check_interval == 0
        if is_check_due and not check_progress(search, _PATIENCE, context):
            state.search = None
            state.enabled = search.has_gained
        return best, state

    def _begin_generation(self, state: CovarianceState, context: Context, budget_left: float) -> None:
        """Starts a search if none runs and the budget allows it. A running search earns this generation's credit."""
        smallest_budget = _MIN_CHECKS * state.check_interval * state.batch_size
        if state.search is None and budget_left >= smallest_budget:
            state.search = new_search(context)
        if state.search is not None:
            state.credit += self.effort * len(context.offspring)
