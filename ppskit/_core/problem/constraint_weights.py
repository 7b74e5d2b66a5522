"""Puts constraints that have different units on one scale.

The violation φ of a point is a sum over its constraints. A constraint in pascals would then hide one in metres.
So each constraint can be divided by its typical size, which is measured on a population.
"""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population

# A smaller size counts as 0. The largest double is about 1.8e308, so 1 / size could overflow.
_SMALLEST_SIZE = 1e-300


def constraint_weights(population: Population) -> Floats:
    """Returns a weight for each constraint: 1 / the median of its absolute values that are not 0.

    Failed points are left out. A constraint that is 0 at every point gets the weight 1.
    """
    values = np.hstack([population.G, population.H])
    sizes = abs(values[~population.failed])
    n_points, n_constraints = sizes.shape

    # Each sorted column starts with its zeros. The median of the rest lies halfway between those and the end.
    sizes.sort(axis=0)
    n_zeros = np.count_nonzero(sizes == 0, axis=0)
    median_rows = np.minimum((n_zeros + n_points) // 2, n_points - 1)
    medians = sizes[median_rows, np.arange(n_constraints)]
    return 1 / np.where(medians > _SMALLEST_SIZE, medians, 1)
