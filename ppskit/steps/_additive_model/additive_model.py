"""`AdditiveSearch` searches on a fitted model of the discrete variables.

It is a step: a local search that runs beside the engine, which is the main algorithm. The step collects the engine's
children, and fits the model again whenever it has enough of them. The model predicts each output (the objectives `F`
and the constraints) as a sum of terms, each of which depends on one variable. The step then runs hill climbs on the
model from some of the best members, which cost no evaluations.

`ask` returns the points at which the climbs end. They are evaluated, and `tell` gets them as "trials". A trial that
improves the front is a success. The number of successes sets how many trials the step asks for next time.
"""

from typing import Annotated

import numpy as np

from ppskit import Context, Population, Problem, Rule, Step
from ppskit.compiled import new_stream
from ppskit.parts import Claim, Count, Floats, Ints, Share, State, Within, part
from ppskit.steps._additive_model.hill_climbing import Climbs, Model, climb
from ppskit.steps._additive_model.regression import Terms, refitted
from ppskit.steps._outputs import outputs_of
from ppskit.steps._real_variables import has_real_variables

# A fit needs this many points for each term of the model, and a few extra. Chosen by experiment.
_POINTS_PER_TERM = 1.5
_EXTRA_POINTS = 10
# Of the points from before the run, only the latest are used: this many for each term. Chosen by experiment.
_EARLIER_POINTS_PER_TERM = 4
# An output above this is taken as a user's mark for a failed evaluation. It would overflow in the fit.
_LARGEST_OUTPUT = 1e100

# A climb's weights for the objectives follow a Dirichlet distribution with this parameter. A value below 1 favours the
# ends of the front. Chosen by experiment.
_WEIGHT_CONCENTRATION = 0.7
# A climb minimises the weighted sum of the objectives, plus the largest weighted objective (the Tchebycheff term) times
# one of these numbers. A plain weighted sum finds the corners of a convex front, and the Tchebycheff term finds any
# part of any front. Chosen by experiment.
_TCHEBYCHEFF_WEIGHTS = (0.0, 10.0)
# Each objective is divided by its range among the best members, unless that is below this many standard deviations.
_SMALLEST_RANGE = 1e-3
# A climb tries this many moves for each discrete variable. Chosen by experiment.
_TRIES_PER_VARIABLE = 20
# This limit on the tries times the number of outputs bounds the time of one climb.
_MAX_WORK = 4_000_000
# The longest climbs keep this many moves for each discrete variable. Chosen by experiment.
_MAX_MOVES_PER_VARIABLE = 4

# A batch has this many trials, and some more for each success of the last one. Chosen by experiment.
_MIN_TRIALS = 4
_TRIALS_PER_SUCCESS = 3


class AdditiveSearchState(State):
    """The state of the `AdditiveSearch` step. On an unsuitable problem, the state is None instead.

    Attributes:
        data: The points that have been collected since the last fit.
        coefficients: The model, with a row for each term and a column for each output. It is empty until the first fit.
        output_scales: The units in which the model measures the outputs: their standard deviations at the first fit.
        n_trials: How many trials to ask for next.
        generation: The generation of the last turn.
    """

    data: list[Population]
    coefficients: Floats
    output_scales: Floats
    n_trials: int = _MIN_TRIALS
    generation: int = 0

    @property
    def is_fitted(self) -> bool:
        """Whether the model has been fitted at least once."""
        return len(self.coefficients) > 0


