"""From what a user gives to `Optimizer.tell`, to the values of certain trials."""

import collections
import math
import numbers
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, counted
from ppskit._core import standing
from ppskit._core.batch import Points
from ppskit._core.labels import by_label, is_missing
from ppskit._core.outputs import Answer, Values, WithOutputs
from ppskit._core.population import Population
from ppskit._core.returns import batch_values, brief
from ppskit._running.matching import Matcher, NoMatchError
from ppskit._running.run import Run
from ppskit._running.user_tables import complete_rows, gather_vectors, labelled_rows

Row = Mapping[str, Any]


def pending_ids(run: Run, given: Any) -> list[int]:
    """Returns the ids of one or several trials, which may be given as `Trial`s. Each must be pending."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    ids = []
    for item in items:
        trial = getattr(item, "id", item)
        if not _is_whole(trial):
            raise InputError(f"a trial's id is a whole number, not {brief(item)}")
        ids.append(int(trial))
        if not run.is_pending(ids[-1]):
            raise InputError(f"trial {ids[-1]} is not pending: {_why_not_pending(run, ids[-1])}")
    for trial, count in collections.Counter(ids).items():
        if count > 1:
            raise InputError(f"trial {trial} is given {count} times")
    return ids


def answers_of(run: Run, F: Any, G: Any, H: Any, trials: Any) -> list[Answer]:
    """Returns an answer for each row that is told. It changes nothing."""
    ids = None if trials is None else pending_ids(run, trials)
    pending = run.pending()
    if ids is None and not pending.ids:
        raise InputError("tell was called out of turn: no trial is pending, and each tell must follow an ask")
    reader = run.problem._reader
    places: list[str] = []
    if isinstance(F, str | os.PathLike):
        places, F = _read_file(run, F)
    elif G is None and H is None and _is_one_result(run, F):
        F = [F]
    errors: dict[int, str] = {}
    if isinstance(F, list):
        errors = {i: f"{type(item).__name__}: {item}" for i, item in enumerate(F) if isinstance(item, BaseException)}
        F = [math.nan if i in errors else item for i, item in enumerate(F)]

    if G is None and H is None and reader.is_by_name(F):
        rows = _rows(run, F)
        places = places or [f"row {i}" for i in range(len(rows))]
        values: Values = reader.batch(F, len(rows) if ids is None else len(ids))
        ids, echoes = _identify(run, pending, dict(zip(places, rows, strict=True)), ids)
        _drop_echoes(values, ids, echoes)
    else:
        ids = pending.ids if ids is None else ids
        values = _by_position(run, {"F": F, "G": G, "H": H}, len(ids))

    now = time.time()
    return [
        answer._replace(seconds=_seconds_since_asked(run, trial, now), error=errors.get(place))
        for place, (trial, answer) in enumerate(zip(ids, Answer(ids, values, 0.0).split(), strict=True))
    ]


def _identify(
    run: Run, pending: Points, rows: Mapping[str, Row | None], ids: list[int] | None
) -> tuple[list[int], list[Sequence[str]]]:
    """Returns the trial of each row, and the variables that the row only repeats."""
    problem = run.problem
    full = {place: row for place, row in rows.items() if row is not None}
    outputs = {term.output for term in problem._reader.terms}
    names = [name for name in problem._encoding.variables if name not in outputs and _is_in_all(name, full.values())]
    has_all = len(names) == len(problem._encoding.variables)
    if ids is None:
        ids = _ids_in_column(run, rows, must_be_ids=not has_all and len(rows) != len(pending.ids))
    in_order = pending.ids if ids is None else ids
    no_echoes: list[Sequence[str]] = [()] * len(rows)
    try:
        if names:
            matcher = Matcher(problem, names, full)
            if len(in_order) == len(rows):
                X = pending.X[np.searchsorted(pending.ids, in_order)]
                fits = matcher.fits(X[[row is not None for row in rows.values()]])
                if fits.all():
                    return in_order, [names] * len(rows)
                if ids is not None:
                    _check_no_swap(list(full), fits | ~matcher.fits_any(pending.X))
                    return ids, no_echoes
            places = matcher.assign(pending, lambda: _finished_points(run))
            matcher.check_unique(places, pending)
            return _with_failures(rows, [pending.ids[place] for place in places], pending), [names] * len(rows)
    except NoMatchError as error:
        # Unless all variables are there, these columns may be outputs that only share the variables' names.
        if has_all and ids is None:
            raise InputError(f"{error}. To tell a design that was changed, give its id as trials=") from None
    if len(rows) != len(in_order):
        raise InputError(
            f"there are outputs for {counted(len(rows), 'point')}, but {len(in_order)} were asked for; to tell "
            "only some, give their ids as trials=, or put their variables into the rows"
        )
    return in_order, no_echoes


def _ids_in_column(run: Run, rows: Mapping[str, Row | None], must_be_ids: bool) -> list[int] | None:
    """Returns the column "trial" if it holds ids. It may also be an output of that name."""
    problem = run.problem
    if "trial" in problem._encoding.variables or any(term.output == "trial" for term in problem._reader.terms):
        return None
    if not rows or any(row is None or "trial" not in row for row in rows.values()):
        return None
    try:
        return pending_ids(run, [row["trial"] for row in rows.values() if row is not None])
    except InputError:
        if must_be_ids:
            raise
        return None


def _check_no_swap(places: list[str], is_plausible: Any) -> None:
    for index in np.flatnonzero(~is_plausible):
        raise InputError(f"the variables in {places[index]} are those of another pending trial than its id names")


def _with_failures(rows: Mapping[str, Row | None], matched: list[int], pending: Points) -> list[int]:
    """A bare NaN holds no variables. It can only stand for a trial that no other row has matched."""
    left = sorted(set(pending.ids).difference(matched))
    n_bare = len(rows) - len(matched)
    if n_bare and n_bare != len(left):
        raise InputError("a failure without its variables cannot be matched; give its variables, or the ids as trials=")
    matched_ids = iter(matched)
    left_ids = iter(left)
    return [next(left_ids if row is None else matched_ids) for row in rows.values()]


def _drop_echoes(values: Values, ids: list[int], echoes: list[Sequence[str]]) -> None:
    """The columns that have named a trial are not among its outputs."""
    if not isinstance(values, WithOutputs):
        return
    for outputs, trial, names in zip(values.outputs, ids, echoes, strict=True):
        for label in list(outputs or ()):
            is_variable = label in names or str(label).rpartition("[")[0] in names
            if is_variable or (label == "trial" and outputs[label] == trial):
                del outputs[label]


def _rows(run: Run, given: Any) -> list[Row | None]:
    """Returns each row by label, or None for a bare NaN."""
    names = run.problem._encoding.variables
    columns = by_label(given, is_table=True)
    if columns is None:
        records = [by_label(item, is_table=False) for item in given]
        return [None if record is None else gather_vectors(record, names) for record in records]
    lists = {label: list(column) for label, column in columns.items() if _is_column(column)}
    first_output = run.problem._reader.terms[0].output
    count = len(lists.get(first_output, ()))  # if that output is missing, reading the values says so
    lists = {label: column for label, column in lists.items() if len(column) == count}
    return [gather_vectors(dict(zip(lists, row, strict=True)), names) for row in zip(*lists.values(), strict=True)]


def _read_file(run: Run, path: Any) -> tuple[list[str], list[dict[str, Any]]]:
    """Returns the places and the rows of a text file or a workbook. An empty cell marks a failure."""
    problem = run.problem
    terms = problem._reader.terms
    outputs = [term.output for term in terms]
    rows = labelled_rows(problem, path, outputs, optional=list(problem._encoding.variables))
    if not rows:
        raise InputError(f"{path} needs a header that names {brief(list(dict.fromkeys(outputs)))}, and rows below it")
    records = [dict(row) for row in complete_rows(rows, outputs, str(path)).values()]
    for record in records:
        for term in terms:
            value = record.get(term.output)
            if isinstance(value, list):
                record[term.output] = [math.nan if is_missing(item) else item for item in value]
            elif is_missing(value):
                record[term.output] = np.full(np.shape(term.limit), math.nan).tolist()
    return [f"{path}, {place}" for place in rows], records


def _is_one_result(run: Run, given: Any) -> bool:
    """Whether it is what the function gives for a single point, and not a list or a table of such."""
    if isinstance(given, BaseException) or (isinstance(given, float) and math.isnan(given)):
        return True
    first_output = run.problem._reader.terms[0].output
    return isinstance(given, Mapping) and first_output in given and not _is_column(given[first_output])


def _by_position(run: Run, given: dict[str, Any], count: int) -> Floats:
    groups = run.problem._reader.groups
    declared = [group.letter for group in groups]
    for letter, values in given.items():
        if letter in declared and values is None:
            raise InputError(f"tell needs {letter}, which the problem declares")
        if letter not in declared and values is not None and np.size(values):
            raise InputError(f"tell got {letter} of shape {np.shape(values)}, but the problem declares none")
    return batch_values([given[letter] for letter in declared], groups, count)


def _finished_points(run: Run) -> Floats:
    blocks = [*run.loop.trials.blocks, *standing.undelivered(run.loop)]
    return Population.join(*(block.points for block in blocks)).X


def _seconds_since_asked(run: Run, trial: int, now: float) -> float:
    batch = run.batch_of(trial)
    assert batch is not None
    return max(now - batch.sent_at[trial - batch.first_id], 0.0)


def _why_not_pending(run: Run, trial: int) -> str:
    batch = run.batch_of(trial)
    is_unsent = batch is not None and trial - batch.first_id >= len(batch.sent_at)
    if is_unsent or not 0 <= trial < run.loop.state.next_id:
        return "it has not been asked for"
    return "it has been told or cancelled before"


def _is_in_all(name: str, rows: Iterable[Row]) -> bool:
    presence = [name in row for row in rows]
    return bool(presence) and all(presence)


def _is_column(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
