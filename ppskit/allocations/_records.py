"""Measures what new points gain, in one unit for every kind of search.

The *records* are the best feasible points so far, one for each of a few directions in objective space. A point gains
what it beats a record by, as a share of the front's extent. The sum over all directions is the fall of the R2 indicator
(Hansen & Jaszkiewicz 1998). So a point that only fills a small gap gains nearly nothing, and ten points that make the
same advance gain no more than one.

Until a point is feasible, the only record is the least violation, and a gain is the share by which that falls.
"""

import math

import numpy as np

from ppskit import Population
from ppskit.compiled import VIOLATION, kernel
from ppskit.parts import Floats, State
from ppskit.selection import weight_vectors

# There are this many directions for each objective. More would cost time, and only notice smaller gaps.
_DIRECTIONS_PER_OBJECTIVE = 16
# Every objective has at least this weight, so that a dominated point never holds a record.
_LEAST_WEIGHT = 1e-3
# The directions start this share of the extent beyond the best values, so that a longer front counts as a gain.
_MARGIN = 0.1
# Dividing by a smaller extent could overflow.
_SMALLEST_EXTENT = 1e-300


class Records(State):
    """The best that has been found.

    Attributes:
        F: For each direction, the objectives of its best feasible point. They are infinite until there is one.
        least_violation: The least violation of any point.
    """

    F: Floats
    least_violation: float = math.inf

    @classmethod
    def none(cls, n_objectives: int) -> "Records":
        n_directions = 1 if n_objectives == 1 else _DIRECTIONS_PER_OBJECTIVE * n_objectives
        return cls(np.full((n_directions, n_objectives), math.inf))


def gains_over(records: Records, points: Population) -> tuple[Floats, Records]:
    """Returns each point's gain, from 0 to 1, and the new records."""
    gains = np.zeros(len(points))
    if not len(points):
        return gains, records

    if records.least_violation > 0:
        best = int(points.violation.argmin())
        violation = float(points.violation[best])
        if violation < records.least_violation:
            gains[best] = 1 - violation / records.least_violation
            records = records.replace(least_violation=violation)
        if violation > 0:
            return gains, records
        records = records.replace(F=np.tile(points.F[best], (len(records.F), 1)))

    F = records.F.copy()
    n_directions, n_objectives = F.shape
    weights = weight_vectors(n_directions, n_objectives)
    scales = np.empty((2, n_objectives))
    _break_records(points.table, points.layout.f, weights, scales, np.empty(n_directions), F, gains)
    return gains, records.replace(F=F)


@kernel
def _break_records(
    table: Floats, first_objective: int, weights: Floats, scales: Floats, values: Floats, F: Floats, gains: Floats
) -> None:
    """Puts each direction's best point into `F`, and adds what it beats the record by to its entry of `gains`.

    `scales` and `values` are working space.
    """
    ideal = scales[0]
    factors = scales[1]
    for i in range(F.shape[1]):
        lowest = math.inf
        highest = -math.inf
        for direction in range(len(F)):
            lowest = min(lowest, F[direction, i])
            highest = max(highest, F[direction, i])
        # A single point has no extent. Its gains are then relative to its own value.
        extent = highest - lowest if highest > lowest else abs(lowest)
        factors[i] = 1 / extent if extent > _SMALLEST_EXTENT else 1.0
        ideal[i] = lowest - _MARGIN / factors[i]
    for direction in range(len(F)):
        values[direction] = _value(F[direction], weights[direction], ideal, factors)

    for row in range(len(table)):
        if table[row, VIOLATION] > 0:
            continue
        objectives = table[row, first_objective:]
        for direction in range(len(F)):
            value = _value(objectives, weights[direction], ideal, factors)
            if value < values[direction]:
                gains[row] += min(values[direction] - value, 1.0) / len(F)
                values[direction] = value
                for i in range(F.shape[1]):
                    F[direction, i] = objectives[i]


@kernel
def _value(objectives: Floats, weights: Floats, ideal: Floats, factors: Floats) -> float:
    """Returns the augmented Tchebycheff value: the largest weighted objective, plus a little of the sum of all."""
    largest = -math.inf
    total = 0.0
    for i in range(len(weights)):
        scaled = (objectives[i] - ideal[i]) * factors[i]
        largest = max(largest, weights[i] * scaled)
        total += scaled
    return largest + _LEAST_WEIGHT * total
