"""The size of the first population, and the points that the user gives for it."""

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


def fitting_size(problem: Problem, engine: SearchEngine, budget: int) -> int:
    """N for a budget: usually 100, but fewer to allow 20 generations, and up to 300 where 1,000 remain."""
    usual = min(budget, max(8, min(100, budget // 20), min(300, budget // 1000)))
    return engine.choose_size(usual, problem, budget)


def population_size(
    problem: Problem, engine: SearchEngine, budget: int, n_given: int, n_evaluated: int = 0
) -> tuple[int, int]:
    """N, and the size of the first population."""
    size, count = sized(problem, engine, fitting_size(problem, engine, budget), n_given)
    if max(count - n_evaluated, n_given) > budget:
        advice = "raise it" + (", or lower engine.population_size" if budget >= max(4, n_given) else "")
        raise InputError(f"evaluations={budget} does not cover the first population of {count}; {advice}")
    return size, count


def sized(problem: Problem, engine: SearchEngine, wanted: int, n_given: int) -> tuple[int, int]:
    """The same, whatever the budget. The engine's own size comes before the one that is wanted."""
    size = engine.population_size
    size = conform("engine.population_size", PopulationSize, max(4, wanted, n_given) if size is None else size)
    numbers = size * problem.search_space.layout.width
    limits.check_limit(
        "population size × (variables + objectives + constraints)", numbers, limits.MAX_POPULATION_NUMBERS
    )
    if n_given > (count := engine.count_first(size)):
        raise InputError(f"initial_population has {n_given} points, but engine.population_size is {size}")
    return size, count


def given_points(problem: Problem, given: ArrayLike | PathLike | None) -> Floats:
    if given is None:
        return np.empty((0, problem.n_variables))
    # A plain problem's text file holds only numbers and may lack a header, so `read_points` reads it.
    is_plain_text = not problem._named and isinstance(given, str | os.PathLike) and not is_workbook(given)
    if not is_plain_text and (named := points_by_name(problem, given)) is not None:
        return named
    if isinstance(given, str | os.PathLike):
        return problem._checked_points(read_points(given, columns=problem.variable_names), str(given))
    return problem._checked_points(given, "initial_population")


def best_of(points: Population, count: int) -> Population:
    """Feasible ones first, by front and then the least crowded; then the others by their violation."""
    if len(points) <= count:
        return points
    order, _ = crowded_order(np.array(points.F), ranks(points, Rule(epsilon=0.0), np.random.default_rng(0)))
    return points[order[:count]]
