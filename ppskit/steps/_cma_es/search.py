"""One CMA-ES search on a constrained problem with several objectives.

CMA-ES needs a ranking of its samples, so each sample gets one score, and lower is better. The score starts from the
sample's lag: how much its goals must improve until no point of the population's front dominates it. The goals are the
objectives `F`, scaled and slightly mixed. Penalties are added for violating the constraints, and for leaving the unit
box, in which each variable runs from 0 to 1. Any non-dominated point scores well, so the search can both push the front
forward and move along it. The weight of the violation adapts, which keeps the samples on both sides of an active
constraint.

The caller gets points from `next_points`, evaluates them, and gives these "trials" to `advance`. At fixed intervals it
asks `check_progress` whether to continue.
"""

import attrs
import numpy as np

from ppskit import Context, Population, Problem
from ppskit.parts import Floats, State
from ppskit.steps._cma_es.strategy import CMAStrategy, first_strategy, sample, updated
from ppskit.steps._front_gain import front_of, gain_of, gain_threshold, goal_matrix
from ppskit.steps._real_variables import RealVariables

# With n real variables, a batch has this many samples plus n. Chosen by experiment.
_BASE_BATCH_SIZE = 20
# Progress is checked every 10 + 2n iterations, since a larger covariance takes longer to learn. Chosen by experiment.
_BASE_CHECK_INTERVAL = 10
_CHECK_INTERVAL_PER_VARIABLE = 2

# The first step size σ, as a share of each variable's range. Chosen by experiment.
_FIRST_STEP_SIZE = 0.003
# Outside these limits the distribution has collapsed or exploded, and the search ends.
_SMALLEST_STEP_SIZE = 1e-12
_LARGEST_STEP_SIZE = 1e12

# Each goal is one objective plus this share of the sum of all. With 0, a point that is best in one objective and very
# poor in the others would have no lag. Chosen by experiment.
_TRADE_OFF = 0.25
# A larger front is thinned to at most this many points, since each sample is compared with all of them.
_LARGEST_FRONT = 300

# The violation's weight rises while less than this share of the samples is feasible, and otherwise it falls.
# Chosen by experiment.
_TARGET_FEASIBLE_SHARE = 0.3
# The weight changes by this factor in each iteration. Chosen by experiment.
_PENALTY_FACTOR = 1.05
# These limits keep the weight from drifting without end while all samples are feasible, or none is.
_SMALLEST_PENALTY = 1e-3
_LARGEST_PENALTY = 1e12
# The first weight is the spread of the lags divided by that of the violations. Either may be 0, so both get this added.
_TINY_SPREAD = 1e-9

# A gain is how far a point lies ahead of the front, as a share of the front's range. A gain below this value is often
# only a lucky point in a gap of the front. Chosen by experiment.
_SMALLEST_GAIN = 0.008


class CMASearch(State):
    """The state of one search.

    Attributes:
        start: The member from which the search started. It gives the values of the variables that are not searched.
        goals: The matrix that scales the objectives; see `goal_matrix`.
        strategy: The distribution of the samples, in the unit box.
        best: The feasible front of the latest batch that had a feasible point.
        front: The front from which lags are measured.
        members_at_last_check: The population at the last progress check. Gains are measured against it.
        front_generation: The generation in which `front` was last renewed.
        penalty: The weight of the violation in a score. It is None until the first batch has its values.
        score: The lower quartile of the latest batch's scores, without the penalty for leaving the box.
        score_at_last_check: `score` at the last progress check, or before any check the first batch's `score`.
        has_gained: Whether any progress check has found a gain.
        patience: How many more progress checks may fail. At first it is 1, so the first check must succeed.
        draws: The standard normal draws of the latest batch.
        samples: The samples made from `draws`. They may lie outside the unit box.
    """

    start: Population
    goals: Floats
    strategy: CMAStrategy
    best: Population
    front: Population
    members_at_last_check: Population
    front_generation: int = 0
    penalty: float | None = None
    score: float | None = None
    score_at_last_check: float | None = None
    has_gained: bool = False
    patience: int = 1
    draws: Floats = attrs.field(factory=lambda: np.empty(0))
    samples: Floats = attrs.field(factory=lambda: np.empty(0))


