"""The shapes and distances of the DTLZ problems, which several suites build on."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats

# The Taylor series of sin πr, highest power first. For |r| ≤ 1/2 the rest is below rounding.
_SINE_SERIES = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10, -1, -1))


@kernel
def versine(turns: float) -> float:
    """1 − cos(2π turns), as 2 sin²(π turns): never negative, and several times faster than the library's."""
    rest = turns - np.rint(turns)
    series = 0.0
    for coefficient in _SINE_SERIES:
        series = series * (rest * rest) + coefficient
    return float(2 * (rest * series) ** 2)


@kernel
def smooth_distance(tail: Floats) -> float:
    distance = 0.0
    for value in tail:
        distance += (value - 0.5) * (value - 0.5)
    return distance


@kernel
def rugged_distance(tail: Floats) -> float:
    """Rastrigin's function about 0.5. No term is negative, so rounding cannot take the sum below 0."""
    distance = 0.0
    for value in tail:
        offset = value - 0.5
        distance += offset * offset + versine(10 * offset)
    return distance


@kernel
def place_on_simplex(x: Floats, total: float, F: Floats) -> None:
    last = len(F) - 1
    for k in range(last):
        F[last - k] = total * (1 - x[k])
        total *= x[k]
    F[0] = total


@kernel
def place_on_sphere(x: Floats, radius: float, F: Floats, bias: int = 1) -> None:
    last = len(F) - 1
    for k in range(last):
        angle = math.pi / 2 * x[k] ** bias
        F[last - k] = radius * math.sin(angle)
        radius *= math.cos(angle)
    F[0] = radius


@kernel
def squared_distance_to_anchor(F: Floats, anchor: int) -> float:
    """Anchors 0 to m − 1 are the unit vectors along the axes; anchor m is the one along the diagonal."""
    squared = 0.0
    for i in range(len(F)):
        offset = F[i] - (1 / math.sqrt(len(F)) if anchor == len(F) else 1.0 * (i == anchor))
        squared += offset * offset
    return squared
