"""From what a user gives to `Optimizer.tell`, to the values of certain trials."""

import contextlib
import math
import numbers
import os
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.labelled_values import by_label, is_missing
from ppskit._core.problem.outputs import Answer, Term, Values, WithOutputs
from ppskit._core.problem.return_values import batch_values, brief
from ppskit._running.run import Run
from ppskit._running.user_data.tables import complete_rows, gather_vectors, labelled_rows
from ppskit._running.user_data.trial_lookup import identify, pending_ids
from ppskit.variables._parsing import as_items


def answers_of(run: Run, F: Any, G: Any, H: Any, trials: Any) -> list[Answer]:
    """Returns an answer for each row that is told. It changes nothing."""
    problem = run.problem
    if isinstance(trials, set | frozenset) and len(trials) > 1:
        raise InputError("trials is a set, which has no order; give a list, in the order of the rows")
    ids = None if trials is None else pending_ids(run, trials)
    if ids is None and not run.has_pending:
        raise InputError("tell was called out of turn: no trial is pending, and each tell must follow an ask")
    is_file = isinstance(F, str | os.PathLike)
    is_all_in_one = G is None and H is None
    places: list[str] = []
    if is_file:
        places, F = _read_file(problem, F)
    elif is_all_in_one:
        F = _as_batch(problem, F)
    errors: dict[int, str] = {}
    if isinstance(F, list):
        errors = {i: f"{type(item).__name__}: {item}" for i, item in enumerate(F) if isinstance(item, BaseException)}
        F = [math.nan if i in errors or item is None else item for i, item in enumerate(F)]

    if is_all_in_one and problem._reader.is_by_name(F):
        rows = _rows(problem, F)
        places = places or [f"row {i}" for i in range(len(rows))]
        if any(_has_cells_to_read(row, problem) for row in filter(None, rows)):
            F = [math.nan if row is None else _with_whole_outputs(row, problem) for row in rows]
        values: Values = problem._reader.batch(F, len(rows) if ids is None else len(ids))
        ids, labels = identify(run, dict(zip(places, rows, strict=True)), ids, is_file)
        _drop_outputs(values, labels)
    else:
        ids = run.pending().ids if ids is None else ids
        values = _by_position(problem, {"F": F, "G": G, "H": H}, len(ids))

    now = time.time()
    return [
        answer._replace(seconds=_seconds_since_asked(run, trial, now), error=errors.get(place))
        for place, (trial, answer) in enumerate(zip(ids, Answer(ids, values, 0.0).split(), strict=True))
    ]


def _as_batch(problem: Problem, given: Any) -> Any:
    """Puts the values of a single point into a list. A table's index that names trials becomes a column."""
    if isinstance(given, BaseException | numbers.Real):
        return [given]
    if type(given) is tuple:
        return list(given)
    index_names = set(getattr(getattr(given, "index", None), "names", ()))
    naming = index_names & {"trial", *problem._encoding.variables}
    if naming and hasattr(given, "columns") and naming.isdisjoint(given.columns):
        return given.reset_index()
    row = by_label(given, is_table=False) if by_label(given, is_table=True) is None else None  # a row of a DataFrame
    row = given if isinstance(given, dict) else row
    first_output = problem._reader.terms[0].output
    if row is not None and first_output in row and not _is_column(row[first_output]):
        return [row]
    return given


def _rows(problem: Problem, given: Any) -> list[dict[str, Any] | None]:
    """Returns each row by label, or None for a bare NaN."""
    first_output = problem._reader.terms[0].output
    names = {*problem._encoding.variables, *(term.output for term in problem._reader.terms)}
    columns = by_label(given, is_table=True)
    if columns is None:
        records = [by_label(item, is_table=False) for item in given]
        return [None if record is None else gather_vectors(record, names) for record in records]
    lists = {label: list(column) for label, column in columns.items() if _is_column(column)}
    count = len(lists.get(first_output, ()))  # if that output is missing, reading the values says so
    lists = {label: column for label, column in lists.items() if len(column) == count}
    shared = {label: value for label, value in columns.items() if label not in lists and label not in names}
    rows = [shared | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    return [gather_vectors(row, names) for row in rows]


def _read_file(problem: Problem, path: Any) -> tuple[list[str], list[dict[str, Any]]]:
    """Returns the places and the rows of a text file or a workbook."""
    outputs = [term.output for term in problem._reader.terms]
    rows = labelled_rows(problem, path, outputs, optional=list(problem._encoding.variables))
    if not rows:
        raise InputError(f"{path} needs a header that names {brief(list(dict.fromkeys(outputs)))}, and rows below it")
    records = [dict(row) for row in complete_rows(rows, outputs, str(path)).values()]
    return [f"{path}, {place}" for place in rows], records


def _has_cells_to_read(row: dict[str, Any], problem: Problem) -> bool:
    terms = [term for term in problem._reader.terms if term.output in row]
    return any(isinstance(term.limit, tuple) or is_missing(row[term.output]) for term in terms)


def _with_whole_outputs(row: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """Reads the cells of the goals and limits. An empty one marks a failure, and a vector may be written as text."""
    terms = [term for term in problem._reader.terms if term.output in row]
    return row | {term.output: _read_cell(row[term.output], term) for term in terms}


def _read_cell(value: Any, term: Term) -> Any:
    if is_missing(value):
        return np.full(np.shape(term.limit), math.nan).tolist()
    if isinstance(term.limit, tuple):
        with contextlib.suppress(ValueError):  # reading the values says what is wrong
            return [math.nan if is_missing(item) else _from_text(item) for item in as_items(value)]
    return value


def _from_text(item: Any) -> Any:
    return float(item) if isinstance(item, str) else item


def _drop_outputs(values: Values, labels: Sequence[str]) -> None:
    """Drops the outputs with these labels, and their entries if they are vectors."""
    if not isinstance(values, WithOutputs):
        return
    for outputs in filter(None, values.outputs):
        for label in list(outputs):
            if label in labels or str(label).rpartition("[")[0] in labels:
                del outputs[label]


def _by_position(problem: Problem, given: dict[str, Any], count: int) -> Floats:
    groups = problem._reader.groups
    declared = [group.letter for group in groups]
    for letter, values in given.items():
        if letter in declared and values is None:
            by_name = ", or all outputs by name as its first argument" * problem._reader.needs_names
            raise InputError(f"tell needs {letter}, which the problem declares{by_name}")
        if letter not in declared and values is not None and np.size(values):
            raise InputError(f"tell got {letter} of shape {np.shape(values)}, but the problem declares none")
    return batch_values([_with_full_rows(given[group.letter], group.size) for group in groups], groups, count)


def _with_full_rows(values: Any, size: int) -> Any:
    """Lets a bare NaN stand for a whole row, in a list of rows."""
    if not isinstance(values, list) or not any(map(_is_column, values)):
        return values
    return [[math.nan] * size if isinstance(row, float) and math.isnan(row) else row for row in values]


def _seconds_since_asked(run: Run, trial: int, now: float) -> float:
    batch = run.batch_of(trial)
    assert batch is not None
    return max(now - batch.sent_at[trial - batch.first_id], 0.0)


def _is_column(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0
