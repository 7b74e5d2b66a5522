"""Points that were evaluated before the run, in the forms in which people keep them."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, InputError, counted, warn
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.labelled_values import has_columns, is_missing, kept
from ppskit._core.problem.outputs import Term
from ppskit._core.problem.return_values import as_numbers, brief
from ppskit._core.trials import Outputs, Trials, row_bytes
from ppskit._files import container
from ppskit._files.atomic import PathLike
from ppskit._files.reading import read_points
from ppskit._registry.descriptions import describe_problem
from ppskit._running.result import trial_records
from ppskit._running.result.result import Result
from ppskit._running.user_data.stored_trials import Stored
from ppskit._running.user_data.tables import Rows, complete_rows, gather_vectors, labelled_rows, outputs_in
from ppskit.variables._parsing import as_items, as_number

Evaluated = Result | Population | PathLike | Iterable[Mapping[str, Any]] | Any

_MOST_EXPLAINED = 20
_STATUS = "\0status"  # a label that no file can have
# Trials of a problem that is the same in these need not be read again by name.
_COLUMN_FIELDS = ("variables", "lower", "upper", "integers", "variable_names", "objective_names", "constraint_names")


def earlier_trials(problem: Problem, given: Any) -> Trials:
    """Returns the usable points, each once, with negative ids. A warning names the others."""
    layout = problem.search_space.layout
    blocks = [Trials(Population.from_table(np.empty((0, layout.width)), layout), range(0))]
    if given is None:
        return blocks[0]
    source = str(given) if isinstance(given, str | os.PathLike) else "evaluated"
    is_pooled = isinstance(given, list | tuple) and len(given) > 0 and all(map(_is_source, given))
    names = [*problem._encoding.variables, *(term.output for term in problem._reader.terms)]
    rows: Rows = {}
    for i, each in enumerate(given if is_pooled else [given]):
        each = _opened(each)
        if isinstance(each, Stored) and _has_same_columns(problem, each):
            blocks.append(each.trials)
        elif is_pooled:
            own_rows = _checked(_rows(problem, each, names), names, f"evaluated[{i}]")
            rows |= {f"{place} of evaluated[{i}]": row for place, row in own_rows.items()}
        else:
            rows = _checked(_rows(problem, each, names), names, source)
    blocks.append(_read_rows(problem, rows, source, must_find=not any(map(len, blocks))))

    trials = Trials.join(blocks)
    firsts: dict[bytes, int] = {}
    for row, key in enumerate(row_bytes(trials.points.table[:, : layout.end])):
        firsts.setdefault(key, row)
    trials = trials[np.array(list(firsts.values()), dtype=np.int64)]
    return attrs.evolve(trials, points=problem._with_violations(trials.points.table), ids=range(-len(trials), 0))


def _opened(given: Any) -> Any:
    """Returns the trials of a result or a checkpoint, and anything else as it is."""
    kind = container.kind_of(given) if isinstance(given, str | os.PathLike) else None
    if kind == "checkpoint":
        return Stored.of_checkpoint(given)
    if kind == "result":
        given = Result.load(given)
    return Stored.of_result(given) if isinstance(given, Result) else given


def _has_same_columns(problem: Problem, stored: Stored) -> bool:
    described = describe_problem(problem)
    return all(described.get(field) == stored.problem.get(field) for field in _COLUMN_FIELDS)


def _read_rows(problem: Problem, rows: Rows, source: str, must_find: bool) -> Trials:
    points = []
    faults = []
    for place, row in rows.items():
        try:
            points.append(_point(problem, row))
        except InputError as error:
            faults.append(f"{place}: {error}")
    if faults:
        others = ", ".join(fault.partition(":")[0] for fault in faults[_MOST_EXPLAINED:])
        listed = "\n  ".join(["", *faults[:_MOST_EXPLAINED], *([f"and {others}"] if others else [])])
        if must_find and not points:
            raise InputError(f"no row of {source} can be used:{listed}")
        warn(f"{source}: {len(faults):,} of {counted(len(rows), 'row')} cannot be used:{listed}")
    layout = problem.search_space.layout
    table = np.zeros((len(points), layout.width))
    table[:, : layout.end] = np.reshape([point.numbers for point in points], (-1, layout.end))
    return Trials(
        points=Population.from_table(table, layout),
        ids=range(len(points)),
        seconds=np.array([point.seconds for point in points]),
        outputs=[point.outputs for point in points],
        errors=[point.error for point in points],
    )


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
    if isinstance(given, Stored):
        return {f"record {i}": record for i, record in enumerate(given.records())}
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
    kinds = "records, a table, a CSV file, a workbook, a Result, a checkpoint or a Population"
    raise InputError(f"evaluated must be {kinds}, not {brief(given)}")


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
    return complete_rows({place: _own_entries(row) for place, row in rows.items()}, names, source)


class _Status(NamedTuple):
    """What a table of trials says of a row, beyond its variables and outputs."""

    has_failed: bool = False
    error: str | None = None
    seconds: float = math.nan


class _Point(NamedTuple):
    numbers: Floats  # X, F, G and H side by side
    outputs: Outputs
    error: str | None
    seconds: float


def _own_entries(row: Mapping[str, Any]) -> Mapping[str, Any]:
    """Moves the four entries of a trial out of the way of the user's names."""
    if not trial_records.is_trial(row):
        return row
    error = row.get("error")
    seconds = row.get("seconds")
    status = _Status(
        has_failed=row["status"] == "failed",
        error=None if is_missing(error) else str(error),
        seconds=seconds if isinstance(seconds, int | float) else math.nan,
    )
    return trial_records.without_status(row) | {_STATUS: status}


def _point(problem: Problem, row: Mapping[str, Any]) -> _Point:
    encoding = problem._encoding
    reader = problem._reader
    if isinstance(row, _Encoded):
        try:
            x = problem._checked_points(row.x, "")[0]
        except InputError as error:
            raise InputError(str(error).partition(": ")[2]) from None
    else:
        x = encoding.encode(row)
    others = outputs_in(row, encoding.variables)
    status = others.pop(_STATUS, _Status())
    used = {}
    for term in reader.terms:
        used[term.output] = _output(term, others.get(term.output, row.get(term.output)), status.has_failed)
    if problem._named:
        outputs = kept(others) | used
    else:
        outputs = kept({name: value for name, value in others.items() if name not in used})
    values = reader.point(used)
    still_fails = not np.isfinite(values).all()  # the output that failed may have no limit now
    return _Point(np.concatenate([x, values]), outputs, status.error if still_fails else None, status.seconds)


def _output(term: Term, value: Any, may_be_missing: bool) -> Any:
    is_vector = isinstance(term.limit, tuple)
    try:
        items = as_items(value) if is_vector and not is_missing(value) else [value] * term.size
        numbers = [as_number(item) for item in items]
    except ValueError as error:
        if not may_be_missing:
            raise InputError(f"{term.output} {error}") from None
        numbers = [math.nan] * term.size
    if not may_be_missing and not all(map(math.isfinite, numbers)):
        raise InputError(f"{term.output} is not finite")
    return numbers if is_vector else numbers[0]
