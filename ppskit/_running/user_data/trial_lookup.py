"""Deciding which pending trial each told row belongs to: by its id, by its variables, or by its place."""

import collections
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, counted, warn
from ppskit._core import best_so_far
from ppskit._core.batch import Points
from ppskit._core.population import Population
from ppskit._core.problem.return_values import brief
from ppskit._running.run import Run
from ppskit._running.user_data.row_matching import Matcher, NoMatchError

Row = Mapping[str, Any]
Rows = Mapping[str, Row | None]  # by their places, such as "row 3"; None stands for a bare failure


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


def identify(run: Run, rows: Rows, given_ids: list[int] | None, is_file: bool) -> tuple[list[int], list[str]]:
    """Returns the trial of each row, and the labels that only name the trials, and so are no outputs."""
    problem = run.problem
    pending = run.pending()
    full = {place: row for place, row in rows.items() if row is not None}
    outputs = {term.output for term in problem._reader.terms}
    present = [name for name in problem._encoding.variables if _is_in_all(name, full.values())]
    names = [name for name in present if name not in outputs]
    has_all = bool(names) and len(present) == len(problem._encoding.variables)

    # In a program that never saw an id, a column "trial" may be the user's own label.
    knows_ids = run.uses_ids or is_file or given_ids is not None or len(rows) != len(pending.ids)
    id_label, ids = _ids_in_column(run, rows, pending, given_ids, knows_ids, is_needed=not names and given_ids is None)
    if given_ids is not None and ids not in (None, given_ids):
        raise InputError(f"the column {id_label!r} holds the ids {brief(ids)}, but trials= is {brief(given_ids)}")
    labels = [] if ids is None else [id_label]
    ids = ids if given_ids is None else given_ids
    in_order = pending.ids if ids is None else ids

    if names:
        try:
            matched = _by_variables(run, Matcher(problem, names, full), rows, pending, ids, has_all)
        except NoMatchError as error:
            if has_all and ids is None:
                raise _with_advice(error) from None
        else:
            if matched is not None:
                return matched, labels + names
    if len(rows) != len(in_order):
        raise InputError(
            f"there are outputs for {counted(len(rows), 'point')}, but {len(in_order)} were asked for; to tell "
            "only some, give their ids as trials=, or put their variables into the rows"
        )
    return in_order, labels


def _by_variables(
    run: Run, matcher: Matcher, rows: Rows, pending: Points, ids: list[int] | None, has_all: bool
) -> list[int] | None:
    """Returns None if the ids or the places must decide, since the rows hold other values than were asked for."""
    in_order = pending.ids if ids is None else ids
    if len(in_order) == len(rows):
        X = pending.X[np.searchsorted(pending.ids, in_order)]
        fits = matcher.fits(X[[row is not None for row in rows.values()]])
        if fits.all():
            return in_order
        if ids is not None:
            places = [place for place, row in rows.items() if row is not None]
            for index in np.flatnonzero(~fits & matcher.fits_any(pending.X)):
                raise InputError(f"the variables in {places[index]} are those of another pending trial than its id")
            return None
        # Without all variables, a column may be an output that only shares a variable's name.
        if not has_all and not (~fits & matcher.fits_any(np.vstack([pending.X, _finished_points(run)]))).any():
            return None
    try:
        matched = matcher.assign(pending, lambda: _finished_points(run))
    except NoMatchError as error:
        raise _with_advice(error) from None
    return _with_failures(rows, [pending.ids[place] for place in matched], pending.ids)


def _ids_in_column(
    run: Run, rows: Rows, pending: Points, given_ids: list[int] | None, knows_ids: bool, is_needed: bool
) -> tuple[str, list[int] | None]:
    """Returns the label of the column "trial", and its ids if they are those of pending trials.

    Args:
        is_needed: Whether nothing else names the trials, so that other ids must not be passed over in silence.
    """
    full = [row for row in rows.values() if row is not None]
    declared = {*run.problem._encoding.variables, *(term.output for term in run.problem._reader.terms)}
    labels = [label for row in full[:1] for label in row if label.strip().lower() == "trial" and label not in declared]
    if not labels or not _is_in_all(labels[0], full):
        return "", None
    column = [row[labels[0]] for row in full]
    try:
        ids = pending_ids(run, column)
    except InputError as error:
        if is_needed and knows_ids:
            raise InputError(f"in the column {labels[0]!r}, {error}") from None
        if is_needed and all(map(_is_whole, column)):
            warn(f"the column {labels[0]!r} does not hold the pending trials' ids, so the rows are taken in order")
        return "", None
    return labels[0], _with_failures(rows, ids, pending.ids if given_ids is None else given_ids)


def _with_advice(error: NoMatchError) -> InputError:
    return InputError(f"{error}. To tell a design that was changed, give its id as trials=")


def _with_failures(rows: Rows, matched: list[int], candidates: list[int]) -> list[int]:
    """A bare NaN holds no variables. It can only stand for a trial that no other row has matched."""
    taken = set(matched)
    left = [trial for trial in candidates if trial not in taken]
    n_bare = len(rows) - len(matched)
    if n_bare and n_bare != len(left):
        raise InputError("a failure without its variables cannot be matched; give its variables, or the ids as trials=")
    matched_ids = iter(matched)
    left_ids = iter(left)
    return [next(left_ids if row is None else matched_ids) for row in rows.values()]


def _finished_points(run: Run) -> Floats:
    blocks = [*run.loop.trials.blocks, *best_so_far.undelivered(run.loop)]
    return Population.join(*(block.points for block in blocks)).X


def _why_not_pending(run: Run, trial: int) -> str:
    batch = run.batch_of(trial)
    is_unsent = batch is not None and trial - batch.first_id >= len(batch.sent_at)
    if is_unsent or not 0 <= trial < run.loop.state.next_id:
        return "it has not been asked for"
    return "it has been told or cancelled before"


def _is_in_all(name: str, rows: Iterable[Row]) -> bool:
    presence = [name in row for row in rows]
    return bool(presence) and all(presence)


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
