"""Non-negative least squares, by the active-set method of Lawson & Hanson (1974, chapter 23).

All weights start at 0. Each iteration chooses the column that reduces the residual fastest, and moves the weights
towards the best fit by the chosen columns. A column whose weight reaches 0 on the way is dropped again. Givens
rotations keep the chosen columns upper triangular, so that each fit is only a back substitution.

SciPy has this method too, but importing it takes longer than a small run. `@kernel` compiles a function with numba.
"""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats, Ints

# A pivot below this share of its column's size is a rounding error: the column depends on the chosen ones.
_SMALLEST_PIVOT = 1e-13
# A try tests whether one column can be chosen, and takes time in proportion to the number of columns. There may be very
# many columns, one for each inequality of the caller, so the limit on the tries must not grow with their number.
# It grows with the rows, since no more columns than there are rows can have a weight.
_TRIES_PER_ROW = 4
_BASE_TRIES = 500
# The iterations are limited to this multiple of the tries. Lawson & Hanson allow three times the number of columns.
_ITERATIONS_PER_TRY = 3

_NONE = -1  # stands for no column


def non_negative_fit(columns: Floats, target: Floats) -> Floats | None:
    """Returns the w ≥ 0 that brings `columns @ w` nearest to `target`, or None if the iterations do not end."""
    n_rows, n_columns = columns.shape
    system = np.empty((n_rows, n_columns + 1))
    system[:, :n_columns] = columns
    system[:, n_columns] = target
    weights = np.zeros(n_columns)
    has_converged = _fit(system, weights, np.empty(n_columns), np.empty(n_rows), np.empty(n_rows, np.int64))
    return weights if has_converged else None


@kernel
def _fit(system: Floats, weights: Floats, gains: Floats, best_fit: Floats, chosen: Ints) -> bool:
    """Writes the solution into `weights`, and returns whether it was found. The last column of `system` is the target.

    The other arguments are working space. `chosen` lists the columns that may have a positive weight.
    """
    n_chosen = 0
    for _ in range(_ITERATIONS_PER_TRY * _max_tries(len(system), len(weights))):
        if n_chosen == len(system):
            return True
        column = _next_column(system, n_chosen, gains)
        if column == _NONE:
            return True
        chosen[n_chosen] = column
        n_chosen += 1
        while True:
            dropped = _approach_best_fit(system, chosen, n_chosen, best_fit, weights)
            if dropped == _NONE:
                break
            weights[chosen[dropped]] = 0.0
            n_chosen -= 1
            for k in range(dropped, n_chosen):  # This closes the gap, and makes the columns triangular again.
                chosen[k] = chosen[k + 1]
                _rotate(system[k], system[k + 1], chosen[k])
    return False


@kernel
def _max_tries(n_rows: int, n_columns: int) -> int:
    """Returns how many columns are tested in the search for the next one."""
    return min(n_columns, _BASE_TRIES + _TRIES_PER_ROW * n_rows)


@kernel
def _next_column(system: Floats, n_chosen: int, gains: Floats) -> int:
    """Returns the independent column that reduces the residual fastest, or `_NONE` if no column reduces it.

    The rows are rotated so that this column is 0 below row `n_chosen`.
    """
    # A column's gain is its product with the residual, which is the target's part below the triangle.
    target = len(gains)
    for j in range(len(gains)):
        gains[j] = 0.0
    for i in range(n_chosen, len(system)):
        for j in range(len(gains)):
            gains[j] += system[i, j] * system[i, target]

    for _ in range(_max_tries(len(system), len(gains))):
        best = _NONE
        best_gain = 0.0
        for j in range(len(gains)):
            if gains[j] > best_gain:
                best = j
                best_gain = gains[j]
        if best == _NONE:
            return best

        size = 0.0
        for i in range(len(system)):
            size = max(size, abs(system[i, best]))
            if i > n_chosen:
                _rotate(system[n_chosen], system[i], best)
        pivot = system[n_chosen, best]
        is_independent = abs(pivot) > _SMALLEST_PIVOT * size
        if is_independent and system[n_chosen, target] / pivot > 0:  # The quotient is the weight that it would get.
            return best
        gains[best] = 0.0
    return _NONE  # The largest gains were all rounding errors, so the smaller ones are too.


@kernel
def _approach_best_fit(system: Floats, chosen: Ints, n_chosen: int, best_fit: Floats, weights: Floats) -> int:
    """Moves the weights towards the best fit by the chosen columns, as far as they stay non-negative.

    Returns the index in `chosen` of the weight that reaches 0 first, or `_NONE` if the best fit is reached.
    """
    dropped = _NONE
    share = 1.0  # how much of the way to the best fit the weights can go
    for k in range(n_chosen - 1, -1, -1):
        rest = system[k, -1]
        for later in range(k + 1, n_chosen):
            rest -= system[k, chosen[later]] * best_fit[later]
        best_fit[k] = rest / system[k, chosen[k]]

        weight = weights[chosen[k]]
        if best_fit[k] < 0 and weight <= share * (weight - best_fit[k]):
            dropped = k
            share = weight / (weight - best_fit[k])
    for k in range(n_chosen):
        weights[chosen[k]] = max((1 - share) * weights[chosen[k]] + share * best_fit[k], 0.0)
    return dropped


@kernel
def _rotate(upper: Floats, lower: Floats, column: int) -> None:
    """Applies the Givens rotation to two rows that makes the lower one 0 in `column`."""
    if lower[column] == 0:
        return
    length = math.hypot(upper[column], lower[column])
    cosine = upper[column] / length
    sine = lower[column] / length
    for j in range(len(upper)):
        above = upper[j]
        below = lower[j]
        upper[j] = cosine * above + sine * below
        lower[j] = cosine * below - sine * above
    lower[column] = 0.0
