"""Points that were evaluated before the run, in the forms in which people keep them."""

import math
import os
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, InputError, counted, warn
from ppskit._core.labels import has_columns, is_missing, kept
from ppskit._core.outputs import Term
from ppskit._core.population import Population
from ppskit._core.problem import Problem
from ppskit._core.returns import as_numbers, brief
from ppskit._files import container
from ppskit._files.atomic import PathLike
from ppskit._files.reading import read_points
from ppskit._running.ledger import Outputs
from ppskit._running.result import Result
from ppskit._running.user_tables import Rows, complete_rows, gather_vectors, labelled_rows, outputs_in
from ppskit.variables._parsing import as_items, as_number

Evaluated = Result | Population | PathLike | Iterable[Mapping[str, Any]] | Any

_MOST_EXPLAINED = 20


def earlier_points(problem: Problem, given: Evaluated) -> tuple[Population, list[Outputs]]:
    """The usable ones as a run sees them, with their outputs. A warning names the others."""
    source = str(given) if isinstance(given, str | os.PathLike) else "evaluated"
    names = [] if given is None else [*problem._encoding.variables, *(term.output for term in problem._reader.terms)]
    rows = _checked({} if given is None else _rows(problem, given, names), names, source)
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
    rows = labelled_rows(problem, given, names)
    if rows is not None and not rows and isinstance(given, str | os.PathLike):
        raise FileError(f"{given}: there is a header, but no rows")
    if not rows or not any(gather_vectors(row, names).keys() & names for row in rows.values()):
        return None
    points = []
    for place, row in complete_rows(rows, names, source).items():
        try:
            points.append(problem._encoding.encode(row))
        except InputError as error:
            raise InputError(f"{source}, {place}: {error}") from None
    return np.array(points)


def _rows(problem: Problem, given: Evaluated, names: Sequence[str]) -> Rows:
    if isinstance(given, list | tuple) and given and all(map(_is_source, given)):
        pooled = [_checked(_rows(problem, each, names), names, f"evaluated[{i}]") for i, each in enumerate(given)]
        return {f"{place} of evaluated[{i}]": row for i, rows in enumerate(pooled) for place, row in rows.items()}
    if isinstance(given, str | os.PathLike) and _is_saved_by_ppskit(given):
        given = Result.load(given)
    if isinstance(given, Result):
        records = [*given.records(), *given.records(given.population), *given.records(given.least_violating)]
        return {f"record {i}": record for i, record in enumerate(records)}
    if isinstance(given, Population):
        if given.layout != problem.search_space.layout:
            sizes = [each.shape[1] for each in (given.X, given.F, given.G, given.H)]
            raise InputError(f"evaluated has {sizes} columns in X, F, G and H, which do not fit {problem!r}")
        return _by_position(problem, given.table[:, : given.layout.end])
    if (rows := labelled_rows(problem, given, names)) is not None:
        return rows
    if isinstance(given, str | os.PathLike):
        if problem._named:
            raise InputError(f"{given} needs a header that names {brief(list(dict.fromkeys(names)))}")
        return _by_position(problem, read_points(given, columns=names))
    if isinstance(given, np.ndarray):
        return _by_position(problem, as_numbers("evaluated", given))
    kinds = "records, a table, a CSV file, a workbook, a Result or a Population"
    raise InputError(f"evaluated must be {kinds}, not {brief(given)}")


def _is_saved_by_ppskit(path: PathLike) -> bool:
    try:
        return container.is_ours(path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError, OSError):
        return False  # the reader of workbooks says that it is damaged


def _is_source(thing: Any) -> bool:
    """Of many points, as against the record of one."""
    return isinstance(thing, str | os.PathLike | Result | Population) or has_columns(thing)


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


def _checked(rows: Rows, names: Sequence[str], source: str) -> Rows:
    """Rows that were given by position have no labels to check."""
    if any(isinstance(row, _Encoded) for row in rows.values()):
        return rows
    return complete_rows(rows, names, source)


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
    others = outputs_in(row, encoding.variables)
    used = {term.output: _output(term, others.get(term.output, row.get(term.output))) for term in reader.terms}
    if problem._named:
        outputs = kept(others) | used
    else:
        outputs = kept({name: value for name, value in others.items() if name not in used})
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
