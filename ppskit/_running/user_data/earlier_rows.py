"""Turns the rows of `evaluated=` into trials of the problem that is being solved.

A *trial* is one evaluation, and its *outputs* are what the function returned by name, such as "stress". The rows may
come from a problem with other bounds or limits. So the variables of each row are checked, and its objectives F,
inequalities G and equalities H are computed again from its outputs.

A row that cannot be used is left out, and one warning lists all such rows. An output may be missing only in a row that
a table from `Result.trials` marks as "failed". That row stays a failed trial. Cheap outputs may be missing too,
since they are computed again. A row that is a little outside the bounds is kept apart (see `outside_rows`).
"""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError, counted, warn
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.labelled_values import is_missing
from ppskit._core.problem.output_reader import Term
from ppskit._core.problem.outputs import storable_outputs
from ppskit._core.trials import Outputs, Trials
from ppskit._running.result import trial_records
from ppskit._running.user_data import outside_rows
from ppskit._running.user_data.tables import Row, Rows, complete_rows, declared_names, outputs_in
from ppskit.variables._encoding import Encoding
from ppskit.variables._parsing import as_items, as_number

# A message gives the reason for this many unusable rows, so that it fits on a screen. It only names the others.
_MAX_EXPLAINED_ROWS = 20


class EarlierRow(NamedTuple):
    """One point as the user gave it. Its values are not checked yet.

    Attributes:
        entries: Its variables and outputs by name. If `x` is given, they are only its outputs.
        x: Its row of X, if it was given by position.
        has_failed: Whether a table of trials marks it as failed.
        error: The error that such a table gives.
        seconds: The time that such a table gives.
    """

    entries: Row
    x: Floats | None = None
    has_failed: bool = False
    error: str | None = None
    seconds: float = math.nan


EarlierRows = dict[str, EarlierRow]
"""Rows by their locations, such as "line 7"."""


class EarlierTrials(NamedTuple):
    """The trials from before the run: those within the bounds, and those that are a little outside."""

    inside: Trials
    outside: Trials


class _Point(NamedTuple):
    """A row that has passed the checks."""

    numbers: Floats  # X, F, G and H side by side
    outputs: Outputs
    error: str | None
    seconds: float


def rows_by_name(problem: Problem, labelled: Rows, source: str) -> EarlierRows:
    """Returns the rows of a table with labels. It must have a column for each variable and each needed output."""
    rows = {location: _from_labelled(row) for location, row in labelled.items()}
    entries = {location: row.entries for location, row in rows.items()}
    entries = complete_rows(problem, entries, declared_names(problem), source)
    return {location: row._replace(entries=entries[location]) for location, row in rows.items()}


def rows_by_position(problem: Problem, table: Floats) -> EarlierRows:
    """Returns the rows of an array that holds X, F, G and H side by side."""
    width = problem.search_space.layout.end
    if table.ndim != 2 or table.shape[1] != width:
        raise InputError(f"evaluated has shape {table.shape}, but needs X, F, G and H side by side: (k, {width})")
    rows = {}
    for index, numbers in enumerate(table):
        outputs = problem._reader.reconstruct_outputs(numbers[problem.n_variables :])
        rows[f"row {index}"] = EarlierRow(outputs, x=numbers[: problem.n_variables])
    return rows


def trials_from_rows(problem: Problem, rows: EarlierRows, source: str, needs_usable_row: bool) -> EarlierTrials:
    """Returns a trial for each usable row, and warns of the other rows. The violations are not filled in.

    Args:
        source: The name of the data in messages.
        needs_usable_row: Whether it is an error, and not just a warning, if all the rows are unusable.
    """
    if problem._cheap is not None:  # An error here is no fault of a row.
        problem._cheap.check()
    points = []
    outside_points = []
    faults = {}
    excesses = {}
    wide = functools.cache(lambda: outside_rows.widened(problem._encoding))  # It is seldom needed.
    for location, row in rows.items():
        try:
            x, excess = _read_variables_within_margin(problem, row, wide)
            if excess is None:
                points.append(_read_point(problem, row, x))
            else:
                outside_points.append(_read_outside_point(problem, row, x))
                excesses[location] = excess
        except InputError as error:
            faults[location] = str(error)
    if faults and needs_usable_row and not points and not outside_points:
        raise InputError(f"no row of {source} can be used:{_list_faults(faults)}")

    messages = []
    n_rows = counted(len(rows), "row")
    if faults:
        messages.append(f"{source}: {len(faults):,} of {n_rows} cannot be used:{_list_faults(faults)}")
    if excesses:
        messages.append(
            f"{source}: {len(excesses):,} of {n_rows} will not be returned, and only teach the search's models, "
            f"for being a little outside the bounds:{_list_faults(excesses)}"
        )
    if messages:
        warn("\n".join(messages))
    return EarlierTrials(_as_trials(problem, points), _as_trials(problem, outside_points))