def suits_cma_es(problem: Problem) -> bool:
    """Returns whether a search can run: there are several real variables, no equalities and no declared noise."""
    return len(RealVariables.of(problem).columns) > 1 and not problem.n_equalities and not problem.noisy


def batch_size_for(problem: Problem) -> int:
    """Returns the number of samples in one iteration."""
    return _BASE_BATCH_SIZE + len(RealVariables.of(problem).columns)


def check_interval_for(problem: Problem) -> int:
    """Returns the number of iterations between two progress checks."""
    return _BASE_CHECK_INTERVAL + _CHECK_INTERVAL_PER_VARIABLE * len(RealVariables.of(problem).columns)


def new_search(context: Context) -> CMASearch:
    """Returns a search that starts near the middle of the front, or else from the member with the lowest violation.

    The ends of the front are avoided, because they may be poor points that nothing happens to dominate.
    """
    members = context.members
    front = front_of(members)
    if not len(front):
        front = members[int(members.violation.argmin())]
    goals = goal_matrix(front, members, _TRADE_OFF)

    # The start has the best Tchebycheff value for random weights between 0.5 and 1.5.
    weights = 0.5 + context.random.random(len(goals))
    weighted_goals = (front.F - front.F.min(axis=0)) @ goals * weights
    start = front[int(weighted_goals.max(axis=1).argmin())]

    position = _searched_variables(context.problem, start).position(start.X[0])
    return CMASearch(
        start=start,
        goals=goals,
        strategy=first_strategy(position, _FIRST_STEP_SIZE),
        best=start,
        front=start,
        members_at_last_check=members,
    )


def next_points(search: CMASearch, count: int, context: Context) -> Floats:
    """Draws `count` samples, and returns the points to evaluate. A sample outside the box is clipped to it."""
    variables = _searched_variables(context.problem, search.start)
    x = search.start.X[0]
    search.draws, search.samples = sample(search.strategy, count, context.random)
    steps = search.samples.clip(0, 1) - variables.position(x)
    return variables.moved(x, steps)


def advance(search: CMASearch, trials: Population, context: Context) -> Population:
    """Updates the strategy with the evaluated points of `next_points`.

    Returns the feasible front of the trials. If none is feasible, it returns the trial with the best score.
    """
    with np.errstate(all="ignore"):  # Failed evaluations and extreme values simply rank last.
        _renew_front(search, context)
        scores = _penalised_lags(search, trials)
        _record_score(search, scores)
        order = (scores + _box_penalties(search, scores)).argsort()
    search.strategy = updated(search.strategy, search.draws[order])

    best = front_of(trials)
    if not len(best):
        return trials[int(order[0])]
    search.best = best
    return best


