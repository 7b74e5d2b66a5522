"""`CMAES` runs local searches by CMA-ES. `search.py` has the search itself.

It is a step: a local search that runs beside the engine, which is the main algorithm. Each of its turns is one whole
search, in which the run calls `ask` and `tell` until `ask` returns no points. The evaluated points are called trials.
"""

from typing import Annotated

import numpy as np

from ppskit import Context, Population, Rule, Step
from ppskit.parts import Claim, Count, Floats, Share, State, Within, part
from ppskit.steps._cma_es.search import (
    CMASearch,
    advance,
    batch_size_for,
    can_move,
    check_interval_for,
    check_progress,
    extend_front,
    new_search,
    next_points,
    suits_cma_es,
)

# The search's best points join its front after this many iterations. Chosen by experiment.
_ITERATIONS_PER_FRONT = 12


class CMAESState(State):
    """The state of the `CMAES` step.

    Attributes:
        batch_size: The number of samples in one iteration.
        check_interval: The number of iterations between two progress checks.
        search: The search that is running, if any.
        budget: The evaluations that this search may still use.
        generation: The generation in which the last turn began.
    """

    batch_size: int
    check_interval: int
    search: CMASearch | None = None
    budget: int = 0
    generation: int = 0


@part
class CMAES(Step[CMAESState]):
    """Improves the front by CMA-ES, which also works where kinks and jumps make gradients useless.

    It samples the n real variables around a point of the front, and learns the shape of the samples that rank best.
    A sample's score is how much its objectives must improve until no point of the front dominates it, plus a penalty
    on its violation. The penalty adapts to keep three samples in ten feasible.

    An iteration has 20 + n samples, and progress is checked every 10 + 2n iterations. A check passes if the search
    has improved the front, or if its samples' scores have changed. The step does nothing if the problem has equalities
    or noise, or fewer than two real variables.

    Args:
        share: The evaluations that it claims for each of the engine's. The algorithm's `allocation` adjusts that.
        backoff: After each search that gains little, the pause before the next is longer by this factor.
        longest: The largest share of the budget that one search may use. It must last until the first check.
        patience: A search stops if its first check fails, or later if this many fail in a row.
        most_objectives: With more objectives it does nothing, because one search reaches too little of the front.

    Source: CMA-ES (Hansen 2016); the score is the additive ε-indicator of Zitzler et al. 2003.
    """

    share: Annotated[float, Within(0, 100)] = 0.05
    backoff: Annotated[float, Within(1, 100)] = 4.0
    longest: Share = 0.2
    patience: Count = 2
    most_objectives: Count = 3

    def claim(self, context: Context) -> Claim:
        if not self._suits(context):
            return Claim(0)
        first_cost = batch_size_for(context.problem) * check_interval_for(context.problem)
        return Claim(self.share, first_cost, self.backoff)

    def start(self, context: Context) -> CMAESState:
        return CMAESState(batch_size_for(context.problem), check_interval_for(context.problem))

    def ask(self, state: CMAESState, rule: Rule, context: Context, count: int) -> tuple[Floats, CMAESState]:
        """Returns the search's next samples. The run has `count` evaluations left."""
        if state.generation != context.generation:  # A new turn begins.
            state.generation = context.generation
            state.budget = int(min(self.longest * context.budget, count))
            reaches_first_check = state.budget >= state.batch_size * state.check_interval
            state.search = new_search(context) if reaches_first_check and self._suits(context) else None
            if state.search is not None and not can_move(state.search, context.problem):
                state.search = None
        if state.search is None or min(state.budget, count) < state.batch_size:
            state.search = None
            return np.empty((0, 0)), state
        return next_points(state.search, state.batch_size, context), state

    def tell(
        self, state: CMAESState, rule: Rule, context: Context, trials: Population
    ) -> tuple[Population, CMAESState]:
        """Advances the search by one iteration, and returns the best trials for the engine to select among."""
        search = state.search
        assert search is not None
        state.budget -= len(trials)
        best = advance(search, trials, context)

        # The engine gets these points only when the turn ends, so the search must itself raise what it has to beat.
        if search.strategy.iteration % _ITERATIONS_PER_FRONT == 0:
            extend_front(search, best)
        if search.strategy.iteration % state.check_interval == 0:
            if not check_progress(search, self.patience, context):
                state.search = None
            search.members_at_last_check = Population.join(context.members, search.front)
        return best, state

    def _suits(self, context: Context) -> bool:
        return suits_cma_es(context.problem) and context.problem.n_objectives <= self.most_objectives