def _as_trials(problem: Problem, points: list[_Point]) -> Trials:
    layout = problem.search_space.layout
    table = np.zeros((len(points), layout.width))
    table[:, : layout.end] = np.reshape([point.numbers for point in points], (-1, layout.end))
    return Trials(
        points=Population.from_table(table, layout, problem.search_space.tolerances),
        ids=range(len(points)),
        seconds=np.array([point.seconds for point in points]),
        outputs=[point.outputs for point in points],
        errors=[point.error for point in points],
    )


def _list_faults(faults: dict[str, str]) -> str:
    """Returns the end of a message, with an indented line for each unusable row."""
    locations = list(faults)
    lines = [f"{location}: {faults[location]}" for location in locations[:_MAX_EXPLAINED_ROWS]]
    if len(locations) > _MAX_EXPLAINED_ROWS:
        lines.append("and " + ", ".join(locations[_MAX_EXPLAINED_ROWS:]))
    return "".join(f"\n  {line}" for line in lines)


def _from_labelled(row: Row) -> EarlierRow:
    """Separates what a table of trials says about a row from the user's own variables and outputs."""
    if not trial_records.is_trial(row):
        return EarlierRow(row)
    error = row.get("error")
    seconds = row.get("seconds")
    return EarlierRow(
        entries=trial_records.users_entries(row),
        has_failed=row["status"] == "failed",
        error=None if is_missing(error) else str(error),
        seconds=seconds if isinstance(seconds, int | float) else math.nan,
    )


def _read_point(problem: Problem, row: EarlierRow, x: Floats) -> _Point:
    """Returns a row within the bounds as a point. Its cheap outputs are computed again."""
    cheap_outputs: Row = {}
    if problem._cheap_function is not None:
        (record,), _ = problem._cheap_function.records(x[None])
        if record is None:
            raise InputError("cheap_outputs gives NaN there")
        cheap_outputs = record
    return _read_outputs(problem, row, x, outputs_in(row.entries, problem._encoding.variables) | dict(cheap_outputs))


def _read_outside_point(problem: Problem, row: EarlierRow, x: Floats) -> _Point:
    """Returns a row outside the bounds as a point. If `cheap_outputs` fails there, the row's own values count."""
    outputs = outputs_in(row.entries, problem._encoding.variables)
    cheap = problem._cheap_function
    if cheap is not None:
        with contextlib.suppress(EvaluationError):  # A cheap output that the row lacks is then reported as missing.
            (record,), _ = cheap.with_encoding(outside_rows.widened(problem._encoding)).records(x[None])
            outputs.update(record or {})
    return _read_outputs(problem, row, x, outputs)


def _read_outputs(problem: Problem, row: EarlierRow, x: Floats, all_outputs: dict[str, Any]) -> _Point:
    """Checks the outputs of a row, and computes its F, G and H. Raises `InputError` if it cannot be used."""
    needed_outputs = {}
    for term in problem._reader.terms:
        # An output that only repeats a variable has no cell of its own.
        cell = all_outputs.get(term.output, row.entries.get(term.output))
        needed_outputs[term.output] = _read_output(term, cell, may_be_missing=row.has_failed)
    values = problem._reader.read_point(needed_outputs)

    if problem._named:
        outputs = storable_outputs(all_outputs) | needed_outputs
    else:  # the needed outputs are F, G and H themselves
        outputs = storable_outputs({name: value for name, value in all_outputs.items() if name not in needed_outputs})

    # A failed row may be valid now, if this problem has no limit on the output that failed.
    error = None if np.isfinite(values).all() else row.error
    return _Point(np.concatenate([x, values]), outputs, error, row.seconds)


def _read_variables_within_margin(
    problem: Problem, row: EarlierRow, wide: Callable[[], Encoding]
) -> tuple[Floats, str | None]:
    """Returns the checked row of X. If it is a little outside the bounds, a text says where, and otherwise None."""
    try:
        return _read_variables(problem, row), None
    except InputError as error:
        try:
            x = outside_rows.point_within_margin(problem, wide(), dict(row.entries) if row.x is None else row.x)
        except InputError:
            raise error from None  # This one names the problem's own bounds.
        return x, str(error)


def _read_variables(problem: Problem, row: EarlierRow) -> Floats:
    """Returns the checked row of X."""
    if row.x is None:
        return problem._encoding.encode(row.entries)
    try:
        x: Floats = problem._checked_points(row.x, what="")[0]
    except InputError as error:
        # The message begins with "row 0: ", which is not the location of this row.
        _, _, cause = str(error).partition(": ")
        raise InputError(cause) from None
    return x


def _read_output(term: Term, cell: Any, may_be_missing: bool) -> float | list[float]:
    """Returns the number in a cell, or its list of numbers. Where it `may_be_missing`, NaN replaces a non-number."""
    try:
        if term.is_vector and not is_missing(cell):
            numbers = [as_number(item) for item in as_items(cell)]
        else:
            numbers = [as_number(cell)]
    except ValueError as error:
        if not may_be_missing:
            raise InputError(f"{term.output} {error}") from None
        numbers = [math.nan] * term.size
    if not may_be_missing and not all(map(math.isfinite, numbers)):
        raise InputError(f"{term.output} is not finite")
    return numbers if term.is_vector else numbers[0]
