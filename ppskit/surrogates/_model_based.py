"""The engine that searches on models of the function, and evaluates only the most promising point.

Each proposal has four steps:

1. Choose a region: the whole box, or a small box around a good trial (`_regions.py`).
2. Fit models to the trials of that region (`_surrogate.py`).
3. Run the inner search, which is a whole algorithm, on the predictions.
4. Let the acquisition choose among the points that it has found (`_choice.py`).
"""

from typing import Any, ClassVar

import attrs
import numpy as np

from ppskit import Acquisition, Algorithm, Context, InputError, Model, Population, Problem, Rule, SearchEngine
from ppskit.engines import NSGA2
from ppskit.parts import Count, Floats, PopulationSize, Share, State, Whole, adapt, inner_search, part
from ppskit.selection import crowded_order, ranks
from ppskit.surrogates._acquisitions import ExpectedGain
from ppskit.surrogates._choice import Chooser
from ppskit.surrogates._gaussian_process import GaussianProcess
from ppskit.surrogates._regions import Region, distinct, small_box, whole_box
from ppskit.surrogates._surrogate import Memory, Surrogate, is_usable
from ppskit.surrogates._threads import one_thread

# The first population has this many points more than there are variables, so that a plane can be fitted and doubted.
_SPARE_POINTS = 3
# This share of the inner search's first population are the best trials, and as many are what it found the last time.
_START_SHARE = 0.35
# The inner search meets an equality to within this share of its usual size. Newton's method does the rest.
_EQUALITY_SHARE = 0.05

_FEASIBLE_FIRST = Rule(epsilon=0.0)


class ModelBasedState(State):
    """The state of a `ModelBased` engine.

    Attributes:
        trials: All that it knows. The run's own table may keep fewer.
        members: The best N of those.
        found: The best points of the last inner search over the whole box.
        memory: What the models remember.
        local_memory: The same for models that have learnt from the trials of a small box only.
    """

    trials: Population
    members: Population
    found: Floats
    memory: Memory = attrs.Factory(Memory)
    local_memory: Memory = attrs.Factory(Memory)
    n_proposals: int = 0


