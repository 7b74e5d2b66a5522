"""Turns what a user gives to `Optimizer.tell` into an `Answer` for each trial.

A *trial* is a point that was handed out, with an id. It is *pending* until its values are told. The values are its
objectives F, inequalities G and equalities H, and they come in one of two forms.

*By position*, F, G and H are separate arrays. Their rows belong to the given trials, or else to all pending trials in
order. *By name*, the first argument holds all outputs, as records, a table or a file. `trial_lookup` then finds the
trial of each row. In both forms, NaN, None or an exception instead of a whole row says that its evaluation failed.
The problem's cheap outputs need not be told, since they are computed here.
"""

import contextlib
import math
import numbers
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.cheap_function import CheapFunction, check_agreement, joined_point
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.labelled_values import by_label, columns_to_rows, computed_if_lazy, is_missing, is_nan
from ppskit._core.problem.output_reader import Term
from ppskit._core.problem.outputs import Answer, Values, WithOutputs, storable_outputs
from ppskit._core.problem.return_values import batch_values, brief
from ppskit._files.atomic import PathLike
from ppskit._running.run import Run
from ppskit._running.user_data.tables import complete_rows, declared_names, gather_vectors, is_path, labelled_rows
from ppskit._running.user_data.trial_lookup import identify, pending_ids
from ppskit.variables._parsing import as_items


def answers_of(run: Run, F: Any, G: Any, H: Any, trials: Any) -> list[Answer]:
    """Returns an answer for each row that is told. The arguments are those of `tell`. The run is not changed."""
    problem = run.problem
    ids = _given_ids(run, trials)

    # Each of these is inspected several times below, and a lazy table would run its query each time.
    F = computed_if_lazy(F)
    G = computed_if_lazy(G)
    H = computed_if_lazy(H)

    has_only_F = G is None and H is None
    locations_in_file = None
    if is_path(F):
        locations_in_file, F = _read_file(problem, F)
    elif has_only_F:
        F = _as_batch(problem, F)
    F, errors = _with_nan_for_failures(F)

    if has_only_F and problem._reader.holds_all_values(F):
        ids, values = _values_by_name(run, F, ids, locations_in_file)
    else:
        if ids is None:
            ids = run.pending().ids
        values = _values_by_position(problem, {"F": F, "G": G, "H": H}, len(ids))
        if problem._cheap_function is not None and ids:
            values = _with_cheap_columns(problem, problem._cheap_function, values, _pending_points(run, ids))

    now = time.time()
    answers = []
    for row, answer in enumerate(Answer(ids, values, seconds=0.0).split()):
        seconds = _seconds_since_asked(run, ids[row], now)
        answers.append(answer._replace(seconds=seconds, error=errors.get(row)))
    return answers


def _given_ids(run: Run, trials: Any) -> list[int] | None:
    """Checks the argument `trials`, and returns its ids. Returns None if it was not given."""
    if trials is None:
        if not run.has_pending:
            raise InputError("tell was called out of turn: no trial is pending, and each tell must follow an ask")
        return None
    if isinstance(trials, set | frozenset) and len(trials) > 1:
        raise InputError("trials is a set, which has no order; give a list, in the order of the rows")
    return pending_ids(run, trials)


def _read_file(problem: Problem, path: PathLike) -> tuple[list[str], list[dict[str, Any]]]:
    """Reads a text file or a workbook. Returns the location of each row, such as "runs.csv, line 7", and the rows."""
    outputs = problem._reader.output_names
    rows = labelled_rows(problem, path, outputs, optional=list(problem._encoding.variables))
    if not rows:
        raise InputError(f"{path} needs a header that names {brief(list(dict.fromkeys(outputs)))}, and rows below it")
    locations = [f"{path}, {location}" for location in rows]
    records = [dict(row) for row in complete_rows(problem, rows, outputs, str(path)).values()]
    return locations, records


def _as_batch(problem: Problem, given: Any) -> Any:
    """Puts the values of a single point into a list. If the index of a table names the trials, it becomes a column."""
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given[()]  # the single value that it holds
    if isinstance(given, BaseException | numbers.Real):
        return [given]
    if type(given) is tuple:
        return list(given)
    if _index_names_trials(problem, given):
        return given.reset_index()

    if isinstance(given, dict):
        row: Any = given
    elif by_label(given, is_table=True) is None:
        row = by_label(given, is_table=False)  # a Series, such as one row of a DataFrame, or None
    else:
        row = None
    # A dict holds either one point or columns. Its first output shows which.
    first_output = _first_told_output(problem)
    if row is not None and first_output in row and not _is_column(row[first_output]):
        return [row]
    return given


