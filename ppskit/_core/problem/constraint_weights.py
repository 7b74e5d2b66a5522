"""Putting constraints that have different units on one scale."""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population


def constraint_weights(population: Population) -> Floats:
    """For each constraint, 1 / the median size of its values that are not 0."""
    sizes = abs(np.hstack([population.G, population.H])[~population.failed])
    sizes.sort(axis=0)
    middle = (len(sizes) + np.count_nonzero(sizes == 0, axis=0)) // 2
    typical = sizes[np.minimum(middle, len(sizes) - 1), np.arange(sizes.shape[1])]
    return 1 / np.where(typical > 1e-300, typical, 1)
