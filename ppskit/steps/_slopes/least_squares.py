"""Least squares with weights that are not negative (Lawson & Hanson 1974, chapter 23).

SciPy has it too, but takes longer to import than a small run takes.
"""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats, Ints

_DEPENDENT = 1e-13
# There is a column for each inequality, and each try of one passes over them all. So the number of tries must not
# grow with the columns. No more of them than there are rows can have a weight.
_TRIES_PER_ROW = 4
_LEAST_TRIES = 500


def non_negative_fit(columns: Floats, target: Floats) -> Floats | None:
    """The w ≥ 0 that brings `columns @ w` nearest to `target`; None if the search does not end."""
    m, n = columns.shape
    system, weights = np.empty((m, n + 1)), np.zeros(n)
    system[:, :n], system[:, n] = columns, target
    return weights if _fit(system, weights, np.empty(n), np.empty(m), np.empty(m, np.int64)) else None


@kernel
def _fit(system: Floats, weights: Floats, gains: Floats, trial: Floats, chosen: Ints) -> bool:
    """Rotations keep the `chosen` columns upper triangular. The last column is the target."""
    count = 0
    for _ in range(3 * _most_tries(len(system), len(weights))):
        chosen_next = _next_column(system, count, gains) if count < len(system) else -1
        if chosen_next < 0:
            return True
        chosen[count] = chosen_next
        count += 1
        while True:
            blocked = _approach_fit(system, chosen, count, trial, weights)
            if blocked < 0:
                break
            weights[chosen[blocked]], count = 0.0, count - 1
            for k in range(blocked, count):
                chosen[k] = chosen[k + 1]
                _rotate(system[k], system[k + 1], chosen[k])
    return False


@kernel
def _most_tries(n_rows: int, n_columns: int) -> int:
    return min(n_columns, _LEAST_TRIES + _TRIES_PER_ROW * n_rows)


@kernel
def _next_column(system: Floats, count: int, gains: Floats) -> int:
    """The independent column that helps most, rotated into row `count`; -1 if none helps."""
    n = len(gains)
    for i in range(count, len(system)):
        for j in range(n):
            gains[j] = system[i, j] * system[i, n] + (gains[j] if i > count else 0.0)
    for _ in range(_most_tries(len(system), n)):
        best, most, size = -1, 0.0, 0.0
        for j in range(n):
            if gains[j] > most:
                best, most = j, gains[j]
        if best < 0:
            return best
        for i in range(len(system)):
            size = max(size, abs(system[i, best]))
            if i > count:
                _rotate(system[count], system[i], best)
        if abs(system[count, best]) > _DEPENDENT * size and system[count, n] / system[count, best] > 0:
            return best
        gains[best] = 0.0
    return -1  # the largest gains were all rounding errors, so the smaller ones are too


@kernel
def _approach_fit(system: Floats, chosen: Ints, count: int, trial: Floats, weights: Floats) -> int:
    """Move towards the best fit of the chosen columns. Returns the place of the weight that reaches 0 first, or -1."""
    blocked, share = -1, 1.0
    for k in range(count - 1, -1, -1):
        rest, weight = system[k, -1], weights[chosen[k]]
        for later in range(k + 1, count):
            rest -= system[k, chosen[later]] * trial[later]
        trial[k] = rest / system[k, chosen[k]]
        if trial[k] < 0 and weight <= share * (weight - trial[k]):
            blocked, share = k, weight / (weight - trial[k])
    for k in range(count):
        weights[chosen[k]] = max((1 - share) * weights[chosen[k]] + share * trial[k], 0.0)
    return blocked


@kernel
def _rotate(upper: Floats, lower: Floats, column: int) -> None:
    """Givens' rotation of two rows, after which the lower is 0 in `column`."""
    if lower[column] != 0:
        length = math.hypot(upper[column], lower[column])
        cosine, sine = upper[column] / length, lower[column] / length
        for j in range(len(upper)):
            upper[j], lower[j] = cosine * upper[j] + sine * lower[j], cosine * lower[j] - sine * upper[j]
        lower[column] = 0.0