def _first_told_output(problem: Problem) -> str:
    """Returns the first objective or limited output that the user has to tell. A cheap one may be left out."""
    names = problem._reader.output_names
    cheap = problem._cheap_function
    if cheap is None:
        return names[0]
    return next((name for name in names if name not in cheap.names), names[0])


def _index_names_trials(problem: Problem, given: Any) -> bool:
    """Returns whether this is a pandas table that has the ids or some variables only in its index."""
    index = getattr(given, "index", None)
    index_names = set(getattr(index, "names", ()))
    identifying_names = index_names & {"trial", *problem._encoding.variables}
    return bool(identifying_names) and hasattr(given, "columns") and identifying_names.isdisjoint(given.columns)


def _with_nan_for_failures(given: Any) -> tuple[Any, dict[int, str]]:
    """Replaces None and exceptions in a list by NaN. It also returns the message of each exception, by its row."""
    if not isinstance(given, list):
        return given, {}
    items = []
    errors = {}
    for row, item in enumerate(given):
        if isinstance(item, BaseException):
            errors[row] = f"{type(item).__name__}: {item}"
            items.append(math.nan)
        elif item is None:
            items.append(math.nan)
        else:
            items.append(item)
    return items, errors


def _values_by_name(
    run: Run, given: Any, given_ids: list[int] | None, locations_in_file: list[str] | None
) -> tuple[list[int], Values]:
    """Reads records or a table of outputs. Returns the trial of each row, and the values."""
    problem = run.problem
    terms = problem._reader.terms
    rows = _split_into_rows(problem, given)
    # Usually the reader can take the data as they are, which is faster than row by row.
    if any(_needs_parsing(row, terms) for row in rows if row is not None):
        given = [math.nan if row is None else _with_parsed_cells(row, terms) for row in rows]
    count = len(rows) if given_ids is None else len(given_ids)
    cheap = problem._cheap_function
    if cheap is None:
        values = problem._reader.read_batch(given, count)
    elif not rows:
        raise InputError(f"the output {_first_told_output(problem)!r} is missing")

    locations = locations_in_file
    if locations is None:
        locations = [f"row {index}" for index in range(len(rows))]
    rows_by_location = dict(zip(locations, rows, strict=True))
    found = identify(run, rows_by_location, given_ids, is_file=locations_in_file is not None)
    if cheap is not None:  # Only now is it known at which points the cheap outputs are needed.
        values = _read_with_cheap_outputs(problem, cheap, rows, _pending_points(run, found.ids))
    _drop_outputs(values, [label for label in found.identifying_labels if cheap is None or label not in cheap.names])
    return found.ids, values


def _read_with_cheap_outputs(
    problem: Problem, cheap: CheapFunction, rows: list[dict[str, Any] | None], X: Floats
) -> Floats | WithOutputs:
    """Returns the values of the rows, each with the cheap outputs of its point in `X`."""
    records, _ = cheap.records(X)
    joined = []
    for row, record in zip(rows, records, strict=True):
        if row is None:
            joined.append(math.nan)
        else:
            joined.append(joined_point(_with_parsed_cells(row, problem._reader.terms), record))
    return problem._reader.read_batch(joined, len(rows))


def _with_cheap_columns(problem: Problem, cheap: CheapFunction, told: Values, X: Floats) -> WithOutputs:
    """Returns values that were told by position, with their cheap columns filled in. These may have been NaN."""
    records, _ = cheap.records(X)
    table = np.array(told)
    has_failed = np.isnan(table).all(axis=1)
    names = problem.objective_names + problem.constraint_names
    for column, computed in zip(cheap.columns, cheap.values(X).values.T, strict=True):
        for row in np.flatnonzero(~has_failed):
            check_agreement(names[column], computed[row].item(), table[row, column].item())
            table[row, column] = computed[row]
    values = WithOutputs(table.tolist())
    values.outputs = [None if record is None else storable_outputs(record) for record in records]
    return values