@part
class AdditiveSearch(Step[AdditiveSearchState | None]):
    """Learns what each discrete variable adds to each output, and tries the points that this model predicts are best.

    The model is y ≈ Σ gᵢ(xᵢ) for each objective and constraint, fitted by least squares on recent children. A trial
    starts from the best member for random weights, and is improved by hill climbing on the model, feasibility first.
    The trials grow in number while they improve the front.

    It changes integers, binary variables, choices and subsets. Real variables and permutations stay as they are. If a
    problem has no other variables, the step does nothing.

    Args:
        share: The evaluations that it claims for each of the engine's, and the most trials in a generation as a share
            of the population size.
        most_terms: The step does nothing if the model needs more terms than this. A number takes one or two terms, and
            a choice takes one for each value.
        backoff: After each batch that gains little, the pause before the next is longer by this factor.
    """

    share: Share = 0.5
    most_terms: Count = 1000
    backoff: Annotated[float, Within(1, 100)] = 1.3

    def claim(self, context: Context) -> Claim:
        return Claim(self.share, backoff=self.backoff) if suits_model(context.problem, self.most_terms) else Claim(0)

    def start(self, context: Context) -> AdditiveSearchState | None:
        """Returns a state with the points from before the run as data, or None on an unsuitable problem."""
        if not suits_model(context.problem, self.most_terms):
            return None
        return AdditiveSearchState(earlier_data(context), coefficients=np.empty(0), output_scales=np.empty(0))

    def ask(
        self, state: AdditiveSearchState | None, rule: Rule, context: Context, count: int
    ) -> tuple[Floats, AdditiveSearchState | None]:
        """Learns from this generation's children, and returns one batch of points.

        `count` is the number of evaluations that the run has left. The engine's `rule` for constraints is not used.
        """
        if state is None:
            return np.empty(0), state
        if state.generation == context.generation:  # A turn has one batch.
            return np.empty(0), state
        state.generation = context.generation
        X = predicted_points(state, min(count, round(self.share * context.population_size)), context)
        if X is None:
            return np.empty(0), state
        if not len(X):  # No climb left its start, which counts as a batch without success.
            state.n_trials = trials_after(0)
        return X, state

    def tell(
        self, state: AdditiveSearchState | None, rule: Rule, context: Context, trials: Population
    ) -> tuple[Population, AdditiveSearchState | None]:
        """Sets the next batch's size from the trials' success, and offers all trials to the engine."""
        assert state is not None
        state.n_trials = trials_after(count_successes(trials, context.members, context.problem))
        return trials, state


def suits_model(problem: Problem, most_terms: int) -> bool:
    """Returns whether the problem has discrete variables, and its model has at most so many terms."""
    terms = Terms.of(problem)
    return len(terms.discrete(problem).columns) > 0 and terms.total <= most_terms


def earlier_data(context: Context) -> list[Population]:
    """Returns the first data, which are the latest points from before the run."""
    return [_valid(context.offspring)[-_EARLIER_POINTS_PER_TERM * Terms.of(context.problem).total :]]


def predicted_points(state: AdditiveSearchState, most: int, context: Context) -> Floats | None:
    """Learns from this generation's children, and returns the model's best points. It is None if no climb can start."""
    terms = Terms.of(context.problem)
    _learn(state, terms, context)
    n_climbs = min(most, state.n_trials)
    members = _valid(context.members)
    if not state.is_fitted or not n_climbs or not len(members):
        return None
    return _climb_from_members(state, terms, members, n_climbs, context)


def trials_after(n_successes: int) -> int:
    """Returns the size of the batch that follows one with so many successes."""
    return _MIN_TRIALS + _TRIALS_PER_SUCCESS * n_successes


def _valid(points: Population) -> Population:
    """Returns the points whose outputs can be used in a fit."""
    is_moderate = (abs(outputs_of(points)) < _LARGEST_OUTPUT).all(axis=1)
    return points[~points.failed & is_moderate]


def _learn(state: AdditiveSearchState, terms: Terms, context: Context) -> None:
    """Adds the generation's children to the data. If there are enough, it fits the model and empties the data."""
    state.data = [*state.data, _valid(context.offspring)]
    if sum(map(len, state.data)) < _POINTS_PER_TERM * terms.total + _EXTRA_POINTS:
        return
    points = Population.join(*state.data)
    outputs = outputs_of(points)
    if not state.is_fitted:
        deviations = outputs.std(axis=0)
        state.output_scales = np.where(deviations > 1 / _LARGEST_OUTPUT, deviations, 1.0)
        state.coefficients = np.zeros((terms.total, len(deviations)))
    design = terms.design_matrix(points.X, context.problem)
    state.coefficients = refitted(state.coefficients, design, outputs / state.output_scales)
    state.data = []


