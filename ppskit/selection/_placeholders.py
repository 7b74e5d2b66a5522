"""Finds the huge numbers that a function returns in the place of a value that it could not compute.

Such a *placeholder*, for example 1e10 or 9999, makes the range of its objective useless as a scale. It is recognised by
its *jump*: how many times larger it is than the largest ordinary value of its column. A jump alone proves little,
because a front can have a gap or a steep end. So the more a number looks as if a person had typed it, the smaller the
jump that is needed.
"""

import numpy as np

from ppskit.parts import Bools, Floats

# The values below were chosen by judgement, and are not taken from a paper.

_SMALLEST_PLACEHOLDER = 999
# Fewer different values than this do not show what is ordinary in a column.
_MIN_ORDINARY_VALUES = 3

# The jump that is needed by a number such as 9999, by one such as 1e6 or 5e8, and by any other.
_JUMP_OF_NINES = 5.0
_JUMP_OF_ROUND_NUMBER = 100.0
_JUMP_OF_ANY_NUMBER = 1e8
# A number this close to a power of ten is round too, because users often add a small term, as in 1e6 + violation.
_ROUND_TOLERANCE = 2e-3
# Placeholders that are not round differ by this factor at most. True values near a division by 0 differ by more.
_MAX_SPREAD = 10.0


def placeholder_rows(F: Floats) -> Bools:
    """Marks the rows that hold a huge number which seems to stand for "failed", such as 1e10, -1e10 or 9999.

    Leave those rows out before you take a range: `np.ptp(F[~placeholder_rows(F)], axis=0)`. Some rows always remain.

    A number is marked if its absolute value is at least 999, and far above all ordinary values of its column: 5 times
    for a number of nines, 100 times for a round number, and 1e8 times for any other. A column that rises steeply below
    that needs more, and numbers that are not round must be of similar size. A column needs three different ordinary
    values, so a table of up to three rows is never marked.

    Args:
        F: A row for each point, and a column for each objective or constraint. The signs do not matter.

    Example:
        >>> import numpy as np
        >>> placeholder_rows(np.array([[0.1, 1e10], [0.2, 0.9], [0.5, 0.6], [0.9, 0.3]])).tolist()
        [True, False, False, False]
    """
    is_marked = np.zeros(len(F), dtype=bool)
    sizes = abs(F)
    is_large = sizes >= _SMALLEST_PLACEHOLDER
    if not is_large.any():  # the usual case, which must be fast
        return is_marked

    for column in sizes.T[is_large.any(axis=0)]:
        is_marked |= column >= _smallest_placeholder(column)
    if is_marked.all():
        return ~is_marked
    return is_marked


def _smallest_placeholder(sizes: Floats) -> float:
    """Returns the size at which the placeholders of one column begin. It is NaN if there are none."""
    # Sizes below 1 count as 1, since any number is many times larger than one that is nearly 0.
    ordered = np.sort(sizes)
    floored = np.maximum(ordered, 1.0)
    is_after_jump = (floored[1:] / _JUMP_OF_NINES >= floored[:-1]) & (floored[1:] >= _SMALLEST_PLACEHOLDER)

    for first in np.flatnonzero(is_after_jump) + 1:
        ordinary = np.maximum(np.unique(ordered[:first]), 1.0)
        if len(ordinary) < _MIN_ORDINARY_VALUES:
            continue
        suspects = ordered[first:]
        needed_jumps = _needed_jumps(suspects)
        not_round = suspects[needed_jumps == _JUMP_OF_ANY_NUMBER]
        if len(not_round) and not_round[-1] / _MAX_SPREAD > not_round[0]:
            continue
        jumps = suspects / ordinary[-1]
        # On a front that spans many decades, each value is much larger than the one before it.
        previous_jump = ordinary[-1] / ordinary[-2]
        if not (jumps / previous_jump / previous_jump < needed_jumps).any():
            return float(suspects[0])
    return np.nan


@np.errstate(all="ignore")  # the sizes may be near the largest float, or infinite
def _needed_jumps(sizes: Floats) -> Floats:
    """Returns, for each size, the smallest jump that makes it a placeholder."""
    nearest_power = 10.0 ** np.round(np.log10(sizes))
    is_nines = sizes == nearest_power - 1
    is_near_power = abs(sizes / nearest_power - 1) <= _ROUND_TOLERANCE
    has_one_digit = sizes % 10.0 ** np.floor(np.log10(sizes)) == 0
    is_round = is_near_power | has_one_digit
    # Above 2**53, subtracting 1 changes nothing, so a power of ten would pass for a number of nines.
    is_nines &= sizes != nearest_power
    return np.select([is_nines, is_round], [_JUMP_OF_NINES, _JUMP_OF_ROUND_NUMBER], default=_JUMP_OF_ANY_NUMBER)
