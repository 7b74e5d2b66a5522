"""Decides when `minimize` writes its checkpoint.

The whole state is written at a regular interval, at the end, and after an error. Between those writes, each slow
evaluation is saved as soon as it finishes. It is added to the *journal*, a list of events at the end of the file.
Quick evaluations wait for the next write, because saving one would take longer than making it again. If the disk
fails, the user is warned and the run goes on.
"""

import contextlib
import math
from collections.abc import Iterator

from ppskit._basics.errors import FileError, warn
from ppskit._core.problem.outputs import Answer
from ppskit._running.evaluation.function_speed import SLOW_POINT_SECONDS
from ppskit._running.run import Run

# A call of a vectorised function is slow if it takes this long, however many points it gets. Chosen by judgement.
_SLOW_CALL_SECONDS = 0.1
# After this many seconds of evaluations, the system is asked to write the journal through to the disk. So a power
# cut loses about this much work at most. Chosen by judgement.
_SECONDS_BETWEEN_SYNCS = 1.0


class Autosave:
    """Writes the checkpoint of a run at the right moments. Without a checkpoint it writes nothing.

    Attributes:
        next_save_at: The time on the run's clock at which `save_state` is next due.
        is_function_slow: Whether the latest evaluations were slow enough to be saved one by one.
    """

    def __init__(self, run: Run, interval_seconds: float) -> None:
        self._run = run
        self._stopwatch = run.pacer.stopwatch
        self._interval_seconds = math.inf if run.checkpoint is None else interval_seconds
        self.next_save_at = self._stopwatch.seconds + self._interval_seconds
        self.is_function_slow = False
        self._unsaved_seconds = 0.0  # spent on slow evaluations that are not in the journal yet
        self._unsynced_seconds = 0.0  # spent on slow evaluations that a power cut could still lose
        self._has_disk_failed = False

    def save_state(self) -> None:
        """Writes the whole state, and starts the next interval."""
        with self._warning_of_disk_errors():
            self._run.save()
        self.next_save_at = self._stopwatch.seconds + self._interval_seconds

    def save_if_slow(self, answer: Answer) -> None:
        """Adds the latest events to the journal, if the evaluation that has just been recorded was slow."""
        call_seconds = answer.seconds * answer.n_points
        self.is_function_slow = answer.seconds >= SLOW_POINT_SECONDS or call_seconds >= _SLOW_CALL_SECONDS
        if not self.is_function_slow or self._has_disk_failed:
            return
        self._unsaved_seconds += call_seconds
        self._unsynced_seconds += call_seconds

        # A quick function is slow now and then, when the machine is busy. So a write waits until the unsaved
        # evaluations have taken longer than the write itself would.
        assert self._run.checkpoint is not None
        if self._unsaved_seconds < self._run.checkpoint.seconds_to_write:
            return
        is_sync_due = self._unsynced_seconds >= _SECONDS_BETWEEN_SYNCS
        with self._warning_of_disk_errors():
            self._run.save_events(durable=is_sync_due)
        self._unsaved_seconds = 0.0
        if is_sync_due:
            self._unsynced_seconds = 0.0

    def save_after_error(self, error: BaseException) -> None:
        """Writes the whole state, and says so in a note on `error`. It never raises, which would hide that error."""
        checkpoint = self._run.checkpoint
        if checkpoint is None:
            return
        try:
            self._run.save()
            error.add_note(f"The run is saved in {checkpoint.path}; the same call resumes it.")
        except Exception as failure:
            error.add_note(f"The checkpoint could not be written: {failure}")

    @contextlib.contextmanager
    def _warning_of_disk_errors(self) -> Iterator[None]:
        """Turns a failed write into a warning. A disk that has filled up is no reason to lose what is in memory."""
        try:
            yield
        except FileError as error:
            self._has_disk_failed = True  # until the next regular write succeeds
            warn(f"{error}; the checkpoint is out of date, but the run is not affected")
        else:
            self._has_disk_failed = False
