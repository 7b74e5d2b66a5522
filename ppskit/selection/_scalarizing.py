"""How a MOEA/D subproblem turns objectives into one number.

Each function takes `distance`, the objectives' distance from the ideal point, abs(F − z*).
"""

import math
from typing import Literal

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats

Scalarizing = Literal["tchebycheff", "tchebycheff-product", "weighted-sum", "pbi"]
"""The names of the functions g."""

MAXIMUM, SUM = 0, 1
PBI = 2
"""The form of penalty-based boundary intersection, which the largest term does not bound."""
ZERO_WEIGHT = 1e-6


def form_and_coefficients(name: Scalarizing, weights: Floats) -> tuple[int, Floats]:
    """The coefficients have one column a subproblem."""
    weights = np.where(weights == 0, ZERO_WEIGHT, weights).T.copy()
    if name == "pbi":
        return PBI, weights / np.linalg.norm(weights, axis=0)
    return SUM if name == "weighted-sum" else MAXIMUM, 1 / weights if name == "tchebycheff" else weights


@kernel
def tchebycheff(distance: Floats, coefficients: Floats) -> float:
    """Eq. 7, max abs(f − z*) / λ, with coefficients 1/λ. With coefficients λ it is the product form."""
    worst = 0.0
    for i in range(len(distance)):
        worst = max(worst, distance[i] * coefficients[i])
    return worst


@kernel
def weighted_sum(distance: Floats, weights: Floats) -> float:
    total = 0.0
    for i in range(len(distance)):
        total += distance[i] * weights[i]
    return total


@kernel
def boundary_intersection(distance: Floats, direction: Floats, theta: float) -> float:
    """PBI: the distance along the weight's direction, plus θ times the distance from it."""
    along = weighted_sum(distance, direction)
    if along == math.inf:
        return math.inf
    across = 0.0
    for i in range(len(distance)):
        across += (distance[i] - along * direction[i]) ** 2
    return along + theta * math.sqrt(across)


@kernel
def scalarize(form: int, distance: Floats, coefficients: Floats, theta: float) -> float:
    """g for one subproblem, given what `form_and_coefficients` returns and PBI's θ."""
    if form == MAXIMUM:
        return tchebycheff(distance, coefficients)
    if form == SUM:
        return weighted_sum(distance, coefficients)
    return boundary_intersection(distance, coefficients, theta)
