"""Chooses the population size N, and reads the points that the user gives for the first population.

N is the setting of the engine (the evolutionary algorithm, such as NSGA-II) if it has one. Otherwise N follows from
the budget, the number of evaluations: it is small enough to leave time for some generations. The first population has
`first_count` points. That is usually N, but an engine with several populations needs more.
"""

import os

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics import limits
from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._basics.settings import PopulationSize, conform
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import SearchEngine
from ppskit._core.rule import Rule
from ppskit._files.atomic import PathLike
from ppskit._files.reading import read_points
from ppskit._files.workbooks import is_workbook
from ppskit._running.user_data.initial_points import points_by_name
from ppskit.selection import crowded_order, ranks

# These apply if the budget decides N. They were chosen by experiment.
_SMALLEST_SIZE = 8
_USUAL_SIZE = 100
_LARGEST_SIZE = 300  # the size in Fan et al. (2019)
# For a small budget, N falls below the usual size, so that there are at least this many generations.
_MIN_GENERATIONS = 20
# For a large budget, N rises above the usual size, as long as there are still this many generations.
_AMPLE_GENERATIONS = 1000

# No built-in engine works with a smaller population.
_MIN_MEMBERS = 4


def fitting_size(problem: Problem, engine: SearchEngine, budget: int) -> int:
    """Returns N for a budget. It is usually 100, but smaller for a small budget and larger for a very large one."""
    for_small_budget = min(_USUAL_SIZE, budget // _MIN_GENERATIONS)
    for_large_budget = min(_LARGEST_SIZE, budget // _AMPLE_GENERATIONS)
    usual = min(budget, max(_SMALLEST_SIZE, for_small_budget, for_large_budget))
    return engine.choose_size(usual, problem, budget)


def population_size(
    problem: Problem, engine: SearchEngine, budget: int, n_given: int, n_evaluated: int = 0
) -> tuple[int, int]:
    """Returns N and the size of the first population, and checks that the budget covers that population.

    Args:
        n_given: How many initial points the user has given.
        n_evaluated: How many points from before the run can join the first population without cost.
    """
    size, first_count = checked_sizes(problem, engine, fitting_size(problem, engine, budget), n_given)
    if max(first_count - n_evaluated, n_given) > budget:
        advice = "raise it"
        if budget >= max(_MIN_MEMBERS, n_given):
            advice += ", or lower engine.population_size"
        raise InputError(f"evaluations={budget} does not cover the first population of {first_count}; {advice}")
    return size, first_count


def checked_sizes(problem: Problem, engine: SearchEngine, wanted: int, n_given: int) -> tuple[int, int]:
    """Returns N and the size of the first population. N is the engine's setting if it has one, and else `wanted`."""
    size = engine.population_size
    if size is None:
        size = max(_MIN_MEMBERS, wanted, n_given)
    size = conform("engine.population_size", PopulationSize, size)
    n_numbers = size * problem.search_space.layout.width
    what = "population size × (variables + objectives + constraints)"
    limits.check_limit(what, n_numbers, limits.MAX_POPULATION_NUMBERS)
    first_count = engine.count_first(size)
    if n_given > first_count:
        raise InputError(f"initial_population has {n_given} points, but engine.population_size is {size}")
    return size, first_count


def given_points(problem: Problem, given: ArrayLike | PathLike | None) -> Floats:
    """Returns the user's `initial_population` as checked points, whether it is an array, a table or a file."""
    if given is None:
        return np.empty((0, problem.n_variables))
    # A plain problem's text file holds only numbers and may lack a header, so `read_points` reads it.
    is_plain_text = not problem._named and isinstance(given, str | os.PathLike) and not is_workbook(given)
    if not is_plain_text:
        points = points_by_name(problem, given)
        if points is not None:
            return points
    if isinstance(given, str | os.PathLike):
        return problem._checked_points(read_points(given, columns=problem.variable_names), str(given))
    return problem._checked_points(given, "initial_population")


def best_of(points: Population, count: int) -> Population:
    """Returns the best `count` points: feasible ones by front and crowding, and then the others by their violation."""
    if len(points) <= count:
        return points
    fronts = ranks(points, Rule(epsilon=0.0), np.random.default_rng(0))
    order, _ = crowded_order(np.array(points.F), fronts)
    return points[order[:count]]
