"""DAS-CMOP1–9 as point kernels (Fan et al., Evolutionary Computation 28, 2020).

Every objective is a position plus one shared distance. Comments count variables from 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems._dtlz_parts import place_on_sphere, rugged_distance, squared_distance_to_anchor
from ppskit.problems._formula import Real, concave, convex, formula

ELLIPSE_CENTRES = (
    (0.0, 1.5),
    (1.0, 0.5),
    (0.0, 2.5),
    (1.0, 1.5),
    (2.0, 0.5),
    (0.0, 3.5),
    (1.0, 2.5),
    (2.0, 1.5),
    (3.0, 0.5),
)


class Constants(NamedTuple):
    """A difficulty triplet as the kernels read it, in this order."""

    threshold: float  # that sin 20πx₁ and cos 20πx₂ must reach
    obstacle_size: float
    least_distance: float
    most_distance: float
    is_equality: bool  # the band is a tolerance about 0.5

    @classmethod
    def of(cls, diversity: float, feasibility: float, convergence: float) -> "Constants":
        if feasibility == 0:
            band = 0.0, 1e30
        elif feasibility == 1:
            band = 0.4999, 0.5001
        else:
            band = 0.5, 0.5 - math.log(feasibility)
        return cls(2 * diversity - 1, convergence / 2, *band, feasibility == 1)


_THRESHOLD, _OBSTACLE_SIZE, _LEAST_DISTANCE, _MOST_DISTANCE, _IS_EQUALITY = range(5)


@formula
def scalloped(t: Real) -> Real:
    return 1 - np.sqrt(t) + 0.5 * np.abs(np.sin(5 * np.pi * t))


@formula
def ellipse(right: Real, up: Real, size: float) -> Real:
    """Positive inside an obstacle, at this offset from its centre."""
    along, across = right + up, right - up
    return size - along * along * (1 / 0.6) - across * across * (1 / 2.4)


@kernel
def _distance_from_sine(x: Floats) -> float:
    sine, distance = math.sin(math.pi / 2 * x[0]), 0.0
    for value in x[1:]:
        distance += (value - sine) * (value - sine)
    return distance


@kernel
def _distance_from_cosines(x: Floats) -> float:
    """From cos jθ, θ = π(x₁ + x₂)/4n. Angle addition saves a library call for each variable."""
    angle = math.pi * (x[0] + x[1]) / (4 * len(x))
    sin_1, cos_1 = math.sin(angle), math.cos(angle)
    sin_j, cos_j = 2 * sin_1 * cos_1, 1 - 2 * sin_1 * sin_1
    distance = 0.0
    for value in x[2:]:
        sin_j, cos_j = sin_j * cos_1 + cos_j * sin_1, cos_j * cos_1 - sin_j * sin_1
        distance += (value - cos_j) * (value - cos_j)
    return distance


@kernel
def _outside_band(distance: float, constants: Floats) -> float:
    if constants[_IS_EQUALITY]:
        return abs(distance - 0.5) - 1e-4
    return float((distance - constants[_LEAST_DISTANCE]) * (distance - constants[_MOST_DISTANCE]))


@kernel
def _among_ellipses(t: float, shape: float, distance: float, constants: Floats, F: Floats, G: Floats) -> None:
    """Problems 1–6."""
    f1, f2 = t + distance, shape + distance
    F[0], F[1] = f1, f2
    G[0] = constants[_THRESHOLD] - math.sin(20 * math.pi * t)
    G[1] = _outside_band(distance, constants)
    for k, (p, q) in enumerate(ELLIPSE_CENTRES):
        G[2 + k] = ellipse(f1 - p, f2 - q, constants[_OBSTACLE_SIZE])


@kernel
def _among_balls(x: Floats, distance: float, constants: Floats, F: Floats, G: Floats) -> None:
    """Problems 7–9. F holds the position on entry."""
    for i in range(3):
        F[i] += distance
    G[0] = constants[_THRESHOLD] - math.sin(20 * math.pi * x[0])
    G[1] = constants[_THRESHOLD] - math.cos(20 * math.pi * x[1])
    G[2] = _outside_band(distance, constants)
    for k in range(4):
        G[3 + k] = constants[_OBSTACLE_SIZE] ** 2 - squared_distance_to_anchor(F, k)


@kernel
def dascmop1(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _among_ellipses(x[0], concave(x[0]), _distance_from_sine(x), constants, F, G)


@kernel
def dascmop2(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _among_ellipses(x[0], convex(x[0]), _distance_from_sine(x), constants, F, G)


@kernel
def dascmop3(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _among_ellipses(x[0], scalloped(x[0]), _distance_from_sine(x), constants, F, G)


@kernel
def dascmop4(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _among_ellipses(x[0], concave(x[0]), rugged_distance(x[1:]), constants, F, G)


@kernel
def dascmop5(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _among_ellipses(x[0], convex(x[0]), rugged_distance(x[1:]), constants, F, G)


@kernel
def dascmop6(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _among_ellipses(x[0], scalloped(x[0]), rugged_distance(x[1:]), constants, F, G)


@kernel
def dascmop7(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    F[0], F[1], F[2] = x[0] * x[1], (1 - x[0]) * x[1], 1 - x[1]
    _among_balls(x, rugged_distance(x[2:]), constants, F, G)


@kernel
def dascmop8(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    place_on_sphere(x, 1.0, F)
    _among_balls(x, rugged_distance(x[2:]), constants, F, G)


@kernel
def dascmop9(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    place_on_sphere(x, 1.0, F)
    _among_balls(x, _distance_from_cosines(x), constants, F, G)
