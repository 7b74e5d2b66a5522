"""Reads an `initial_population` whose columns are named after the problem's variables.

It may be a file, a table or a list of records. The run will evaluate these points, so only their variables are read,
and other columns are ignored. One wrong row is an error.
"""

from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, InputError
from ppskit._core.problem.definition import Problem
from ppskit._running.user_data.tables import complete_rows, gather_vectors, is_path, labelled_rows


def points_by_name(problem: Problem, given: Any) -> Floats | None:
    """Returns the points as rows of X, or None if no column has the name of a variable."""
    names = list(problem._encoding.variables)
    rows = labelled_rows(problem, given, names)
    if rows is None:
        return None
    if not rows and is_path(given):
        raise FileError(f"{given}: there is a header, but no rows")
    has_variables = any(gather_vectors(row, names).keys() & names for row in rows.values())
    if not has_variables:
        return None

    source = str(given) if is_path(given) else "initial_population"
    points = []
    for location, row in complete_rows(problem, rows, names, source).items():
        try:
            points.append(problem._encoding.encode(row))
        except InputError as error:
            raise InputError(f"{source}, {location}: {error}") from None
    return np.array(points)