def _climb_from_members(
    state: AdditiveSearchState, terms: Terms, members: Population, count: int, context: Context
) -> Floats:
    """Runs `count` climbs, and returns the distinct points at which they end. A climb without a move gives none."""
    problem = context.problem
    n_objectives = problem.n_objectives
    model = Model(
        terms=terms.discrete(problem),
        coefficients=state.coefficients,
        n_objectives=n_objectives,
        first_equality=n_objectives + problem.n_inequalities,
        tolerances=np.r_[np.zeros(n_objectives), problem.search_space.tolerances] / state.output_scales,
    )

    # Climbs start from the members with the lowest violation. Objectives are measured from their ideal point.
    members = members[members.violation <= members.violation.min()]
    Y = outputs_of(members) / state.output_scales
    Y[:, :n_objectives] -= Y[:, :n_objectives].min(axis=0)
    climbs = _random_climbs(count, Y[:, :n_objectives], model, context.random)
    starts = _best_starts(climbs, Y[:, :n_objectives])

    X = members.X[starts]
    climb(X, Y[starts], climbs, model, problem.search_space.box, new_stream(context.random), np.empty(Y.shape[1]))
    has_moved = abs(X - members.X[starts]).sum(axis=1) > 0
    distinct = {x.tobytes(): x for x in X[has_moved]}
    return np.array(list(distinct.values()))


def _random_climbs(count: int, F: Floats, model: Model, random: np.random.Generator) -> Climbs:
    """Draws the scalarisation and the length of each climb. `F` holds the members' objectives, from the ideal point."""
    ranges = F.max(axis=0)
    weights = random.dirichlet(np.full(model.n_objectives, _WEIGHT_CONCENTRATION), count)
    weights = weights / np.where(ranges > _SMALLEST_RANGE, ranges, 1.0)
    tchebycheff_weights = random.choice(_TCHEBYCHEFF_WEIGHTS, count)

    # The lengths are log-uniform. Many climbs are then short, which helps where a poor model is right only nearby.
    n_variables = len(model.terms.columns)
    max_moves = (_MAX_MOVES_PER_VARIABLE * n_variables) ** random.random(count)
    n_outputs = len(model.tolerances)
    return Climbs(
        weights=weights / weights.sum(axis=1, keepdims=True),
        tchebycheff_weights=tchebycheff_weights,
        max_moves=max_moves.astype(np.int64),
        max_tries=min(_TRIES_PER_VARIABLE * n_variables, _MAX_WORK // n_outputs),
    )


def _best_starts(climbs: Climbs, F: Floats) -> Ints:
    """Returns, for each climb, the row of `F` that is best under its scalarisation."""
    weighted = climbs.weights[:, None, :] * F
    scores = weighted.sum(axis=2) + climbs.tchebycheff_weights[:, None] * weighted.max(axis=2)
    starts: Ints = scores.argmin(axis=1)
    return starts


def count_successes(trials: Population, members: Population, problem: Problem) -> int:
    """Returns how many trials improve on the members.

    A trial does so if its violation is lower than every member's, or if it is feasible and no feasible member weakly
    dominates it.
    """
    F = members.F[members.feasible]
    if len(F) and has_real_variables(problem):
        # Nearly any point between two members is then non-dominated, so a trial must win by more than their spacing.
        F = F - np.ptp(F, axis=0) / len(F)
    is_dominated = np.asarray((trials.F[:, None] >= F).all(axis=2)).any(axis=1)
    violates_less = trials.violation < members.violation.min()
    return int((violates_less | (trials.feasible & ~is_dominated)).sum())
