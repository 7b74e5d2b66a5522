"""Reads `evaluated=`: the points that were evaluated before the run.

A *source* of such points is a result, a checkpoint, a file, a table, a list of records, a `Population` or an array.
The user gives one source, or a list of them. The trials (recorded evaluations) of a result or a checkpoint are taken
as they are, if their problem has the same columns as this one. Any other source is split into rows. `earlier_rows` then
computes the objectives F, inequalities G and equalities H of each row for this problem. At the end, repeated points
are removed.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from ppskit._basics.errors import InputError
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.labelled_values import has_columns
from ppskit._core.problem.return_values import as_numbers, brief
from ppskit._core.trials import Trials, row_bytes
from ppskit._files import container
from ppskit._files.atomic import PathLike
from ppskit._files.reading import read_points
from ppskit._registry.descriptions import describe_problem
from ppskit._running.result.result import Result
from ppskit._running.user_data.earlier_rows import (
    EarlierRows,
    EarlierTrials,
    rows_by_name,
    rows_by_position,
    trials_from_rows,
)
from ppskit._running.user_data.stored_trials import StoredTrials
from ppskit._running.user_data.tables import declared_names, is_path, labelled_rows

Evaluated = Result | Population | PathLike | Iterable[Mapping[str, Any]] | Any
"""What the argument `evaluated` accepts. `Any` stands for the tables of other libraries."""

# If the descriptions of two problems agree in these entries, their X, F, G and H have the same meaning.
_COLUMN_FIELDS = ("variables", "lower", "upper", "integers", "variable_names", "objective_names", "constraint_names")


def earlier_trials(problem: Problem, given: Any) -> EarlierTrials:
    """Returns the usable points, each once, with negative ids. A warning names the rows that cannot be used."""
    layout = problem.search_space.layout
    no_trials = Trials(Population.from_table(np.empty((0, layout.width)), layout), range(0))
    if given is None:
        return EarlierTrials(no_trials, no_trials)

    name = str(given) if is_path(given) else "evaluated"
    has_several_sources = _is_list_of_sources(given)
    sources = given if has_several_sources else [given]
    blocks = [no_trials]
    rows: EarlierRows = {}
    for index, source in enumerate(sources):
        source = _opened_if_stored(source)
        if isinstance(source, StoredTrials) and _has_same_columns(problem, source):
            blocks.append(source.trials)
            # Only its trials outside the bounds are left, which are read by name like any others.
            source = source._replace(trials=no_trials)
        if has_several_sources:
            source_name = f"evaluated[{index}]"
            for location, row in _rows_of(problem, source, source_name).items():
                rows[f"{location} of {source_name}"] = row
        else:
            rows = _rows_of(problem, source, name)
    has_trials = any(len(block) > 0 for block in blocks)
    from_rows = trials_from_rows(problem, rows, name, needs_usable_row=not has_trials)
    inside = Trials.join([*blocks, from_rows.inside])
    return EarlierTrials(_finished(problem, inside), _finished(problem, from_rows.outside))


def _finished(problem: Problem, trials: Trials) -> Trials:
    """Returns each trial once, with its violation and a negative id."""
    trials = _without_repeats(trials)
    points = problem._with_violations(trials.points.table)
    return attrs.evolve(trials, points=points, ids=range(-len(trials), 0))


def _is_list_of_sources(given: Any) -> bool:
    """Returns whether this is a list of sources, and not a list of records that is itself one source."""
    if not isinstance(given, list | tuple) or len(given) == 0:
        return False
    return all(is_path(item) or isinstance(item, Result | Population) or has_columns(item) for item in given)


def _opened_if_stored(source: Any) -> Any:
    """Returns the `StoredTrials` of a result or a checkpoint. Any other source is returned as it is."""
    if is_path(source):
        kind = container.kind_of(source)
        if kind == "checkpoint":
            return StoredTrials.of_checkpoint(source)
        if kind == "result":
            return StoredTrials.of_result(Result.load(source))
    if isinstance(source, Result):
        return StoredTrials.of_result(source)
    return source


def _has_same_columns(problem: Problem, stored: StoredTrials) -> bool:
    """Returns whether the stored trials fit the problem, so that they need not be read again by name."""
    if problem._cheap is not None:  # The cheap outputs are computed again, since that function may have changed.
        return False
    described = describe_problem(problem)
    return all(described.get(field) == stored.problem.get(field) for field in _COLUMN_FIELDS)


def _rows_of(problem: Problem, source: Any, source_name: str) -> EarlierRows:
    """Splits one source into rows. It is read by name if it has labels, and otherwise by position."""
    if isinstance(source, StoredTrials):
        records = source.records()
        return rows_by_name(problem, {f"record {i}": record for i, record in enumerate(records)}, source_name)
    if isinstance(source, Population):
        if source.layout != problem.search_space.layout:
            sizes = [array.shape[1] for array in (source.X, source.F, source.G, source.H)]
            raise InputError(f"evaluated has {sizes} columns in X, F, G and H, which do not fit {problem!r}")
        return rows_by_position(problem, source.table[:, : source.layout.end])

    names = declared_names(problem)
    labelled = labelled_rows(problem, source, names)
    if labelled is not None:
        return rows_by_name(problem, labelled, source_name)
    if is_path(source):
        if problem._named:
            raise InputError(f"{source} needs a header that names {brief(list(dict.fromkeys(names)))}")
        return rows_by_position(problem, read_points(source, columns=names))
    if isinstance(source, np.ndarray):
        return rows_by_position(problem, as_numbers("evaluated", source))
    kinds = "records, a table, a CSV file, a workbook, a Result, a checkpoint or a Population"
    raise InputError(f"evaluated must be {kinds}, not {brief(source)}")


def _without_repeats(trials: Trials) -> Trials:
    """Keeps only the first of the trials that have the same X, F, G and H."""
    numbers = trials.points.table[:, : trials.points.layout.end]
    first_rows: dict[bytes, int] = {}
    for row, key in enumerate(row_bytes(numbers)):
        first_rows.setdefault(key, row)
    return trials[np.array(list(first_rows.values()), dtype=np.int64)]
