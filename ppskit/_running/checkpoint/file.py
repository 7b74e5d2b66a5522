"""Reads and writes a checkpoint file.

The file holds the whole state of a run at one moment. After that comes a *journal*, a list of the *events* since
then, such as "these values have arrived". Writing the state takes longer as the run grows, but adding to the journal
always takes the same time. So a run queues each event in memory, and can later either append the queued events or
replace the whole file.

Two runs may have the same file open. Each remembers the file's *stamp*, which changes with every write. From the stamp,
a run knows when the other has written, and it refuses to undo the other's work.
"""

import math
from collections.abc import Sequence
from typing import Any

from ppskit._basics.errors import FileError
from ppskit._compat.migrations import current_checkpoint
from ppskit._files import container
from ppskit._files.atomic import PathLike, remove_drafts
from ppskit._running.checkpoint import journal
from ppskit._running.checkpoint.journal import Asked, Event
from ppskit._running.checkpoint.saved_run import SavedRun, are_same_run

# The cost of writing events is estimated by counting the numbers in them.
# A rough figure for the time that it takes to write one number into the journal.
_SECONDS_PER_NUMBER = 1e-6
# A rough figure for the numbers in one event, apart from its points.
_NUMBERS_PER_EVENT = 10
# The events of quick evaluations collect in memory. Beyond this many numbers they are dropped, and the next write
# is of the whole state instead. Chosen by judgement.
_MAX_UNSAVED_NUMBERS = 200_000
# A journal is long once it has this share of the state's size, since it takes far longer to read. Chosen by judgement.
_LONG_JOURNAL_SHARE = 1 / 8


class Checkpoint:
    """One run's access to a checkpoint file.

    Attributes:
        needs_state: Whether the journal cannot tell all that has happened, so the next write must be of the state.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = path
        self.needs_state = True
        self._stamp = container.NO_FILE  # of the file when this run last read or wrote it
        self._state_bytes = 0
        self._unsaved_events: list[Event] = []
        self._n_unsaved_numbers = 0
        self._has_written_state = False

    @property
    def is_changed_by_another_run(self) -> bool:
        """Whether another run has written the file since this one read or wrote it. A deleted file does not count."""
        return container.stamp(self.path) not in (self._stamp, container.NO_FILE)

    @property
    def is_journal_long(self) -> bool:
        """Whether it is time to write the state anew, so that the file stays quick to open."""
        journal_bytes = self._stamp.size - self._state_bytes
        return journal_bytes > _LONG_JOURNAL_SHARE * self._state_bytes

    @property
    def can_append(self) -> bool:
        """Whether adding the queued events to the journal would bring the file up to date."""
        return not self.needs_state and container.stamp(self.path) == self._stamp

    @property
    def seconds_to_write(self) -> float:
        """About how long it would take to bring the file up to date."""
        if self.needs_state:
            return _SECONDS_PER_NUMBER * _MAX_UNSAVED_NUMBERS
        return _SECONDS_PER_NUMBER * self._n_unsaved_numbers

    def read(self) -> SavedRun:
        """Returns what the file holds. A file of an earlier release is converted to the current format."""
        file = container.read(self.path, "checkpoint")
        self._stamp = file.stamp
        if file.journal_start is None:  # the file has a format without a journal
            self._state_bytes = 0
            self.needs_state = True
        else:
            self._state_bytes = file.journal_start
            self.needs_state = False
        try:
            content = current_checkpoint(file.content)
            seconds = file.records[-1]["clock"] if file.records else content["seconds"]
            return SavedRun(content, journal.decode(file.records), seconds)
        except (KeyError, TypeError, AttributeError) as error:
            raise damaged(self.path, error) from None

    def queue_event(self, event: Event) -> None:
        """Keeps an event in memory for the next `append`. That takes almost no time."""
        if type(event) is Asked and self._n_unsaved_numbers > _MAX_UNSAVED_NUMBERS:
            self.needs_state = True
            self._forget_events()
        if self.needs_state:
            return
        self._unsaved_events.append(event)
        self._n_unsaved_numbers += _NUMBERS_PER_EVENT
        if type(event) is Asked:
            self._n_unsaved_numbers += event.X.size

    def append(self, clock: float, *, planned: Sequence[Event] = (), durable: bool = True) -> None:
        """Adds the queued events to the journal, as one record.

        Args:
            clock: The run's seconds at this moment.
            planned: Further events, which the run will carry out right after this call.
            durable: Whether to wait until the record is on the disk itself, where a power cut cannot lose it.
        """
        if not self._unsaved_events and not planned:
            return
        record = journal.encode([*self._unsaved_events, *planned], clock)
        try:
            container.append(self.path, record, durable=durable)
        except FileError:
            self.needs_state = True  # a part of the record may be in the file
            raise
        finally:
            self._stamp = container.stamp(self.path)
            self._forget_events()

    def write_state(self, content: dict[str, Any]) -> None:
        """Replaces the file with this state and an empty journal, unless that would undo another run's work."""
        if self.is_changed_by_another_run:
            theirs = Checkpoint(self.path).read()
            ours = SavedRun(content, events=[], seconds=0.0)
            if not are_same_run(theirs, ours):
                raise self.conflict_error()
        container.save(self.path, "checkpoint", content, with_journal=True)
        self._stamp = container.stamp(self.path)
        self._state_bytes = self._stamp.size
        self.needs_state = False
        self._forget_events()

        # A killed run may have left a temporary file behind. That is not removed on opening, because someone who only
        # reads the checkpoint must not disturb a run that is writing it.
        if not self._has_written_state:
            self._has_written_state = True
            remove_drafts(self.path)

    def conflict_error(self) -> FileError:
        """Returns the error for a file that another run has written."""
        return FileError(f"{self.path} has been written by another run since this one saw it; open it anew to go on")

    def _forget_events(self) -> None:
        self._unsaved_events = []
        self._n_unsaved_numbers = 0


def saved_seconds(path: PathLike) -> float | None:
    """Returns the time that a checkpoint's run may take in all, if the clock paces it and the file says so."""
    content = Checkpoint(path).read().content
    deadline: float = content["deadline"]
    if content["paced_by"] == "seconds" and deadline < math.inf:
        return deadline
    return None


def damaged(path: PathLike, error: Exception) -> FileError:
    """Returns the error for a checkpoint whose content is not as expected. `error` is what reading it has raised."""
    return FileError(f"{path} is a damaged ppskit checkpoint ({error!r})")
