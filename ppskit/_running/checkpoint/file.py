"""A checkpoint file: the whole state of a run at one moment, and then a journal of what has happened since.

Writing the state takes longer as the table of trials grows. Adding to the journal always takes the same time.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.errors import FileError
from ppskit._compat.migrations import current_checkpoint
from ppskit._core.population import Population
from ppskit._core.problem.outputs import Answer, WithOutputs
from ppskit._core.trials import Trials
from ppskit._files import container
from ppskit._files.atomic import PathLike, remove_drafts
from ppskit._running.checkpoint import journal
from ppskit._running.checkpoint.journal import Asked, Cancelled, Event

# Quick evaluations are left to the next writing of the state, once this many numbers wait for the journal.
_MOST_UNSAVED_NUMBERS = 200_000
_NUMBERS_AN_EVENT = 10
_SECONDS_A_NUMBER = 1e-6  # what it takes to write one into the journal
_LONGEST_JOURNAL = 1 / 8  # as a share of the state's size; reading a journal takes far longer than reading a state


class Saved(NamedTuple):
    """What a checkpoint file holds."""

    content: dict[str, Any]
    events: list[Event]
    seconds: float  # the run's clock at the last write


class Checkpoint:
    """One run's use of a checkpoint file.

    Attributes:
        needs_state: Whether the journal cannot tell all that has happened, so the next write must be of the state.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = path
        self.needs_state = True
        self._stamp = container.NO_FILE
        self._state_size = 0
        self._unsaved: list[Event] = []
        self._unsaved_numbers = 0
        self._has_written = False

    @property
    def is_as_last_seen(self) -> bool:
        """False if another run has written the file since this one read or wrote it."""
        return container.stamp(self.path) in (self._stamp, container.NO_FILE)

    @property
    def is_journal_long(self) -> bool:
        return self._stamp.size - self._state_size > _LONGEST_JOURNAL * self._state_size

    @property
    def can_append(self) -> bool:
        return not self.needs_state and container.stamp(self.path) == self._stamp

    @property
    def backlog_seconds(self) -> float:
        """About how long it would take to write the events that are not on disk yet."""
        return _SECONDS_A_NUMBER * (_MOST_UNSAVED_NUMBERS if self.needs_state else self._unsaved_numbers)

    def read(self) -> Saved:
        file = container.read(self.path, "checkpoint")
        self._stamp = file.stamp
        self._state_size = file.journal_start or 0
        self.needs_state = file.journal_start is None
        try:
            content = current_checkpoint(file.content)
            seconds = file.records[-1]["clock"] if file.records else content["seconds"]
            return Saved(content, journal.decode(file.records), seconds)
        except (KeyError, TypeError, AttributeError) as error:
            raise damaged(self.path, error) from None

    def note(self, event: Event) -> None:
        """Keeps an event for the next `append`. That costs next to nothing."""
        if type(event) is Asked and self._unsaved_numbers > _MOST_UNSAVED_NUMBERS:
            self.needs_state = True
            self._clear()
        if not self.needs_state:
            self._unsaved.append(event)
            self._unsaved_numbers += _NUMBERS_AN_EVENT + (event.X.size if type(event) is Asked else 0)

    def append(self, clock: float, *, planned: Sequence[Event] = (), durable: bool = True) -> None:
        """Writes the noted events as one record, with those that are `planned` to happen next."""
        if not self._unsaved and not planned:
            return
        record = journal.encode([*self._unsaved, *planned], clock)
        try:
            container.append(self.path, record, durable=durable)
        except FileError:
            self.needs_state = True  # a part of the record may be in the file
            raise
        finally:
            self._stamp = container.stamp(self.path)
            self._clear()

    def write_state(self, content: dict[str, Any]) -> None:
        """Replaces the file, unless that would undo what another run has written into it."""
        if not self.is_as_last_seen and _essence(Checkpoint(self.path).read()) != _essence(Saved(content, [], 0)):
            raise self.overtaken()
        container.save(self.path, "checkpoint", content, with_journal=True)
        self._stamp = container.stamp(self.path)
        self._state_size = self._stamp.size
        self.needs_state = False
        self._clear()
        if not self._has_written:  # not on opening: someone who only looks must not disturb a run that is writing
            self._has_written = True
            remove_drafts(self.path)

    def overtaken(self) -> FileError:
        return FileError(f"{self.path} has been written by another run since this one saw it; open it anew to go on")

    def _clear(self) -> None:
        self._unsaved = []
        self._unsaved_numbers = 0


def saved_seconds(path: PathLike) -> float | None:
    """Returns the time that a checkpoint's run may take in all, if the clock paces it and the file says so."""
    content = Checkpoint(path).read().content
    is_known = content["paced_by"] == "seconds" and content["deadline"] < math.inf
    return content["deadline"] if is_known else None


def damaged(path: PathLike, error: Exception) -> FileError:
    return FileError(f"{path} is a damaged ppskit checkpoint ({error!r})")


def trials_outside_table(saved: Saved) -> Iterator[Trials]:
    """Yields the finished trials of the batches that were under way, and those of the journal."""
    layout = saved.content["state"]["population"].layout
    tolerance = saved.content["problem"]["equality_tolerance"]
    points, answers = _open_trials(saved)
    for trial, answer in answers.items():
        row = np.empty((1, layout.end))
        row[0, : layout.f] = points[trial]
        row[0, layout.f :] = answer.values
        yield Trials(
            points=Population(*np.hsplit(row, layout[:3]), equality_tolerance=tolerance),
            ids=range(trial, trial + 1),
            outputs=[getattr(answer.values, "outputs", None)],
            errors=[answer.error],
        )


def _open_trials(saved: Saved) -> tuple[dict[int, Any], dict[int, Answer]]:
    """Returns the points that were handed out and are not in the table, and the answers for those that have one."""
    points = {}
    answers = {}
    for batch in saved.content["state"]["batches"]:
        known = set(batch["known"])
        for row in set(range(len(batch["sent_at"]))).difference(batch["cancelled"]):
            trial = batch["first_id"] + row
            points[trial] = batch["X"][row]
            if row in known:
                values = WithOutputs(batch["values"][row])
                values.outputs = batch["outputs"][row]
                answers[trial] = Answer(trial, values, math.nan, batch["errors"][row])
    for event in saved.events:
        if isinstance(event, Asked):
            points.update(zip(event.ids, event.X, strict=True))
        elif isinstance(event, Cancelled):
            for trial in event.ids:
                points.pop(trial, None)
        elif isinstance(event, Answer) and isinstance(event.ids, int) and event.ids in points:
            answers[event.ids] = event
    return points, answers


def _essence(saved: Saved) -> tuple[int, dict[int, bytes]]:
    """Returns the seed, and each trial's point with its values if it has any. Runs that agree in these are one."""
    points, _ = _open_trials(saved)
    rows = {trial: x.tobytes() for trial, x in points.items()}
    for trials in [Trials.from_content(saved.content["trials"]["latest"]), *trials_outside_table(saved)]:
        table = trials.points.table[:, : trials.points.layout.end]
        rows.update(zip(map(int, trials.ids), map(np.ndarray.tobytes, table), strict=True))
    return saved.content["seed"], rows