def _pending_points(run: Run, ids: list[int]) -> Floats:
    pending = run.pending()
    return pending.X[np.searchsorted(pending.ids, ids)]


def _split_into_rows(problem: Problem, given: Any) -> list[dict[str, Any] | None]:
    """Returns each row by label, with its vectors gathered. A row that is just NaN becomes None.

    Unlike a table of earlier points, a dict of told columns may also hold values that all rows share.
    """
    names = set(declared_names(problem))
    table = by_label(given, is_table=True)
    if table is None:
        records = [by_label(item, is_table=False) for item in given]
        return [None if record is None else gather_vectors(record, names) for record in records]

    sequences = {label: list(value) for label, value in table.items() if _is_column(value)}
    # If the first output is missing there are no rows, and reading the values will raise the error.
    first_output = _first_told_output(problem)
    n_rows = len(sequences.get(first_output, ()))
    columns = {label: values for label, values in sequences.items() if len(values) == n_rows}
    shared = {label: value for label, value in table.items() if label not in columns and label not in names}
    return [gather_vectors(shared | row, names) for row in columns_to_rows(columns)]


def _needs_parsing(row: dict[str, Any], terms: Sequence[Term]) -> bool:
    """Returns whether the cell of an objective or a constraint is empty, or holds a vector."""
    return any(term.is_vector or is_missing(row[term.output]) for term in terms if term.output in row)


def _with_parsed_cells(row: dict[str, Any], terms: Sequence[Term]) -> dict[str, Any]:
    """Returns a copy of the row in which the cells of the objectives and constraints are parsed."""
    parsed = {term.output: _parse_cell(row[term.output], term) for term in terms if term.output in row}
    return row | parsed


def _parse_cell(cell: Any, term: Term) -> Any:
    """Turns an empty cell into NaN, which marks a failure, and a vector into a list, even if it is written as text."""
    if is_missing(cell):
        return term.failed_output()
    if term.is_vector:
        with contextlib.suppress(ValueError):  # the reader will say what is wrong with the cell
            return [_parse_entry(entry) for entry in as_items(cell)]
    return cell


def _parse_entry(entry: Any) -> Any:
    if is_missing(entry):
        return math.nan
    if isinstance(entry, str):
        return float(entry)
    return entry


def _drop_outputs(values: Values, labels: Sequence[str]) -> None:
    """Removes the outputs with these labels. For a vector "x", that includes "x[0]", "x[1]", and so on."""
    if not isinstance(values, WithOutputs):
        return
    for outputs in values.outputs:
        if outputs is None:  # a row that was just NaN
            continue
        for label in list(outputs):
            vector_name, _, _ = str(label).rpartition("[")
            if label in labels or vector_name in labels:
                del outputs[label]


def _values_by_position(problem: Problem, given: dict[str, Any], count: int) -> Floats:
    """Checks F, G and H, which `given` holds under those letters. Returns them side by side."""
    groups = problem._reader.groups
    declared = [group.label for group in groups]
    for letter, values in given.items():
        if letter in declared and values is None:
            message = f"tell needs {letter}, which the problem declares"
            if problem._reader.needs_names:
                message += ", or all outputs by name as its first argument"
            raise InputError(message)
        if letter not in declared and values is not None and np.size(values):
            raise InputError(f"tell got {letter} of shape {np.shape(values)}, but the problem declares none")
    items = [_with_failed_rows_filled(given[group.label], group.size) for group in groups]
    return batch_values(items, groups, count)


def _with_failed_rows_filled(values: Any, size: int) -> Any:
    """Lets one NaN stand for a whole row of `size` values, in a list of rows."""
    if not isinstance(values, list) or not any(map(_is_column, values)):
        return values
    rows = []
    for row in values:
        if is_nan(row):
            row = [math.nan] * size
        rows.append(row)
    return rows


def _seconds_since_asked(run: Run, trial: int, now: float) -> float:
    """Returns the time since a pending trial was handed out. It is 0 if the clock has been set back."""
    batch = run.batch_of(trial)
    assert batch is not None
    return max(now - batch.sent_at[trial - batch.first_id], 0.0)


def _is_column(value: Any) -> bool:
    """Returns whether this holds several values. Text and an array without dimensions are single values."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0
