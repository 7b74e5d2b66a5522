"""The first population: sampling it, sampling again if all its points fail, and starting the parts from it.

A *round* is one sample of the size of the first population. Usually there is one round. If every point of a round
fails, no part could start, so another round follows. It is drawn near the failed points that came closest to
meeting the constraints, the *near misses*.
"""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.calls import checked_points
from ppskit._core.composition import Composition
from ppskit._core.context import Context
from ppskit._core.loop_state import LoopState, joined
from ppskit._core.population import Population
from ppskit._core.problem.constraint_weights import constraint_weights
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import Sampling
from ppskit.compiled._rows import record_violations

# DE/current-to-pbest takes four parents, so fewer near misses are not bred from.
_FEWEST_PARENTS = 4
# The share of a later round that is bred from the near misses. Chosen by experiment.
_BRED_SHARE = 0.7
# The "pbest" parent is one of the best fifth, the upper end of the range in Zhang & Sanderson 2009.
_ELITE_DIVISOR = 5


def sample(sampling: Sampling, count: int, context: Context) -> Floats:
    """Returns `count` points from the sampling."""
    return checked_points(sampling, "sample", sampling.sample(count, context), count, count, context)


def sample_again(sampling: Sampling, count: int, near_misses: list[Population], context: Context) -> Floats:
    """Returns `count` points that differ from those of the first sample."""
    problem = context.problem
    random = context.random
    random_before = random.bit_generator.state
    X = sample(sampling, count, context)
    if random.bit_generator.state == random_before:  # A sampling that draws no numbers would repeat its points.
        X = random.uniform(problem.lower, problem.upper, X.shape)
    if near_misses:
        _breed_from_near_misses(X, joined(near_misses), context)
    return X


def close_round(state: LoopState, problem: Problem) -> Population | None:
    """Returns the first population, once a round has its values.

    If every point has failed, the round is counted, its best points are kept as near misses, and the answer is None.
    """
    evaluated = Population.join(state.population[:0], *state.told)
    first = Population.join(state.population, evaluated)
    have_all_failed = first.failed.all()
    if have_all_failed or state.near_misses:
        candidates = Population.join(first, *state.near_misses)
        first = _least_violating_first(candidates, problem)[: state.first_count]
    state.failed += int(evaluated.failed.sum())
    if have_all_failed:
        state.near_misses = [first]
        state.evaluations += len(evaluated)
        state.told = []
        state.n_told = 0
        return None
    state.failed -= int(first.failed.sum())  # Generation 0 counts these when it closes.
    state.near_misses = []
    state.told = [first]
    return first


def weigh_constraints(state: LoopState, problem: Problem, first: Population, earlier: Population) -> Problem:
    """Returns the problem with its constraints weighted by their sizes in the first population.

    The violations of the points that are known so far are worked out anew with those weights.
    """
    state.constraint_weights = constraint_weights(first)
    problem = problem._weighted(state.constraint_weights)
    space = problem.search_space
    for points in (first, earlier):
        record_violations(points.table, points.layout, space.tolerances, space.weights)
    return problem


def start_parts(
    state: LoopState, parts: Composition, context: Context, earlier: Population, *, is_whole_space: bool
) -> None:
    """Stores the first states of the engine, the extractors and the archive.

    Args:
        earlier: The points that were evaluated before the run. The archive sees them all.
        is_whole_space: Whether the first population holds every point that there is. It may then be smaller
            than N, and the engine gets copies to fill it up.
    """
    members = context.population
    if is_whole_space:
        size = max(len(members), context.population_size)
        members = members[np.arange(size) % len(members)]
    state.engine = parts.engine.start(Context.derive(context, population=members))
    state.extractors = [extractor.start(context) for extractor in parts.extractors]
    state.archive = parts.archive.start(context)
    if len(earlier):
        state.archive = parts.archive.add(state.archive, Context.derive(context, population=earlier, offspring=earlier))


def _least_violating_first(points: Population, problem: Problem) -> Population:
    """Sorts the successes first, and then the failures by the constraint values that came with them."""
    violations = np.where(points.failed, _violations_of_failures(points, problem), -1.0)
    return points[np.argsort(violations, kind="stable")]


def _violations_of_failures(points: Population, problem: Problem) -> Floats:
    """Returns each point's violation, whatever its objectives are. It is infinite if a constraint has no value."""
    values = np.hstack([points.G, abs(points.H)])
    is_known = np.isfinite(values).all(axis=1) & (values.shape[1] > 0)
    excess = np.maximum(values[is_known] - problem.search_space.tolerances, 0)
    scales = abs(values[is_known]).max(axis=0, initial=1e-300)
    violations = np.full(len(points), np.inf)
    violations[is_known] = (excess / scales).sum(axis=1)
    return violations


def _breed_from_near_misses(X: Floats, near_misses: Population, context: Context) -> None:
    """Replaces most rows of `X` by children of the near misses, which are sorted with the best first.

    A model often fails just where it breaks a limit. The children come from DE/current-to-pbest (Zhang & Sanderson
    2009). The other rows stay as they were sampled, since the failures may have another cause.
    """
    random = context.random
    parents = near_misses.X[np.isfinite(_violations_of_failures(near_misses, context.problem))]
    if len(parents) < _FEWEST_PARENTS:
        return
    rows = np.flatnonzero(random.random(len(X)) < _BRED_SHARE)
    base, first, second = parents[random.integers(len(parents), size=(3, len(rows)))]
    elite = parents[random.integers(1 + len(parents) // _ELITE_DIVISOR, size=len(rows))]
    scale = random.uniform(0.5, 1, (len(rows), 1))
    X[rows] = base + scale * (elite - base + first - second)
