"""Turning a user's file, table or records into rows whose values have names."""

import functools
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.errors import InputError
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.labelled_values import by_label, is_missing, nearest_of
from ppskit._files.columns import Column
from ppskit._files.table_files import read_rows
from ppskit.variables import Binary, Choice, Variable
from ppskit.variables._parsing import as_items, as_number

Rows = dict[str, Mapping[str, Any]]  # by their places, such as "line 7" or "sheet 'Runs', row 7"

_ENTRY = re.compile(r"(.*)\[(\d+)\]", re.DOTALL)


def labelled_rows(problem: Problem, given: Any, names: Sequence[str], optional: Sequence[str] = ()) -> Rows | None:
    """Returns the rows of a text file, a workbook, a table, a dict of columns or a list of records.

    Args:
        names: The columns that are needed. They tell which line of a file is the header, and which lines are data.
            A name that is no variable of the problem stands for a column of numbers.
        optional: More columns of that kind, which may be absent.

    Returns:
        None if `given` has no labels, as an array or a text file without a header has none.
    """
    if isinstance(given, str | os.PathLike):
        rows = read_rows(given, _columns(problem, [*names, *optional]), required=list(dict.fromkeys(names)))
        return None if rows is None else dict(rows)
    columns = by_label(given, is_table=True)
    if columns is not None:
        given = _as_records(columns)
    if not isinstance(given, Iterable) or isinstance(given, np.ndarray):
        return None
    records: Rows = {}
    for index, item in enumerate(given):
        record = by_label(item, is_table=False)
        if record is None:
            return None
        records[f"row {index}"] = record
    return records


def complete_rows(rows: Rows, names: Sequence[str], source: str) -> Rows:
    """Returns the rows with each vector in one piece. A name that no row has is an error of the whole table."""
    if not rows:
        return rows
    name_set = set(names)
    rows = {place: gather_vectors(row, name_set) for place, row in rows.items()}
    labels = {label for row in rows.values() for label in row}
    for name in names:
        if name not in labels:
            raise InputError(f"{source} has no column {name!r}{nearest_of(name, labels)}")
    return rows


def gather_vectors(row: Mapping[Any, Any], names: Collection[str]) -> dict[str, Any]:
    """Returns a row in which the cells "x[0]", "x[1]", … have become the list "x"."""
    gathered: dict[str, Any] = {}
    vectors: dict[str, dict[int, Any]] = {}
    for label, value in row.items():
        entry = _ENTRY.fullmatch(str(label))
        if entry and label not in names:
            vectors.setdefault(entry[1], {})[int(entry[2])] = value
        else:
            gathered[str(label)] = value
    lists = {}
    for name, entries in vectors.items():
        values = [entries[index] for index in sorted(entries)]
        if name not in gathered:
            lists[name] = values
        # An output that is a list in some rows only has both kinds of column, and each row fills one kind.
        elif is_missing(gathered[name]) and not all(map(is_missing, values)):
            gathered[name] = values
    return lists | gathered


def outputs_in(row: Mapping[str, Any], variables: Collection[str]) -> dict[str, Any]:
    """Returns the values of a gathered row that are no variables.

    An output with the name of the variable "x" has the label "x (output)". Where that cell is empty, the output equals
    the variable, and is not among the values returned.
    """
    outputs = {label: value for label, value in row.items() if label not in variables}
    for name in variables:
        value = outputs.pop(_output_label(name), None)
        entries = value if isinstance(value, list) else [value]
        if not all(map(is_missing, entries)):
            outputs[name] = value
    return outputs


def _output_label(name: str) -> str:
    return f"{name} (output)"


def _as_records(columns: Mapping[Any, Any]) -> list[dict[Any, Any]]:
    are_sized = all(hasattr(column, "__len__") for column in columns.values())
    if not are_sized or len({len(column) for column in columns.values()}) > 1:
        raise InputError("a dict of points needs columns of one length; for a single point, put it in a list")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _columns(problem: Problem, names: Sequence[str]) -> dict[str, Column]:
    """Tells the reader of files what each column can hold."""
    variables = problem._encoding.variables
    columns = {}
    for name in names:
        if name in variables:
            columns[name] = _variable_column(variables[name])
        else:
            columns[name] = Column(_are_numbers)
    return columns


def _variable_column(variable: Variable) -> Column:
    is_valid = functools.partial(_is_value_of, variable)
    if isinstance(variable, Choice) and not all(map(_is_ordinary_number, variable.choices)):
        return Column(is_valid, variable._labels())
    return Column(is_valid)


def _is_ordinary_number(choice: Any) -> bool:
    return type(choice) is int or (type(choice) is float and not is_missing(choice))


def _is_value_of(variable: Variable, value: Any) -> bool:
    """Returns whether a cell holds a value of the variable, or one entry of it if it is a vector."""
    if _succeeds(variable._encode, value):
        return True
    if variable._length is None:
        return False
    if isinstance(variable, Choice):
        return _succeeds(variable._lookup.index, value)
    return _succeeds(as_number, value) or (isinstance(variable, Binary) and _succeeds(Binary()._encode, value))


def _are_numbers(value: Any) -> bool:
    """Returns whether a cell holds a number, or a list of them."""
    if _succeeds(as_number, value):
        return True
    if not isinstance(value, str):
        return False
    items = as_items(value)
    return bool(items) and all(_succeeds(as_number, item) for item in items)


def _succeeds(convert: Callable[[Any], Any], value: Any) -> bool:
    try:
        convert(value)
    except ValueError:
        return False
    return True
