"""The size of the first population, and the points that the user gives for it."""

import os

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics import limits
from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._basics.settings import PopulationSize, conform
from ppskit._core.problem import Problem
from ppskit._core.protocols import SearchEngine
from ppskit._files.atomic import PathLike
from ppskit._files.reading import read_points


def fitting_size(budget: int) -> int:
    """N for a budget: 100, but fewer to allow 20 generations, and up to 300 where 1,000 remain."""
    return min(budget, max(8, min(100, budget // 20), min(300, budget // 1000)))


def population_size(problem: Problem, engine: SearchEngine, budget: int, n_given: int) -> tuple[int, int]:
    """N, and the size of the first population."""
    size, count_first = engine.population_size, getattr(engine, "count_first", int)  # type: ignore[attr-defined]
    if size is None:
        size = max(4, fitting_size(budget), n_given)
    size = conform("engine.population_size", PopulationSize, size)
    numbers = size * problem.search_space.layout.width
    limits.check_limit(
        "population size × (variables + objectives + constraints)", numbers, limits.MAX_POPULATION_NUMBERS
    )
    count = count_first(size)
    if count > budget:
        advice = "raise it" + (", or lower engine.population_size" if budget >= max(4, n_given) else "")
        raise InputError(f"evaluations={budget} does not cover the first population of {count}; {advice}")
    if n_given > count:
        raise InputError(f"initial_population has {n_given} points, but engine.population_size is {size}")
    return size, count


def given_points(problem: Problem, given: ArrayLike | PathLike | None) -> Floats:
    if given is None:
        return np.empty((0, problem.n_variables))
    if isinstance(given, str | os.PathLike):
        return problem._checked_points(read_points(given, columns=problem.variable_names), str(given))
    return problem._checked_points(given, "initial_population")
