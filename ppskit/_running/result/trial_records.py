"""Turns trials into the records of `Result.trials`, and recognises such records when they are read again.

A *trial* is one evaluation. Its *record* is a dict with the variables and outputs of its point, and four more entries:
"trial" (the id), "status", "error" and "seconds". The user may have a variable or an output with one of those names.
It then gets a label such as "status (variable)" or "error (output)", and `users_entries` gives it its name back.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.problem.output_reader import Reader
from ppskit._core.trials import Trials
from ppskit._files.atomic import PathLike
from ppskit._files.spreadsheets import write_csv
from ppskit._running.result import columns
from ppskit._running.result.columns import ProblemDescription, output_label
from ppskit.variables._encoding import Encoding

_TRIAL_COLUMNS = ("trial", "status", "error", "seconds")
_STATUSES = ("feasible", "infeasible", "failed")


def records_of(trials: Trials, reader: Reader, problem: ProblemDescription, encoding: Encoding) -> list[dict[str, Any]]:
    """Returns each trial's variables and outputs, with the four entries that only a trial has."""
    points = trials.points
    outputs = reader.complete_outputs(points, trials.outputs_per_row())
    point_records = columns.as_records(points, outputs, problem, encoding)
    ids = np.asarray(trials.ids).tolist()
    statuses = np.select([points.failed, points.feasible], ["failed", "feasible"], default="infeasible").tolist()
    errors = _errors_of(trials, problem)
    seconds = np.broadcast_to(trials.seconds, len(trials)).tolist()

    records = []
    for row, point_record in enumerate(point_records):
        record = {
            "trial": ids[row],
            "status": statuses[row],
            **_without_name_clashes(point_record, encoding),
            "error": errors[row],
            "seconds": seconds[row],
        }
        records.append(record)
    return records


def write(path: PathLike, records: Sequence[dict[str, Any]], problem: ProblemDescription, encoding: Encoding) -> None:
    """Writes the records of trials to a CSV file. The problem's own columns are there even if no trial is."""
    rows = columns.as_rows(records, encoding)
    all_columns = _without_name_clashes(columns.header_of([], problem, encoding), encoding)
    for row in rows:
        all_columns.update(row)  # only the order of the keys is used
    users_columns = [name for name in all_columns if name not in _TRIAL_COLUMNS]
    header = ["trial", "status", *users_columns, "error", "seconds"]
    lines = (list(map(row.get, header)) for row in rows)
    write_csv(path, header, lines)


def is_trial(row: Mapping[str, Any]) -> bool:
    """Returns whether the row comes from a table of trials."""
    status = row.get("status")
    return "trial" in row and isinstance(status, str) and status in _STATUSES


def users_entries(row: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the variables and outputs in the row of a trial, under the names that the user gave them."""
    entries = {name: value for name, value in row.items() if name not in _TRIAL_COLUMNS}
    for name in _TRIAL_COLUMNS:
        for label in (_variable_label(name), output_label(name)):
            if label in entries and name not in entries:
                entries[name] = entries.pop(label)
    return entries


def _without_name_clashes(record: dict[str, Any], encoding: Encoding) -> dict[str, Any]:
    """Gives another label to each variable or output that is named like one of the four entries of a trial."""
    if record.keys().isdisjoint(_TRIAL_COLUMNS):
        return record
    renamed = {}
    for name, value in record.items():
        if name not in _TRIAL_COLUMNS:
            renamed[name] = value
        elif name in encoding.variables:
            renamed[_variable_label(name)] = value
        else:
            renamed[output_label(name)] = value
    return renamed


def _variable_label(name: str) -> str:
    return f"{name} (variable)"


def _errors_of(trials: Trials, problem: ProblemDescription) -> list[str | None]:
    """Returns the error of each trial. A failed trial that has no stored error gets one from its values."""
    errors: list[str | None] = [None] * len(trials)
    if trials.errors:
        errors = list(trials.errors)
    points = trials.points
    names = problem["objective_names"] + problem["constraint_names"]
    for row in np.flatnonzero(points.failed):
        if not errors[row]:
            values = points.table[row, points.layout.f : points.layout.end]
            errors[row] = _why_failed(values, names)
    return errors


def _why_failed(values: Floats, names: Sequence[str]) -> str:
    """Explains a failure from the objectives and constraints of its point."""
    if np.isnan(values).all():
        return "the function gave NaN"
    if values[0] == math.inf:  # compiled code writes this for every failure
        return "the function gave NaN or an infinity, or it raised in compiled code"
    first_not_finite = int(np.argmin(np.isfinite(values)))
    kind = "NaN" if math.isnan(values[first_not_finite]) else "an infinity"
    return f"the function gave {kind} for {names[first_not_finite]}"
