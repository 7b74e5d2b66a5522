"""The size of a population: choosing it, and giving an engine a first population of that size."""

import numpy as np

from ppskit import Population, Problem

# A population is not reduced below this size. Chosen by experiment.
_LEAST_SIZE = 30


def size_for_generations(usual: int, generations_per_variable: int, problem: Problem, budget: int) -> int:
    """Returns the `usual` size, or a smaller one that allows so many generations for each real variable."""
    n_real_variables = problem.n_variables - len(problem.integers)
    generations = generations_per_variable * n_real_variables
    if not generations or problem.n_equalities:  # Equalities need a large population.
        return usual
    return min(usual, max(_LEAST_SIZE, budget // generations))


def resized(points: Population, size: int) -> Population:
    """Returns `size` of the points. Failed ones are left out first, and too few points are repeated."""
    if len(points) > size:
        return points[np.argsort(points.failed, kind="stable")[:size]]
    if len(points) < size:
        return points[np.arange(size) % len(points)]
    return points
