"""Checks arrays of points that come from the user: points to evaluate, repaired points and true fronts.

Each check raises an `InputError` that names the first fault. The parameter `what` is the array's name in that message.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.arguments import describe_variable
from ppskit._core.problem.return_values import as_numbers
from ppskit.compiled._rows import Box
from ppskit.variables import Block
from ppskit.variables._arrangements import are_valid, is_arrangement


def check_shape(what: str, X: Floats, n_variables: int) -> None:
    """Checks that `X` has one row per point, and one column per variable."""
    if X.ndim != 2 or X.shape[1] != n_variables:
        raise InputError(f"{what} has shape {X.shape}, but needs one row a point: (k, {n_variables})")


def check_inside_bounds(what: str, X: Floats, box: Box, variable_names: Sequence[str]) -> None:
    """Checks that each value lies within the bounds of its variable. NaN does not."""
    is_inside = (box.lower <= X) & (box.upper >= X)
    if not is_inside.all():
        row, column = np.argwhere(~is_inside)[0]
        raise InputError(
            f"{what}, row {row}: {describe_variable(column, variable_names)} is {X[row, column]}, "
            f"outside [{box.lower[column]}, {box.upper[column]}]"
        )


def check_arrangements(what: str, X: Floats, blocks: Sequence[Block], variable_names: Sequence[str]) -> None:
    """Checks that the columns of each permutation hold a permutation, and those of each subset a subset."""
    for block in filter(is_arrangement, blocks):
        invalid_rows = np.flatnonzero(~are_valid(X, block))
        if len(invalid_rows):
            name = variable_names[block.start].removesuffix("[0]")
            raise InputError(f"{what}, row {invalid_rows[0]}: the columns of {name} hold no valid {block.kind}")


def checked_front(points: Any, n_objectives: int) -> Floats:
    """Returns a true front as a new array. It needs at least one point, and only finite values."""
    front = as_numbers("front", points)
    if front.ndim != 2 or front.shape[1] != n_objectives or len(front) == 0:
        raise InputError(f"front has shape {front.shape}, but needs one row a point: (k, {n_objectives})")
    if not np.isfinite(front).all():
        raise InputError("front holds NaN or an infinity")
    return front
