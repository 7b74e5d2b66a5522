"""Decides which pending trial each row of `Optimizer.tell` belongs to.

A *trial* is a point that was handed out, with an id. It is *pending* until its values are told. There are three ways
to find a row's trial, and the first one that is possible decides:

1. By id, from the argument `trials=` or from a column "trial".
2. By the variables in the row, which `row_matching` compares with the pending points.
3. By order: the first row belongs to the first pending trial, and so on.

If the rows have both ids and variables, the variables must not be those of another pending trial. A *bare failure* is a
row that is just NaN, None or an exception. It has neither an id nor variables, so it gets a trial that is left over.
"""

import collections
import numbers
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, counted, warn
from ppskit._core import best_so_far
from ppskit._core.batch import Points
from ppskit._core.population import Population
from ppskit._core.problem.arguments import as_list
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.return_values import brief
from ppskit._running.run import Run
from ppskit._running.user_data.row_matching import Matcher, NoMatchError
from ppskit._running.user_data.tables import Row, Rows, declared_names
from ppskit.variables import Variable

ToldRows = Mapping[str, Row | None]
"""Rows by their locations, such as "row 3". None stands for a bare failure."""


class Identified(NamedTuple):
    """The trials that the rows belong to.

    Attributes:
        ids: The trial of each row.
        identifying_labels: The columns that only served to find the trials. They are not outputs.
    """

    ids: list[int]
    identifying_labels: list[str]


def pending_ids(run: Run, given: Any) -> list[int]:
    """Returns the ids of one or several trials, which may be given as `Trial`s. Each must be a pending trial."""
    ids = []
    for item in as_list(given):
        number = getattr(item, "id", item)
        if not _is_whole_number(number):
            raise InputError(f"a trial's id is a whole number, not {brief(item)}")
        trial = int(number)
        if not run.is_pending(trial):
            raise InputError(f"trial {trial} is not pending: {_why_not_pending(run, trial)}")
        ids.append(trial)
    for trial, count in collections.Counter(ids).items():
        if count > 1:
            raise InputError(f"trial {trial} is given {count} times")
    return ids


def identify(run: Run, rows: ToldRows, given_ids: list[int] | None, is_file: bool) -> Identified:
    """Finds the trial of each row.

    Args:
        given_ids: The ids from the argument `trials=`, if it was given.
        is_file: Whether the rows were read from a file.
    """
    problem = run.problem
    pending = run.pending()
    labelled = _labelled_rows(rows)

    # A variable that is also an output is not compared, since its column holds the output.
    variables = problem._encoding.variables
    outputs = set(problem._reader.output_names)
    present_variables = [name for name in variables if _is_present(name, variables[name], labelled.values())]
    compared_variables = [name for name in present_variables if name not in outputs]
    has_all_variables = variables.keys() <= {*present_variables, *problem._encoding.conditional_names}

    ids = given_ids
    identifying_labels = []
    id_label = _label_of_id_column(problem, labelled)
    if id_label is not None:
        column = [row[id_label] for row in labelled.values()]
        try:
            column_ids = pending_ids(run, column)
        except InputError as error:
            # If something else names the trials, this column is just an output.
            if given_ids is None and not compared_variables:
                # In a program that never saw an id, a column "trial" may be the user's own numbering.
                must_be_ids = run.uses_ids or is_file or len(rows) != len(pending.ids)
                _report_wrong_ids(id_label, column, error, must_be_ids)
        else:
            ids = _with_bare_failures(rows, column_ids, pending.ids if given_ids is None else given_ids)
            if given_ids is not None and ids != given_ids:
                raise InputError(
                    f"the column {id_label!r} holds the ids {brief(ids)}, but trials= is {brief(given_ids)}"
                )
            identifying_labels.append(id_label)

    if compared_variables:
        matched_ids = _ids_by_variables(run, rows, compared_variables, pending, ids, has_all_variables)
        if matched_ids is not None:
            return Identified(matched_ids, identifying_labels + compared_variables)

    if ids is None:
        ids = pending.ids
    if len(rows) != len(ids):
        raise InputError(
            f"there are outputs for {counted(len(rows), 'point')}, but {len(ids)} were asked for; to tell "
            "only some, give their ids as trials=, or put their variables into the rows"
        )
    return Identified(ids, identifying_labels)


def _label_of_id_column(problem: Problem, labelled: Rows) -> str | None:
    """Returns the label of a column "trial", in any case, that all rows have. The problem's own names do not count."""
    if not labelled:
        return None
    declared = set(declared_names(problem))
    first_row = next(iter(labelled.values()))
    labels = [label for label in first_row if label.strip().lower() == "trial" and label not in declared]
    if labels and _is_in_all(labels[0], labelled.values()):
        return labels[0]
    return None


