"""Measures what new points gain, in one unit for every kind of search.

The *records* are the best feasible points so far, one for each of a few directions in objective space. A point gains
what it beats a record by, as a share of the front's extent. The sum over all directions is the fall of the R2 indicator
(Hansen & Jaszkiewicz 1998). So a point that only fills a small gap gains nearly nothing, and ten points that make the
same advance gain no more than one.

Until a point is feasible, the only record is the least violation, and a gain is the share by which that falls.
"""

import functools
import math

import numpy as np

from ppskit import Population
from ppskit.compiled import VIOLATION, kernel
from ppskit.parts import Floats, State
from ppskit.selection import weight_vectors

# There are this many directions for each objective. More would cost time, and only notice smaller gaps.
_DIRECTIONS_PER_OBJECTIVE = 16
# The sum of all objectives counts with this weight, so that a dominated point never holds a record.
_LEAST_WEIGHT = 1e-3
# The directions start this share of the extent beyond the best values, so that none runs along the front's edge.
_MARGIN = 0.1
# Dividing by a smaller extent could overflow.
_SMALLEST_EXTENT = 1e-300


class Records(State):
    """The best that has been found.

    Attributes:
        F: A column for each direction, with the objectives of its best point. They are infinite until there is one.
        least_violation: The least violation of any point.
    """

    F: Floats
    least_violation: float = math.inf

    @classmethod
    def none(cls, n_objectives: int) -> "Records":
        n_directions = 1 if n_objectives == 1 else _DIRECTIONS_PER_OBJECTIVE * n_objectives
        return cls(np.full((n_objectives, n_directions), math.inf))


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
        records = records.replace(F=np.repeat(points.F[best, :, None], records.F.shape[1], axis=1))

    F = records.F.copy()
    n_objectives, n_directions = F.shape
    ideal, factors = np.empty((2, n_objectives))
    _find_scale(points.table, points.layout.f, F, ideal, factors)
    work = np.empty((2, n_directions))
    _break_records(points.table, points.layout.f, _weights(n_directions, n_objectives), ideal, factors, work, F, gains)
    return gains, records.replace(F=F)


@functools.cache
def _weights(n_directions: int, n_objectives: int) -> Floats:
    """Returns the weights, with a row for each objective and a column for each direction."""
    return np.array(weight_vectors(n_directions, n_objectives).T, order="C")


@kernel
def _find_scale(table: Floats, first_objective: int, F: Floats, ideal: Floats, factors: Floats) -> None:
    """Fills in the point at which the directions start, and the factors that scale the records to an extent of 1."""
    for i in range(len(F)):
        lowest = math.inf
        highest = -math.inf
        for direction in range(F.shape[1]):
            lowest = min(lowest, F[i, direction])
            highest = max(highest, F[i, direction])
        # A single point has no extent. Gains are then relative to its own value.
        extent = highest - lowest if highest > lowest else abs(lowest)
        if not _SMALLEST_EXTENT < extent < math.inf:
            extent = 1.0
        for row in range(len(table)):
            if table[row, VIOLATION] == 0:
                lowest = min(lowest, table[row, first_objective + i])
        ideal[i] = lowest - _MARGIN * extent
        factors[i] = 1 / extent


@kernel
def _break_records(
    table: Floats,
    first_objective: int,
    weights: Floats,
    ideal: Floats,
    factors: Floats,
    work: Floats,
    F: Floats,
    gains: Floats,
) -> None:
    """Puts each direction's best point into `F`, and adds what it beats the record by to its entry of `gains`.

    A point's value in a direction is the largest of its weighted objectives, plus a little of the sum of all. That is
    the augmented Tchebycheff function.
    """
    n_objectives, n_directions = F.shape
    best_values = work[0]
    values = work[1]
    for direction in range(n_directions):
        largest = -math.inf
        total = 0.0
        for i in range(n_objectives):
            scaled = (F[i, direction] - ideal[i]) * factors[i]
            largest = max(largest, weights[i, direction] * scaled)
            total += scaled
        best_values[direction] = largest + _LEAST_WEIGHT * total

    for row in range(len(table)):
        if table[row, VIOLATION] > 0:
            continue
        # The directions are the inner loop here, so that the processor works on several at once.
        total = 0.0
        for direction in range(n_directions):
            values[direction] = -math.inf
        for i in range(n_objectives):
            scaled = (table[row, first_objective + i] - ideal[i]) * factors[i]
            total += scaled
            for direction in range(n_directions):
                values[direction] = max(values[direction], weights[i, direction] * scaled)
        for direction in range(n_directions):
            value = values[direction] + _LEAST_WEIGHT * total
            if value < best_values[direction]:
                gains[row] += min(best_values[direction] - value, 1.0) / n_directions
                best_values[direction] = value
                for i in range(n_objectives):
                    F[i, direction] = table[row, first_objective + i]