def check_progress(search: CMASearch, patience: int, context: Context) -> bool:
    """Records whether the search has made progress since the last check, and returns whether it should go on.

    It ends if its first check fails, or later if `patience` checks fail in a row.
    """
    assert search.score is not None
    assert search.score_at_last_check is not None
    threshold = max(gain_threshold(context), _SMALLEST_GAIN)
    middle_point = search.best[len(search.best) // 2]
    has_gained = gain_of(middle_point, search.members_at_last_check) > threshold
    # A change in either direction counts, because the score gets worse while the violation's weight rises.
    has_score_changed = abs(search.score_at_last_check - search.score) > threshold

    search.members_at_last_check = context.members
    search.score_at_last_check = search.score
    if has_gained:
        search.has_gained = True
    if has_gained or has_score_changed:
        search.patience = patience
    else:
        search.patience -= 1
    has_usable_step_size = _SMALLEST_STEP_SIZE < search.strategy.step_size < _LARGEST_STEP_SIZE
    return search.patience > 0 and has_usable_step_size


def can_move(search: CMASearch, problem: Problem) -> bool:
    """Returns whether some real variable is active at the search's start."""
    return bool(RealVariables.of(problem).active(search.start.X).any())


def _searched_variables(problem: Problem, start: Population) -> RealVariables:
    """Returns the real variables that are active at the start, or all of them if none is, as a strategy needs some."""
    variables = RealVariables.of(problem)
    active = variables.active_at(start.X[0])
    return active if len(active.columns) else variables


def _renew_front(search: CMASearch, context: Context) -> None:
    """Merges the population's front into `search.front`, once in each generation."""
    if search.front_generation == context.generation:
        return
    search.front_generation = context.generation
    extend_front(search, context.members)


def extend_front(search: CMASearch, points: Population) -> None:
    """Merges the points into the front from which lags are measured."""
    front = front_of(Population.join(points, search.front))
    if len(front):
        stride = 1 + len(front) // _LARGEST_FRONT
        search.front = front[::stride]


def _lags(search: CMASearch, trials: Population) -> Floats:
    """Returns how far each trial must improve in all goals until no point of the front dominates it.

    The lag is negative for a trial that is ahead of the front.
    """
    trial_goals = (trials.F - search.start.F) @ search.goals
    front_goals = (search.front.F - search.start.F) @ search.goals
    # Entry (i, j) is how far trial i is behind point j of the front, in the goal in which it is least behind.
    behind = np.subtract.outer(trial_goals[:, 0], front_goals[:, 0])
    for goal in range(1, len(search.goals)):
        behind = np.minimum(behind, np.subtract.outer(trial_goals[:, goal], front_goals[:, goal]))
    lags: Floats = behind.max(axis=1)
    return lags


def _penalised_lags(search: CMASearch, trials: Population) -> Floats:
    """Adapts the violation's weight, and returns each trial's lag plus its weighted violation."""
    lags = _lags(search, trials)
    violation = trials.violation

    penalty = search.penalty
    if penalty is None:  # At first, the lag and the violation have the same influence on the ranking.
        penalty = (_interquartile_range(lags) + _TINY_SPREAD) / (_interquartile_range(violation) + _TINY_SPREAD)
    if np.count_nonzero(trials.feasible) < _TARGET_FEASIBLE_SHARE * len(trials):
        penalty *= _PENALTY_FACTOR
    else:
        penalty *= _PENALTY_FACTOR**-1
    search.penalty = min(max(penalty, _SMALLEST_PENALTY), _LARGEST_PENALTY)

    scores: Floats = np.fmin(lags + search.penalty * violation, np.inf)  # `fmin` turns NaN into infinity.
    scores[trials.failed] = np.inf
    return scores


def _record_score(search: CMASearch, scores: Floats) -> None:
    """Keeps the lower quartile of a batch's scores for the next progress check."""
    search.score = float(np.sort(scores)[len(scores) // 4])
    if search.score_at_last_check is None:
        search.score_at_last_check = search.score


def _box_penalties(search: CMASearch, scores: Floats) -> Floats:
    """Returns a penalty for each sample outside the box, on the scale of the scores.

    Such a sample was evaluated on the box's surface. Without a penalty, nothing would stop the mean drifting outwards.
    """
    strategy = search.strategy
    overshoot = search.samples - search.samples.clip(0, 1)
    # The distances are in standard deviations of each variable.
    squared_distances = np.square(overshoot / strategy.step_size) @ (1 / strategy.covariance.diagonal())
    penalties: Floats = _interquartile_range(scores) * squared_distances / search.samples.shape[1]
    return penalties


def _interquartile_range(values: Floats) -> float:
    """Returns the range of the middle half of the finite values, or 0 if there are none."""
    finite = np.sort(values[np.isfinite(values)])
    if not len(finite):
        return 0.0
    return float(finite[3 * len(finite) // 4] - finite[len(finite) // 4])