def _report_wrong_ids(label: str, column: list[Any], error: InputError, must_be_ids: bool) -> None:
    """Raises an error or warns, because only the column "trial" names the trials, and it holds other ids."""
    if must_be_ids:
        raise InputError(f"in the column {label!r}, {error}") from None
    if all(map(_is_whole_number, column)):
        warn(f"the column {label!r} does not hold the pending trials' ids, so the rows are taken in order")


def _ids_by_variables(
    run: Run, rows: ToldRows, names: list[str], pending: Points, ids: list[int] | None, has_all_variables: bool
) -> list[int] | None:
    """Returns the trial of each row by the variables `names`.

    Returns None if the ids or the order must decide, because the rows hold other values than were asked for.
    """
    labelled = _labelled_rows(rows)
    try:
        matcher = Matcher(run.problem, names, labelled)
    except NoMatchError as error:
        if has_all_variables and ids is None:
            raise _with_advice(error) from None
        return None

    # Most often the rows are those of the expected trials, in the expected order. That order then decides, even if
    # rounding has made two rows equal, or has made a row nearer to a finished trial.
    expected_ids = pending.ids if ids is None else ids
    if len(expected_ids) == len(rows):
        expected_X = pending.X[np.searchsorted(pending.ids, expected_ids)]
        is_labelled = [row is not None for row in rows.values()]
        differs = ~matcher.fits(expected_X[is_labelled])
        if not differs.any():
            return expected_ids
        if ids is not None:
            # The user may have changed a design. But a row must not hold the design of another pending trial.
            is_mixed_up = differs & matcher.fits_any(pending.X)
            if is_mixed_up.any():
                location = list(labelled)[np.argmax(is_mixed_up)]
                raise InputError(f"the variables in {location} are those of another pending trial than its id")
            return None
        if not has_all_variables:
            # A column may then be an output that only shares the name of a variable. Its values fit no trial.
            all_X = np.vstack([pending.X, _finished_points(run)])
            if not (differs & matcher.fits_any(all_X)).any():
                return None

    try:
        indices = matcher.assign(pending, lambda: _finished_points(run))
    except NoMatchError as error:
        raise _with_advice(error) from None
    return _with_bare_failures(rows, [pending.ids[index] for index in indices], pending.ids)


def _with_advice(error: NoMatchError) -> InputError:
    return InputError(f"{error}. To tell a design that was changed, give its id as trials=")


def _with_bare_failures(rows: ToldRows, labelled_ids: list[int], candidates: list[int]) -> list[int]:
    """Returns an id for each row, from the ids of the labelled rows.

    The bare failures get the `candidates` that are left, in order. There must be exactly one for each.
    """
    taken = set(labelled_ids)
    left = [trial for trial in candidates if trial not in taken]
    n_bare_failures = len(rows) - len(labelled_ids)
    if n_bare_failures and n_bare_failures != len(left):
        raise InputError("a failure without its variables cannot be matched; give its variables, or the ids as trials=")

    ids_for_labelled_rows = iter(labelled_ids)
    ids_for_failures = iter(left)
    ids = []
    for row in rows.values():
        if row is None:
            ids.append(next(ids_for_failures))
        else:
            ids.append(next(ids_for_labelled_rows))
    return ids


def _labelled_rows(rows: ToldRows) -> Rows:
    """Returns the rows that are not bare failures."""
    return {location: row for location, row in rows.items() if row is not None}


def _finished_points(run: Run) -> Floats:
    """Returns the X of the trials that have their values, as far as the run still holds them."""
    blocks = [*run.loop.trials.blocks, *best_so_far.undelivered(run.loop)]
    return Population.join(*(block.points for block in blocks)).X


def _why_not_pending(run: Run, trial: int) -> str:
    batch = run.batch_of(trial)
    is_unsent = batch is not None and trial - batch.first_id >= len(batch.sent_at)
    if is_unsent or not 0 <= trial < run.loop.state.next_id:
        return "it has not been asked for"
    return "it has been told or cancelled before"


def _is_present(name: str, variable: Variable, rows: Collection[Row]) -> bool:
    """Returns whether the rows hold a variable. A conditional one may be left out of those in which it is inactive."""
    if variable.when:
        return any(name in row for row in rows)
    return _is_in_all(name, rows)


def _is_in_all(label: str, rows: Collection[Row]) -> bool:
    """Returns whether there are rows, and each has this label."""
    return len(rows) > 0 and all(label in row for row in rows)


def _is_whole_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
