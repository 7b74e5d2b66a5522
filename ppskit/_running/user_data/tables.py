"""Turns a user's file, table or list of records into rows whose values have labels.

`labelled_rows` accepts all these forms, and returns one dict per row. Each row is stored under its *location*, such as
"line 7", so that an error message can tell the user where to look. In a table, a vector "x" takes the cells "x[0]",
"x[1]", and so on, and `gather_vectors` makes one list of them again. Files are parsed in `ppskit._files`.
This module tells that parser which values each column can hold.
"""

import functools
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, TypeGuard

import numpy as np

from ppskit._basics.errors import InputError
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.labelled_values import by_label, columns_to_rows, is_missing, nearest_of
from ppskit._files.atomic import PathLike
from ppskit._files.columns import Column
from ppskit._files.table_files import read_rows
from ppskit._running.result.columns import output_label
from ppskit.variables import Binary, Choice, Variable
from ppskit.variables._parsing import as_items, as_number

Row = Mapping[str, Any]
"""The values of one point by their labels."""

Rows = dict[str, Row]
"""Rows by their locations, such as "line 7" or "sheet 'Runs', row 7"."""

# A label such as "loads[2]". Its groups are the name of the vector and the index.
_VECTOR_ENTRY = re.compile(r"(.*)\[(\d+)\]", re.DOTALL)


def is_path(given: Any) -> TypeGuard[PathLike]:
    return isinstance(given, str | os.PathLike)


def declared_names(problem: Problem) -> list[str]:
    """Returns the names of the problem's variables, and then those of its objectives and constrained outputs."""
    return [*problem._encoding.variables, *problem._reader.output_names]


def optional_names(problem: Problem) -> set[str]:
    """Returns the declared names for which a table needs no column: conditional variables and cheap outputs."""
    names = set(problem._encoding.conditional_names)
    cheap = problem._cheap_function
    if cheap is not None:
        names |= cheap.names - problem._encoding.variables.keys()
    return names


def labelled_rows(problem: Problem, given: Any, names: Sequence[str], optional: Sequence[str] = ()) -> Rows | None:
    """Returns the rows of a text file, a workbook, a table, a dict of columns or a list of records.

    Args:
        names: The columns that are needed. They tell which line of a file is the header, and which lines are data.
            A name that is no variable of the problem stands for a column of numbers.
        optional: More columns of that kind, which may be absent.

    Returns:
        None if `given` has no labels, such as an array or a text file without a header.
    """
    if is_path(given):
        return _rows_of_file(problem, given, names, optional)

    columns = by_label(given, is_table=True)
    if columns is not None:
        _check_equal_lengths(columns)
        given = columns_to_rows(columns)
    if not isinstance(given, Iterable) or isinstance(given, np.ndarray):
        return None

    rows: Rows = {}
    for index, item in enumerate(given):
        row = by_label(item, is_table=False)
        if row is None:
            return None
        rows[f"row {index}"] = row
    return rows


def complete_rows(problem: Problem, rows: Rows, names: Sequence[str], source: str) -> Rows:
    """Returns the rows with each vector as one list, and checks that each of `names` is in at least one row.

    A name that no row has is an error of the whole table, which `source` names in the message. Only the
    problem's `optional_names` may be absent.
    """
    if not rows:
        return rows
    name_set = set(names)
    rows = {location: gather_vectors(row, name_set) for location, row in rows.items()}
    labels = {label for row in rows.values() for label in row}
    optional = optional_names(problem)
    for name in names:
        if name not in labels and name not in optional:
            raise InputError(f"{source} has no column {name!r}{nearest_of(name, labels)}")
    return rows


def gather_vectors(row: Mapping[Any, Any], names: Collection[str]) -> dict[str, Any]:
    """Returns a row in which the cells "x[0]", "x[1]", … have become the list "x".

    A label in `names` stays as it is, since the problem itself may have a column called "x[0]".
    """
    cells: dict[str, Any] = {}
    entries_by_vector: dict[str, dict[int, Any]] = {}
    for label, value in row.items():
        match = _VECTOR_ENTRY.fullmatch(str(label))
        if match and label not in names:
            name, index = match.groups()
            entries_by_vector.setdefault(name, {})[int(index)] = value
        else:
            cells[str(label)] = value

    vectors = {}
    for name, entries in entries_by_vector.items():
        vector = [entries[index] for index in sorted(entries)]
        if name not in cells:
            vectors[name] = vector
        # An output that is a list in some rows only has both kinds of column, and each row fills one kind.
        elif is_missing(cells[name]) and not all(map(is_missing, vector)):
            cells[name] = vector
    return vectors | cells


def outputs_in(row: Row, variables: Collection[str]) -> dict[str, Any]:
    """Returns the values of a row that are not variables. Its vectors must be gathered already.

    An output with the name of the variable "x" has the label "x (output)". Where that cell is empty, the output equals
    the variable, and is not among the values returned.
    """
    outputs = {label: value for label, value in row.items() if label not in variables}
    for name in variables:
        value = outputs.pop(output_label(name), None)
        entries = value if isinstance(value, list) else [value]
        if not all(map(is_missing, entries)):
            outputs[name] = value
    return outputs


def _check_equal_lengths(columns: Mapping[Any, Any]) -> None:
    have_lengths = all(hasattr(column, "__len__") for column in columns.values())
    if not have_lengths or len({len(column) for column in columns.values()}) > 1:
        raise InputError("a dict of points needs columns of one length; for a single point, put it in a list")


def _rows_of_file(problem: Problem, path: PathLike, names: Sequence[str], optional: Sequence[str]) -> Rows | None:
    """Reads a text file or a workbook. The parser is told which values each of the named columns can hold."""
    variables = problem._encoding.variables
    columns = {}
    for name in [*names, *optional]:
        if name in variables:
            columns[name] = _variable_column(variables[name])
        else:
            columns[name] = Column(_holds_numbers)
    may_be_absent = optional_names(problem)
    required = [name for name in dict.fromkeys(names) if name not in may_be_absent]
    rows = read_rows(path, columns, required=required)
    if rows is None:
        return None
    return dict(rows)


def _variable_column(variable: Variable) -> Column:
    """Describes the column of a variable. Unless it holds only numbers, the parser needs to know its choices."""
    is_valid = functools.partial(_is_value_of, variable)
    if isinstance(variable, Choice) and not all(map(_is_ordinary_number, variable.choices)):
        return Column(is_valid, choices=variable._labels())
    return Column(is_valid)


def _is_ordinary_number(choice: Any) -> bool:
    """Returns whether this is an int or a float. True, False and NaN are not."""
    return type(choice) is int or (type(choice) is float and not is_missing(choice))


def _is_value_of(variable: Variable, value: Any) -> bool:
    """Returns whether a cell holds a value of the variable, or one entry of it if it is a vector."""
    if variable.when and value is None:  # It may be inactive.
        return True
    if _can_convert(variable._encode, value):
        return True
    if variable._length is None:  # it is no vector
        return False
    if isinstance(variable, Choice):
        return _can_convert(variable._lookup.index, value)
    if _can_convert(as_number, value):
        return True
    return isinstance(variable, Binary) and _can_convert(Binary()._encode, value)


def _holds_numbers(value: Any) -> bool:
    """Returns whether a cell holds a number, or the text of a list of numbers."""
    if _can_convert(as_number, value):
        return True
    if not isinstance(value, str):
        return False
    items = as_items(value)
    return len(items) > 0 and all(_can_convert(as_number, item) for item in items)


def _can_convert(convert: Callable[[Any], Any], value: Any) -> bool:
    try:
        convert(value)
    except ValueError:
        return False
    return True
