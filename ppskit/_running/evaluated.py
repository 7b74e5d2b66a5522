"""Points that were evaluated before the run, in the forms in which people keep them."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, counted, warn
from ppskit._core.labels import by_label, has_columns, is_missing, kept, nearest_of
from ppskit._core.outputs import Term
from ppskit._core.population import Population
from ppskit._core.problem import Problem
from ppskit._core.returns import as_numbers, brief
from ppskit._files import container
from ppskit._files.atomic import PathLike
from ppskit._files.labelled import read_rows
from ppskit._files.reading import read_points
from ppskit._running.ledger import Outputs
from ppskit._running.result import Result
from ppskit.variables import Choice, Variable
from ppskit.variables._scalars import as_items, as_number

Evaluated = Result | Population | PathLike | Iterable[Mapping[str, Any]] | Any
Rows = dict[str, Mapping[str, Any]]  # by their places, such as "line 7"

_ENTRY = re.compile(r"(.*)\[(\d+)\]", re.DOTALL)
_MOST_EXPLAINED = 20


def earlier_points(problem: Problem, given: Evaluated) -> tuple[Population, list[Outputs]]:
    """The usable ones as a run sees them, with their outputs. A warning names the others."""
    source = str(given) if isinstance(given, str | os.PathLike) else "evaluated"
    names = [] if given is None else [*problem._encoding.variables, *(term.output for term in problem._reader.terms)]
    rows = _complete({} if given is None else _rows(problem, given, names), names, source)
    found: dict[bytes, tuple[Floats, Outputs]] = {}
    faults = []
    for place, row in rows.items():
        try:
            numbers, outputs = _point(problem, row)
            found.setdefault(numbers.tobytes(), (numbers, outputs))
        except InputError as error:
            faults.append(f"{place}: {error}")
    if faults:
        others = ", ".join(fault.partition(":")[0] for fault in faults[_MOST_EXPLAINED:])
        listed = "\n  ".join(["", *faults[:_MOST_EXPLAINED], *([f"and {others}"] if others else [])])
        if not found:
            raise InputError(f"no row of {source} can be used:{listed}")
        warn(f"{source}: {len(faults):,} of {counted(len(rows), 'row')} cannot be used:{listed}")
    table = np.reshape([numbers for numbers, _ in found.values()], (-1, problem.search_space.layout.end))
    points = problem._for_search(table[:, : problem.n_variables], table[:, problem.n_variables :])
    return points, [outputs for _, outputs in found.values()]


def points_by_name(problem: Problem, given: Any) -> Floats | None:
    """The points in a table or in records of variables. None for what has no such labels."""
    source = str(given) if isinstance(given, str | os.PathLike) else "initial_population"
    names = list(problem._encoding.variables)
    rows = _labelled_rows(problem, given, names)
    if not rows or not any(name in _gathered(row, names) for row in rows.values() for name in names):
        return None
    points = []
    for place, row in _complete(rows, names, source).items():
        try:
            points.append(problem._encoding.encode(row))
        except InputError as error:
            raise InputError(f"{source}, {place}: {error}") from None
    return np.array(points)


def _rows(problem: Problem, given: Evaluated, names: Sequence[str]) -> Rows:
    if isinstance(given, list | tuple) and given and all(map(_is_source, given)):
        pooled = [_complete(_rows(problem, each, names), names, f"evaluated[{i}]") for i, each in enumerate(given)]
        return {f"{place} of evaluated[{i}]": row for i, rows in enumerate(pooled) for place, row in rows.items()}
    if isinstance(given, str | os.PathLike) and container.is_ours(given):
        given = Result.load(given)
    if isinstance(given, Result):
        records = [*given.records(), *given.records(given.population), *given.records(given.least_violating)]
        return {f"record {i}": record for i, record in enumerate(records)}
    if isinstance(given, Population):
        if given.layout != problem.search_space.layout:
            sizes = [each.shape[1] for each in (given.X, given.F, given.G, given.H)]
            raise InputError(f"evaluated has {sizes} columns in X, F, G and H, which do not fit {problem!r}")
        return _by_position(problem, given.table[:, : given.layout.end])
    if (rows := _labelled_rows(problem, given, names)) is not None:
        return rows
    if isinstance(given, str | os.PathLike):
        if problem._named:
            raise InputError(f"{given} needs a header that names {brief(list(dict.fromkeys(names)))}")
        return _by_position(problem, read_points(given, columns=names))
    if isinstance(given, np.ndarray):
        return _by_position(problem, as_numbers("evaluated", given))
    raise InputError(f"evaluated must be records, a table, a CSV file, a Result or a Population, not {brief(given)}")


def _is_source(thing: Any) -> bool:
    """Of many points, as against the record of one."""
    return isinstance(thing, str | os.PathLike | Result | Population) or has_columns(thing)


def _labelled_rows(problem: Problem, given: Any, names: Sequence[str]) -> Rows | None:
    if isinstance(given, str | os.PathLike):
        lines = read_rows(given, names, [name for name, each in problem._encoding.variables.items() if _is_text(each)])
        return None if lines is None else {f"line {line}": row for line, row in lines.items()}
    if (columns := by_label(given, is_table=True)) is not None:
        lengths = {len(each) if hasattr(each, "__len__") else None for each in columns.values()}
        if len(lengths) > 1 or None in lengths:
            raise InputError("a dict of points needs columns of one length; for a single point, put it in a list")
        given = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if not isinstance(given, Iterable) or isinstance(given, np.ndarray):
        return None
    records = [by_label(each, is_table=False) for each in given]
    return None if None in records else {f"row {i}": record for i, record in enumerate(records) if record is not None}


def _is_text(variable: Variable) -> bool:
    return isinstance(variable, Choice) and not all(type(each) in (int, float) for each in variable.choices)


class _Encoded(dict[str, Any]):
    """Outputs, with a point as X holds it."""

    x: Floats


def _by_position(problem: Problem, table: Floats) -> Rows:
    n, width = problem.n_variables, problem.search_space.layout.end
    if table.ndim != 2 or table.shape[1] != width:
        raise InputError(f"evaluated has shape {table.shape}, but needs X, F, G and H side by side: (k, {width})")
    rows = [_Encoded(problem._reader.recovered(row[n:])) for row in table]
    for row, x in zip(rows, table[:, :n], strict=True):
        row.x = x
    return {f"row {i}": row for i, row in enumerate(rows)}


def _complete(rows: Rows, names: Sequence[str], source: str) -> Rows:
    """With each vector in one piece. A name that no row has is a fault of the whole table."""
    if not rows or any(isinstance(row, _Encoded) for row in rows.values()):
        return rows
    rows = {place: _gathered(row, names) for place, row in rows.items()}
    labels = {label for row in rows.values() for label in row}
    for name in (name for name in names if name not in labels):
        raise InputError(f"{source} has no column {name!r}{nearest_of(name, labels)}")
    return rows


def _gathered(row: Mapping[Any, Any], names: Sequence[str]) -> dict[str, Any]:
    """The cells "x[0]", "x[1]", … as the list "x"."""
    gathered: dict[str, Any] = {}
    vectors: dict[str, dict[int, Any]] = {}
    for label, value in row.items():
        if (entry := _ENTRY.fullmatch(str(label))) and label not in names:
            vectors.setdefault(entry[1], {})[int(entry[2])] = value
        else:
            gathered[str(label)] = value
    return {name: [entries[i] for i in sorted(entries)] for name, entries in vectors.items()} | gathered


def _point(problem: Problem, row: Mapping[str, Any]) -> tuple[Floats, Outputs]:
    """X, F, G and H side by side, and the outputs."""
    encoding, reader = problem._encoding, problem._reader
    if isinstance(row, _Encoded):
        try:
            x = problem._checked_points(row.x, "")[0]
        except InputError as error:
            raise InputError(str(error).partition(": ")[2]) from None
    else:
        x = encoding.encode(row)
    used = {
        term.output: _output(term, row.get(f"{term.output} (output)", row.get(term.output))) for term in reader.terms
    }
    others = {name: value for name, value in row.items() if name not in encoding.variables}
    outputs = kept(others) | used if problem._named else kept({k: v for k, v in others.items() if k not in used})
    return np.concatenate([x, reader.point(used)]), outputs


def _output(term: Term, value: Any) -> Any:
    try:
        is_vector = isinstance(term.limit, tuple) and not is_missing(value)
        numbers = [as_number(item) for item in (as_items(value) if is_vector else [value])]
    except ValueError as error:
        raise InputError(f"{term.output} {error}") from None
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{term.output} is not finite")
    return numbers if is_vector else numbers[0]
