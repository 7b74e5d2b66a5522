"""The first population: where it lies, and the parts' first states once it has its values."""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError
from ppskit._core import protocols
from ppskit._core.composition import Composition
from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit._core.problem import Problem
from ppskit._core.scaling import constraint_weights
from ppskit._core.state import LoopState
from ppskit._core.stepping import checked_points
from ppskit.compiled._rows import record_violations
from ppskit.variables._encoding import name_points


def first_points(parts: Composition, count: int, given: Floats, context: Context) -> Floats:
    """A sample of `count` points, the first of which give way to those given."""
    X = checked_points(parts.sampling, "sample", parts.sampling.sample(count, context), count, count, context)
    X[: len(given)] = given
    return X


def check_some_succeeded(first: Population, problem: Problem) -> None:
    if first.failed.all():
        message = f"all {len(first)} points of the first population failed (NaN, an infinity or an error)"
        raise EvaluationError(f"{message}; the first was {name_points(first.X[:1], problem._named)}", first.X)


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
