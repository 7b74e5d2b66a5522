"""The first population."""

import os

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics import limits
from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._basics.settings import PopulationSize, conform
from ppskit._core.problem import Problem
from ppskit._files.atomic import PathLike
from ppskit._files.reading import read_points


def fitting_size(budget: int) -> int:
    """N for a budget: 100, but fewer to allow 20 generations, and up to 300 where 1,000 remain."""
    return min(budget, max(8, min(100, budget // 20), min(300, budget // 1000)))


def first_population(
    problem: Problem,
    size: int | None,
    budget: int,
    given: ArrayLike | PathLike | None,
    random: np.random.Generator,
) -> Floats:
    """The given points, and uniformly random ones up to the population's size."""
    chosen = _given_points(problem, given)
    if size is None:
        size = max(4, fitting_size(budget), len(chosen))
    size = conform("engine.population_size", PopulationSize, size)
    numbers = size * problem._space.layout.width
    limits.check_limit(
        "population size × (variables + objectives + constraints)", numbers, limits.MAX_POPULATION_NUMBERS
    )
    if size > budget:
        advice = "raise it" + (", or lower engine.population_size" if budget >= max(4, len(chosen)) else "")
        raise InputError(f"evaluations={budget} does not cover the first population of {size}; {advice}")
    if len(chosen) > size:
        raise InputError(f"initial_population has {len(chosen)} points, but engine.population_size is {size}")
    space = problem._space
    X = space.lower + random.random((size, problem.n_variables)) * (space.upper - space.lower + space.is_integer)
    X = np.minimum(np.where(space.is_integer, np.floor(X), X), space.upper)
    X[: len(chosen)] = chosen
    return X


def _given_points(problem: Problem, given: ArrayLike | PathLike | None) -> Floats:
    if given is None:
        return np.empty((0, problem.n_variables))
    if isinstance(given, str | os.PathLike):
        return problem._checked_points(read_points(given, columns=problem.variable_names), str(given))
    return problem._checked_points(given, "initial_population")
