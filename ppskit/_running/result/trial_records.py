"""Trials in their owner's words, each with its id, its status, its error and its duration."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._core.problem.outputs import Reader
from ppskit._core.trials import Trials
from ppskit._files.atomic import PathLike
from ppskit._files.spreadsheets import write_csv
from ppskit._running.result import columns
from ppskit.variables._encoding import Encoding

OWN_COLUMNS = ("trial", "status", "error", "seconds")
_STATUSES = ("feasible", "infeasible", "failed")


def records_of(trials: Trials, reader: Reader, problem: columns.Described, encoding: Encoding) -> list[dict[str, Any]]:
    """Returns each trial's variables and outputs, with the four entries that only a trial has."""
    points = trials.points
    outputs = reader.completed(points, trials.outputs or [None] * len(trials))
    records = columns.as_records(points, outputs, problem, encoding)
    statuses = np.select([points.failed, points.feasible], ["failed", "feasible"], "infeasible").tolist()
    ids = np.asarray(trials.ids).tolist()
    seconds = np.broadcast_to(trials.seconds, len(trials)).tolist()
    errors = list(trials.errors or [None] * len(trials))
    names = problem["objective_names"] + problem["constraint_names"]
    for row in np.flatnonzero(points.failed):
        errors[row] = errors[row] or _why_failed(points.table[row, points.layout.f : points.layout.end], names)
    return [
        {"trial": trial, "status": status, **_renamed(record, encoding), "error": error, "seconds": duration}
        for trial, status, record, error, duration in zip(ids, statuses, records, errors, seconds, strict=True)
    ]


def is_trial(row: Mapping[str, Any]) -> bool:
    """Whether the row comes from a table of trials."""
    status = row.get("status")
    return "trial" in row and isinstance(status, str) and status in _STATUSES


def without_status(row: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the user's own entries of a trial, under their own names."""
    own = {name: value for name, value in row.items() if name not in OWN_COLUMNS}
    for name in OWN_COLUMNS:
        for label in (f"{name} (variable)", f"{name} (output)"):
            if label in own and name not in own:
                own[name] = own.pop(label)
    return own


def write(path: PathLike, records: Sequence[dict[str, Any]], problem: columns.Described, encoding: Encoding) -> None:
    rows = columns.as_rows(records, encoding)
    declared = _renamed(columns.header_of([], problem, encoding), encoding)
    names = dict.fromkeys(itertools.chain(declared, *rows))
    header = ["trial", "status", *(name for name in names if name not in OWN_COLUMNS), "error", "seconds"]
    write_csv(path, header, (list(map(row.get, header)) for row in rows))


def _renamed(record: dict[str, Any], encoding: Encoding) -> dict[str, Any]:
    if record.keys().isdisjoint(OWN_COLUMNS):
        return record
    labels = {name: f"{name} ({'variable' if name in encoding.variables else 'output'})" for name in OWN_COLUMNS}
    return {labels.get(name, name): value for name, value in record.items()}


def _why_failed(values: np.ndarray, names: Sequence[str]) -> str:
    if np.isnan(values).all():
        return "the function gave NaN"
    if values[0] == math.inf:  # compiled code writes this for every failure
        return "the function gave NaN or an infinity, or it raised in compiled code"
    place = int(np.argmin(np.isfinite(values)))
    return f"the function gave {'NaN' if math.isnan(values[place]) else 'an infinity'} for {names[place]}"
