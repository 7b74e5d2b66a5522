"""What has been read from a checkpoint, and the trials that can be found in it without resuming the run.

A *trial* is one evaluation, with an id. Most trials of a checkpoint are in its table of trials. Others are in the
batches of points that were under way when the state was written. The latest are only in the *journal*, the list of
events since that write. This file collects the last two kinds.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population
from ppskit._core.problem.outputs import Answer, WithOutputs
from ppskit._core.trials import Trials
from ppskit._running.checkpoint.journal import Asked, Cancelled, Event


class SavedRun(NamedTuple):
    """What a checkpoint file holds.

    Attributes:
        content: The run's state, under the keys that `run_state.content_of` writes.
        events: What has happened since that state was written.
        seconds: The run's clock at the last write.
    """

    content: dict[str, Any]
    events: list[Event]
    seconds: float


class _OpenTrials(NamedTuple):
    """The trials that were handed out, are not cancelled, and are not in the table. Both dicts are keyed by id."""

    points: dict[int, Floats]
    answers: dict[int, Answer]  # only of the trials that have finished


def trials_outside_table(saved: SavedRun) -> Iterator[Trials]:
    """Yields, one by one, the finished trials of the batches that were under way, and those of the journal."""
    layout = saved.content["state"]["population"].layout
    tolerance = saved.content["problem"]["equality_tolerance"]
    open_trials = _open_trials(saved)
    for trial, answer in open_trials.answers.items():
        row = np.empty((1, layout.end))
        row[0, : layout.f] = open_trials.points[trial]
        row[0, layout.f :] = answer.values
        X, F, G, H = np.hsplit(row, [layout.f, layout.g, layout.h])
        outputs = answer.values.outputs if isinstance(answer.values, WithOutputs) else None
        yield Trials(
            points=Population(X, F, G, H, equality_tolerance=tolerance),
            ids=range(trial, trial + 1),
            outputs=[outputs],
            errors=[answer.error],
        )


def are_same_run(first: SavedRun, second: SavedRun) -> bool:
    """Returns whether two runs have the same seed, and the same trials with the same values."""
    if first.content["seed"] != second.content["seed"]:
        return False
    return _trials_as_bytes(first) == _trials_as_bytes(second)


def _trials_as_bytes(saved: SavedRun) -> dict[int, bytes]:
    """Returns each trial's point by id, with its values if it has any. As bytes, NaN compares equal to NaN."""
    rows = {trial: x.tobytes() for trial, x in _open_trials(saved).points.items()}
    in_table = Trials.from_content(saved.content["trials"]["latest"])
    for trials in [in_table, *trials_outside_table(saved)]:
        table = trials.points.table[:, : trials.points.layout.end]
        for trial, row in zip(trials.ids, table, strict=True):
            rows[int(trial)] = row.tobytes()
    return rows


def _open_trials(saved: SavedRun) -> _OpenTrials:
    """Collects the trials of the batches that were under way, and then follows the journal."""
    points = {}
    answers = {}
    for batch in saved.content["state"]["batches"]:
        known_rows = set(batch["known"])
        sent_rows = set(range(len(batch["sent_at"])))
        for row in sent_rows.difference(batch["cancelled"]):
            trial = batch["first_id"] + row
            points[trial] = batch["X"][row]
            if row in known_rows:
                values = WithOutputs(batch["values"][row])
                values.outputs = batch["outputs"][row]
                answers[trial] = Answer(trial, values, seconds=math.nan, error=batch["errors"][row])

    for event in saved.events:
        if isinstance(event, Asked):
            points.update(zip(event.ids, event.X, strict=True))
        elif isinstance(event, Cancelled):
            for trial in event.ids:
                points.pop(trial, None)
        elif isinstance(event, Answer) and isinstance(event.ids, int) and event.ids in points:
            answers[event.ids] = event
    return _OpenTrials(points, answers)