@part
class ModelBased(SearchEngine[ModelBasedState]):
    """Learns models of the outputs, runs a whole algorithm on them, and evaluates only the most promising point.

    It learns where the function fails, and takes pending points into account. Cheap outputs are computed, and are not
    modelled. The run's own handlers only rank its members; those of `search` steer the proposals.

    Args:
        population_size: The size of the first sample, and the number of members. With None it is a little more than
            the number of variables.
        model: Predicts the outputs.
        acquisition: Chooses among the points that the inner search has found.
        search: The inner search. An override may name any recipe.
        search_size: Its N, in the place of its engine's own.
        search_evaluations: Its budget, in predictions.
        refinements: The rounds in which the best candidates are varied, to raise their score.
        optimism: The proposals take turns with these numbers. The inner search sees objectives and inequalities that
            are so many standard deviations better than predicted, and a point gains more by extending the front.
        local_share: The share of the proposals that are sought in a small box around a good trial.
        most_trials: The models learn from no more trials than this, which bounds the time of a proposal.
        batch_size: The points in a generation. Each is proposed with the others as pending.

    Source: Jones, Schonlau & Welch 1998 for the idea; small boxes after Eriksson et al. 2019.
    """

    population_size: PopulationSize | None = None
    model: Model = GaussianProcess()
    acquisition: Acquisition = ExpectedGain()
    search: Algorithm = Algorithm(engine=NSGA2(None))
    search_size: PopulationSize = 40
    search_evaluations: Count = 1400
    refinements: Whole = 0
    optimism: tuple[float, ...] = (0.0,)
    local_share: Share = 0.0
    most_trials: PopulationSize = 200
    batch_size: Count = 1

    takes_any_offspring: ClassVar = True

    def __attrs_post_init__(self) -> None:
        if not self.optimism or not np.isfinite(self.optimism).all():
            raise InputError(f"ModelBased.optimism must be one or more finite numbers, not {self.optimism!r}")

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        return min(max(usual, problem.n_variables + _SPARE_POINTS), budget // 3)

    def count_children(self, rule: Rule, context: Context) -> int:
        return self.batch_size

    def start(self, context: Context) -> ModelBasedState:
        trials = distinct(Population.join(context.trials, context.population))
        return ModelBasedState(trials, context.population, found=np.array(trials.X[:0]))

    def ask(self, state: ModelBasedState, rule: Rule, context: Context, count: int) -> tuple[Floats, ModelBasedState]:
        state = state.replace()
        count = min(count, self.batch_size)
        pending = context.pending
        with one_thread():
            for _ in range(count):
                pending = np.vstack([pending, self._propose(state, context, pending)])
        return pending[-count:], state

    def tell(self, state: ModelBasedState, rule: Rule, context: Context, offspring: Population) -> ModelBasedState:
        members, _ = _best_first(Population.join(state.members, offspring), rule, context)
        trials = Population.join(state.trials, offspring)
        return state.replace(trials=trials, members=members[: context.population_size])

    def population(self, state: ModelBasedState) -> Population:
        return state.members

    def save_batch(self, state: ModelBasedState) -> Any:
        return True  # `tell` needs to know nothing about a batch.

    def _propose(self, state: ModelBasedState, context: Context, pending: Floats) -> Floats:
        """Returns one point. It changes the state's own fields."""
        problem = context.problem
        random = context.random
        usable = state.trials[is_usable(state.trials)]
        if not len(usable):
            return context.sample(1)
        best, n_in_front = _best_first(usable, _FEASIBLE_FIRST, context)
        state.n_proposals += 1

        teachers = Population.join(state.trials, context.outside_trials)
        is_local = state.n_proposals * self.local_share % 1 < self.local_share
        if is_local:
            centre = best.X[random.integers(n_in_front)]
            region = small_box(problem, teachers, centre, self.most_trials, random)
        else:
            region = whole_box(problem, teachers, best, self.most_trials, random)

        model = adapt(self.model, Model)
        if is_local and len(region.trials) < len(teachers):
            surrogate = Surrogate(problem, model, state.local_memory, region.trials, pending, random)
            state.local_memory = surrogate.memory
        else:
            surrogate = Surrogate(problem, model, state.memory, region.trials, pending, random)
            state.memory = surrogate.memory

        optimism = self.optimism[state.n_proposals % len(self.optimism)]
        space = _predicted_problem(surrogate, region, optimism, usable)
        n_starts = int(self.search_size * _START_SHARE)
        starts = np.vstack([best.X[:n_starts], random.permutation(state.found)[:n_starts]])
        found = inner_search(
            self.search, space, evaluations=self.search_evaluations, size=self.search_size, starts=starts, random=random
        )
        found = distinct(found)
        if not is_local:
            state.found = np.array(_best_first(found, _FEASIBLE_FIRST, context)[0].X[: self.search_size])

        acquisition = adapt(self.acquisition, Acquisition)
        chooser = Chooser(surrogate, acquisition, space, usable, state.trials.X, pending, random)
        return chooser.choose(np.array(found.X), self.refinements, optimism)


def _predicted_problem(surrogate: Surrogate, region: Region, optimism: float, usable: Population) -> Problem:
    """Returns the problem that the inner search solves."""
    problem = surrogate.problem
    shifts = np.zeros(problem.n_objectives + surrogate.n_inequalities + problem.n_equalities)
    shifts[: surrogate.failure_column] = -optimism  # A failure teaches little, so there is no optimism about those.

    def predicted(X: Floats) -> Floats:
        return surrogate.values(surrogate.predict(X, needs_deviations=optimism != 0), shifts)

    return problem.stand_in(
        predicted,
        n_inequalities=surrogate.n_inequalities,
        equality_tolerance=np.maximum(surrogate.tolerances, _EQUALITY_SHARE * np.median(abs(usable.H), axis=0)),
        lower=region.lower,
        upper=region.upper,
    )


def _best_first(points: Population, rule: Rule, context: Context) -> tuple[Population, int]:
    """Sorts by front and then by crowding. It also returns the size of the first front."""
    fronts = ranks(points, rule, context.random)
    order, _ = crowded_order(np.array(points.F), fronts)
    return points[order], int((fronts == fronts.min()).sum())
