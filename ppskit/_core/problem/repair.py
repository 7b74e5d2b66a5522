"""Calls the user's repair function, and checks what it returns.

A repair takes a point and returns a corrected one, for example with shares that sum to 1. `apply_repair` calls it on
a batch. For a problem from `Problem.named`, the repair takes and returns variables by name. `repair_by_name` makes
such a repair work on X, the array of points.
"""

from collections.abc import Callable, Sized
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, unknown_name
from ppskit._core.problem.labelled_values import by_label
from ppskit._core.problem.return_values import as_numbers, brief
from ppskit.compiled._rows import Box
from ppskit.variables._encoding import ByKeyword, Encoding, name_points

# A repaired value may lie outside a bound by this share of the variable's range. That allows for some thousands of
# rounding errors, since a double is exact to about 2e-16.
_ROUNDING_SHARE = 1e-12


def apply_repair(
    repair: Callable[[Any], Any], X: Floats, box: Box, *, vectorized: bool, encoding: Encoding | None
) -> Floats:
    """Returns the repaired points. A value that is outside the bounds only by a rounding error is put on the bound.

    Args:
        encoding: The variables of a named problem, so that an error can name the point in the user's words.
    """
    if vectorized:
        repaired = _call_repair(repair, X, encoding)
    else:
        repaired = np.array([_call_repair(repair, x, encoding) for x in X])
    clipped = repaired.clip(box.lower, box.upper)
    is_rounding_error = abs(clipped - repaired) <= _ROUNDING_SHARE * (box.upper - box.lower)
    return np.where(is_rounding_error, clipped, repaired)


def _call_repair(repair: Callable[[Any], Any], points: Floats, encoding: Encoding | None) -> Floats:
    """Calls the repair once, on a copy of one point or of a batch."""
    try:
        returned = repair(points.copy())
    except Exception as error:
        where = name_points(np.atleast_2d(points), encoding)
        error.add_note(f"This was in the problem's repair, at {where}.")
        raise
    if returned is None:
        raise InputError("repair returned None; it must return the repaired points, even if it repairs in place")
    repaired = as_numbers("what repair returns", returned)
    if repaired.shape != points.shape:
        raise InputError(f"repair was given shape {points.shape}, but returned shape {repaired.shape}")
    return repaired


def repair_by_name(repair: ByKeyword, X: Floats) -> Floats:
    """Calls the repair of a named problem on one point or on a batch.

    The repair returns only the variables that it changes. The others keep their values from `X`.
    """
    encoding = repair.encoding
    is_batch = X.ndim == 2
    returned = repair(X)
    changes = by_label(returned, is_table=is_batch)
    if changes is None:
        raise InputError(f"repair must return a dict of the variables that it repairs, not {brief(returned)}")
    for name in changes:
        if name not in encoding.variables:
            raise InputError(unknown_name("variable from repair", name, encoding.variables))

    try:
        if not is_batch:
            return encoding.encode(changes, X)
        columns = {}
        for name, column in changes.items():
            if not isinstance(column, Sized) or len(column) != len(X):
                raise InputError(f"{name} needs an entry for each of the {len(X)} points")
            columns[name] = list(changes[name])
        points = []
        for row, x in enumerate(X):
            changes_of_point = {name: column[row] for name, column in columns.items()}
            points.append(encoding.encode(changes_of_point, x))
        return np.array(points)
    except InputError as error:
        raise InputError(f"in what repair returned, {error}") from None
