"""Turns points into records, rows and columns that have the user's own names and units.

A *record* is a dict for one point, with its variables, its objectives and its other outputs. A vector is one list
there. A *row* is the same point as a line of a table, where a vector "x" takes the cells "x[0]", "x[1]", and so on.
*Columns* hold the rows of all points as one array per name. A loaded result has no `Problem`, so these functions work
from the description of the problem that the result stores.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population
from ppskit._core.problem.outputs import storable_outputs
from ppskit.variables import Permutation, Subset
from ppskit.variables._encoding import Encoding

ProblemDescription = Mapping[str, Any]
"""A problem's name, bounds, sizes and column names, as `Result.problem` holds them."""


def output_label(name: str) -> str:
    """Returns the label of an output whose own name is taken, for example by a variable."""
    return f"{name} (output)"


def encoding_of(problem: ProblemDescription) -> Encoding:
    """Returns the problem's variables, which translate between X and the user's values."""
    if _is_named(problem):
        return Encoding.from_description(problem["variables"])
    return Encoding.plain(problem["variable_names"], problem["lower"], problem["upper"], problem["integers"])


def variables_of(x: Floats, encoding: Encoding) -> dict[str, Any]:
    """Returns the variables of one point by name, with vectors as lists."""
    values = encoding.decode(x)
    if np.ndarray in map(type, values.values()):  # a quick test, since most problems have no vectors
        for name, value in values.items():
            if type(value) is np.ndarray and value.ndim == 1:
                values[name] = value.tolist()
    return values


def as_records(
    points: Population, outputs: Sequence[Mapping[str, Any]], problem: ProblemDescription, encoding: Encoding
) -> list[dict[str, Any]]:
    """Returns a record for each point.

    For a named problem, it has the outputs behind the constraints, such as "stress", in the place of G and H.
    """
    names = list(problem["objective_names"])
    if not _is_named(problem):
        names += problem["constraint_names"]
    first_column = points.layout.f
    values = points.table[:, first_column : first_column + len(names)].tolist()

    records = []
    for x, numbers, outputs_of_point in zip(points.X, values, outputs, strict=True):
        record = variables_of(x, encoding)
        entries = dict(zip(names, numbers, strict=True))
        entries.update(storable_outputs(outputs_of_point))
        for name, value in entries.items():
            if name not in record:
                record[name] = value
            elif value != record[name]:  # an output that only repeats its variable is left out
                record[output_label(name)] = value
        records.append(record)
    return records


def as_rows(records: Sequence[Mapping[str, Any]], encoding: Encoding) -> list[dict[str, Any]]:
    """Returns a row for each record. A vector takes a cell per entry, but a permutation or a subset stays one list."""
    single_cells = {name for name, variable in encoding.variables.items() if isinstance(variable, Permutation | Subset)}
    rows = [_as_row(record, single_cells) for record in records]
    for name in encoding.conditional_names:
        length = encoding.variables[name]._length
        if length is not None and name not in single_cells:
            _spread_inactive_vector(rows, name, length)
    return rows


def header_of(rows: Sequence[Mapping[str, Any]], problem: ProblemDescription, encoding: Encoding) -> dict[str, Any]:
    """Returns the names of the columns in order: variables, objectives, constraints, and then any other outputs.

    Each name maps to an example value. It gives the column its type if the table has no rows.
    """
    lowest_point = variables_of(np.array(problem["lower"], dtype=float), encoding.without_conditions())
    (header,) = as_rows([lowest_point], encoding)

    constraint_names = problem["constraint_names"]
    if _is_named(problem):  # the constraint "stress <= 100" has the column "stress"
        constraint_names = [name.rsplit(" ", 2)[0] for name in constraint_names]
    for names in (problem["objective_names"], constraint_names, *rows):
        for name in names:
            header.setdefault(name, 0.0)
    return header


def as_columns(
    records: Sequence[Mapping[str, Any]], problem: ProblemDescription, encoding: Encoding
) -> dict[str, np.ndarray]:
    """Returns an array for each column. A cell that a record lacks is None."""
    rows = as_rows(records, encoding)
    columns = {}
    for name, example in header_of(rows, problem, encoding).items():
        if rows:
            columns[name] = _as_array([row.get(name) for row in rows])
        else:
            columns[name] = _as_array([example])[:0]
    return columns


def _is_named(problem: ProblemDescription) -> bool:
    """Returns whether the problem comes from `Problem.named`."""
    return "variables" in problem


def _as_row(record: Mapping[str, Any], single_cells: set[str]) -> dict[str, Any]:
    if list not in map(type, record.values()):  # a quick test, since most records have no vectors
        return dict(record)
    row = {}
    for name, value in record.items():
        if isinstance(value, list) and name not in single_cells:
            for index, entry in enumerate(value):
                row[f"{name}[{index}]"] = entry
        else:
            row[name] = value
    return row


def _spread_inactive_vector(rows: list[dict[str, Any]], name: str, length: int) -> None:
    """Replaces the single None of an inactive vector by an empty cell for each entry, in place."""
    empty_cells = dict.fromkeys(f"{name}[{index}]" for index in range(length))
    for row in rows:
        if name in row:
            del row[name]
            row.update(empty_cells)


def _as_array(values: list[Any]) -> np.ndarray:
    """Returns an array of numbers or of booleans if all values are such. Otherwise it holds the objects unchanged."""
    types = set(map(type, values))
    if types <= {int, float} or types == {bool}:
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))
