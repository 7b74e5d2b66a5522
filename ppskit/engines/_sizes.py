"""Giving an engine a first population of the size that it needs."""

import numpy as np

from ppskit import Population


def resized(points: Population, size: int) -> Population:
    """Returns `size` of the points. Failed ones are left out first, and too few points are repeated."""
    if len(points) > size:
        return points[np.argsort(points.failed, kind="stable")[:size]]
    if len(points) < size:
        return points[np.arange(size) % len(points)]
    return points
