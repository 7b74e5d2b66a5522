"""`AdditiveModel`: the search on a model of the discrete variables, with the pauses that it had in release 0.2.0."""

import numpy as np

from ppskit import Context, Population, Rule, Step
from ppskit.parts import Count, Floats, Share, part
from ppskit.steps._additive_model.additive_model import (
    AdditiveSearchState,
    count_successes,
    earlier_data,
    predicted_points,
    suits_model,
    trials_after,
)

# The back-off is twice the length of the next pause. Each success multiplies it by this factor. Chosen by experiment.
_BACKOFF_FACTOR = 0.75
# The step pauses for half of the back-off, so for at most 32 generations. Chosen by experiment.
_LARGEST_BACKOFF = 64


class AdditiveModelState(AdditiveSearchState):
    """The state of the `AdditiveModel` step. On an unsuitable problem, the state is None instead.

    Attributes:
        backoff: It grows while trials fail. After each batch, the step pauses for half as many generations.
        next_generation: The generation in which the step is next active.
    """

    backoff: int = 0
    next_generation: int = 0


@part
class AdditiveModel(Step[AdditiveModelState | None]):
    """The form that `additive-search` had in 0.2.0, which makes longer and longer pauses while its trials fail.

    Args:
        share: The most trials in a generation, as a share of the population size.
        most_terms: The step does nothing if the model needs more terms than this.
    """

    share: Share = 0.5
    most_terms: Count = 1000

    def start(self, context: Context) -> AdditiveModelState | None:
        if not suits_model(context.problem, self.most_terms):
            return None
        return AdditiveModelState(earlier_data(context), coefficients=np.empty(0), output_scales=np.empty(0))

    def ask(
        self, state: AdditiveModelState | None, rule: Rule, context: Context, count: int
    ) -> tuple[Floats, AdditiveModelState | None]:
        if state is None:
            return np.empty(0), state
        state = AdditiveModelState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        if context.generation < state.next_generation:
            return np.empty(0), state
        state.next_generation = context.generation + 1
        X = predicted_points(state, min(count, round(self.share * context.population_size)), context)
        if X is None:
            return np.empty(0), state
        if not len(X):  # No climb left its start, which counts as a batch without success.
            _plan_next_batch(state, 0, context)
        return X, state

    def tell(
        self, state: AdditiveModelState | None, rule: Rule, context: Context, trials: Population
    ) -> tuple[Population, AdditiveModelState | None]:
        assert state is not None
        state = AdditiveModelState.of(state)
        _plan_next_batch(state, count_successes(trials, context.members, context.problem), context)
        return trials, state


def _plan_next_batch(state: AdditiveModelState, n_successes: int, context: Context) -> None:
    """Sets the size of the next batch, and the pause before it."""
    if n_successes:
        # A single success after a long pause may be luck. So it shortens the next pause, but does not cancel it.
        state.backoff = int(state.backoff * _BACKOFF_FACTOR**n_successes)
    else:
        state.backoff = min(_LARGEST_BACKOFF, state.backoff + 1 + state.backoff // 4)
    state.n_trials = trials_after(n_successes)
    state.next_generation = context.generation + 1 + state.backoff // 2
