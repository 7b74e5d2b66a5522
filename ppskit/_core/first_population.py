"""The first population: where it lies, and the parts' first states once it has its values."""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core import protocols
from ppskit._core.composition import Composition
from ppskit._core.context import Context
from ppskit._core.loop_state import LoopState, joined
from ppskit._core.population import Population
from ppskit._core.problem.constraint_weights import constraint_weights
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import checked_points
from ppskit.compiled._rows import record_violations

_LEAST_PARENTS = 4
_BRED_SHARE = 0.7


def first_points(parts: Composition, count: int, given: Floats, context: Context) -> Floats:
    """A sample of `count` points, the first of which give way to those given."""
    X = checked_points(parts.sampling, "sample", parts.sampling.sample(count, context), count, count, context)
    X[: len(given)] = given
    return X


def further_points(parts: Composition, count: int, near_misses: list[Population], context: Context) -> Floats:
    """Returns more points for a first population that is not complete yet."""
    problem = context.problem
    random = context.random
    before = random.bit_generator.state
    X = first_points(parts, count, np.empty((0, problem.n_variables)), context)
    if random.bit_generator.state == before:  # a sampling that draws no numbers would repeat its points
        X = random.uniform(problem.lower, problem.upper, X.shape)
    if near_misses:
        _move_towards_constraints(X, joined(near_misses), context)
    return X


def close_round(state: LoopState, problem: Problem) -> Population | None:
    """Returns the first population, once a round of samples has its values.

    If every point has failed, no part could start from them. The round is then counted, and the answer is None.
    """
    paid = Population.join(state.population[:0], *state.told)
    first = Population.join(state.population, paid)
    has_failed = first.failed.all()
    if has_failed or state.near_misses:
        first = _least_violating_first(Population.join(first, *state.near_misses), problem)[: state.first_count]
    state.failed += int(paid.failed.sum())
    if has_failed:
        state.near_misses = [first]
        state.evaluations += len(paid)
        state.told = []
        state.n_told = 0
        return None
    state.failed -= int(first.failed.sum())  # generation 0 counts these when it closes
    state.near_misses = []
    state.told = [first]
    return first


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


def _move_towards_constraints(X: Floats, near_misses: Population, context: Context) -> None:
    """Replaces most rows by children of the failed points that came nearest to the constraints.

    A model often fails just where it breaks a limit. The children come from DE/current-to-pbest (Zhang & Sanderson
    2009). The other rows stay as they were sampled, since the failures may have another cause.
    """
    random = context.random
    parents = near_misses.X[np.isfinite(_violations_of_failures(near_misses, context.problem))]
    if len(parents) < _LEAST_PARENTS:
        return
    rows = np.flatnonzero(random.random(len(X)) < _BRED_SHARE)
    base, first, second = parents[random.integers(len(parents), size=(3, len(rows)))]
    elite = parents[random.integers(1 + len(parents) // 5, size=len(rows))]  # they are sorted, with the best first
    X[rows] = base + random.uniform(0.5, 1, (len(rows), 1)) * (elite - base + first - second)


def weigh_constraints(state: LoopState, problem: Problem, first: Population, earlier: Population) -> Problem:
    """The problem with weights from the first population. The violations known so far are worked out anew."""
    state.constraint_weights = constraint_weights(first)
    problem = problem._weighted(state.constraint_weights)
    for each in (first, earlier):
        record_violations(each.table, each.layout, problem.search_space.tolerances, problem.search_space.weights)
    return problem


def start_parts(state: LoopState, parts: Composition, context: Context, earlier: Population, is_all: bool) -> None:
    """If the first population `is_all` that the space has, it may be smaller than N, and the engine gets copies."""
    first = context.population
    members = first[np.arange(max(len(first), context.population_size)) % len(first)] if is_all else first
    state.engine = parts.engine.start(Context.derive(context, population=members))
    state.extractors = [protocols.start(extractor, context) for extractor in parts.extractors]
    state.archive = protocols.start(parts.archive, context)
    if len(earlier):
        state.archive = parts.archive.add(state.archive, Context.derive(context, population=earlier, offspring=earlier))
