"""Spreading trials over workers. Each answer names its trials, so the order of arrival changes nothing."""

import collections
import functools
import math
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError
from ppskit._core.problem.outputs import Answer
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.executors import Slots
from ppskit._running.evaluation.packing import Packer
from ppskit._running.evaluation.processes import LocalProcesses, WorkerLostError
from ppskit._running.evaluation.tasks import Report, work, work_in_own_process, work_watched
from ppskit.variables._encoding import name_points

SLOW_SECONDS = 0.002  # an evaluation that takes this long is worth a task, and a write to the disk, of its own
_TASK_SECONDS = 0.1  # long enough to hide a task's overhead, short enough to share the load
_PATIENCE_SECONDS = 0.2
_DASK_OVERHEAD_SECONDS = 0.01  # for each task

Supply = Callable[[int], tuple[list[int], Floats]]
"""Gives the ids and the points of up to so many new trials. It may give none now, and more later."""


class _Task(NamedTuple):
    ids: list[int]
    X: Floats
    submitted_at: float


class Dispatcher:
    """Sends trials to an executor, in tasks whose size follows the function's speed.

    While the workers are busy, its two generators yield None now and then, so that the caller can save or stop.

    Attributes:
        waited_seconds: How long `evaluate` has taken in all, over batches of slow evaluations.
        idle_seconds: The part of that time for which the average worker had no task.
    """

    def __init__(self, executor: Executor, evaluator: Evaluator, timeout: float | None = None) -> None:
        self._executor = executor
        self._evaluator = evaluator
        self._work = _work_for(executor, timeout)
        stays_here = isinstance(executor, ThreadPoolExecutor) and timeout is None
        self._parcel = evaluator if stays_here else _pack(evaluator)
        self._slots = Slots(executor)
        self._running: dict[Future[Report], _Task] = {}
        self._left_over: collections.deque[tuple[list[int], Floats]] = collections.deque()  # by workers that died
        self._recent_points = 0.0
        self._recent_seconds = 0.0
        self._task_seconds = 0.0
        self.waited_seconds = 0.0
        self.idle_seconds = 0.0

    def evaluate(self, ids: list[int], X: Floats) -> Generator[Answer | None, None, None]:
        """Evaluates a batch, and ends when its last point is known."""
        workers = self._slots.for_batch(self._evaluator.vectorized)
        even_share = math.ceil(len(ids) / workers)
        start = 0

        def next_task() -> tuple[list[int], Floats]:
            nonlocal start
            size = self._affordable_size()
            if self._evaluator.vectorized or size >= even_share:
                size = even_share
            else:  # smaller towards the end, so that all workers finish together
                size = max(1, min(size, math.ceil((len(ids) - start) / workers) // 2))
            own = slice(start, start + size)
            start += size
            return ids[own], X[own]

        began = time.perf_counter()
        self._task_seconds = 0.0
        yield from self._stream(next_task, lambda: len(ids) if self._slots.may_queue else workers)
        if self._slots.is_known and self._is_slow:
            waited = time.perf_counter() - began
            self.waited_seconds += waited
            self.idle_seconds += max(0.0, waited - self._task_seconds / workers)

    def keep_busy(self, supply: Supply, most_under_way: int) -> Generator[Answer | None, None, None]:
        """Gives each free worker new trials, and ends when there are none and all are known.

        Args:
            most_under_way: Quick evaluations share a task only as far as this many are under way at once.
        """
        slots = 1

        def count_slots() -> int:
            nonlocal slots
            slots = self._slots.for_stream(self._running)
            return slots

        def next_task() -> tuple[list[int], Floats]:
            return supply(max(1, min(self._affordable_size(), most_under_way // slots)))

        yield from self._stream(next_task, count_slots)

    def _stream(
        self, next_task: Callable[[], tuple[list[int], Floats]], count_slots: Callable[[], int]
    ) -> Generator[Answer | None, None, None]:
        running = self._running
        try:
            while True:
                slots = count_slots()
                while len(running) < slots:
                    ids, X = self._left_over.popleft() if self._left_over else next_task()
                    if not ids:
                        break
                    self._submit(ids, X)
                if not running:
                    return
                finished, _ = wait(running, _PATIENCE_SECONDS, FIRST_COMPLETED)
                if not finished:
                    yield None
                for future in sorted(finished, key=_went_wrong):  # good values are kept before an error ends it all
                    yield from self._collect(future)
        finally:
            for future in running:
                future.cancel()
            running.clear()
            self._left_over.clear()

    def _submit(self, ids: list[int], X: Floats) -> None:
        task = _Task(ids, X, time.perf_counter())
        try:
            self._running[self._executor.submit(self._work, self._parcel, ids, X)] = task
        except RuntimeError as error:  # the executor is broken, or has been shut down
            raise self._died(list(self._running.values()) or [task], error) from error

    def _collect(self, future: Future[Report]) -> Iterator[Answer]:
        task = self._running.pop(future)
        seconds = time.perf_counter() - task.submitted_at
        try:
            report = future.result()
        except (Exception, SystemExit) as error:
            if not isinstance(error, WorkerLostError) or not error.notes:  # no point is known to be at fault
                is_shared = isinstance(error, BrokenExecutor) or self._slots.may_queue  # Dask blames queued tasks too
                others = self._running.values() if is_shared else []
                raise self._died([task, *others], error) from error
            self._task_seconds += seconds
            yield from self._salvage(task, seconds, error)
            return
        if self._slots.may_queue:  # the time in the queue is not a worker's
            seconds = min(seconds, report.seconds + _DASK_OVERHEAD_SECONDS)
        self._task_seconds += seconds
        # A mean over many tasks, since one quick failure says nothing of the next points.
        self._recent_points = 0.9 * self._recent_points + len(task.ids)
        self._recent_seconds = 0.9 * self._recent_seconds + report.seconds
        yield from report.answers
        if report.error is not None:
            report.raise_error()

    def _salvage(self, task: _Task, seconds: float, loss: WorkerLostError) -> Iterator[Answer]:
        """Keeps the values from before the fatal call, and leaves the points after it to another worker."""
        answers = [answer for answer in loss.notes if answer is not None]
        yield from answers
        n_done = sum(answer.n_points for answer in answers)
        ids = task.ids[n_done:]
        X = task.X[n_done:]
        suspects = X if self._evaluator.vectorized else X[:1]
        seconds -= sum(answer.seconds * answer.n_points for answer in answers)
        failure = self._evaluator.failure(ids[0], suspects, seconds, str(loss))
        if len(suspects) > 1:
            self._left_over.extend(([trial], X[row : row + 1]) for row, trial in enumerate(ids))
            return
        yield failure
        if len(ids) > 1:
            self._left_over.append((ids[1:], X[1:]))

    def _died(self, tasks: list[_Task], error: BaseException) -> EvaluationError:
        points = np.concatenate([task.X for task in tasks])
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        where = name_points(points, self._evaluator.encoding)
        return EvaluationError(f"a worker died or could not run, while evaluating {where}\n  ({cause})", points)

    @property
    def _is_slow(self) -> bool:
        return self._recent_seconds >= SLOW_SECONDS * self._recent_points

    def _affordable_size(self) -> int:
        """A slow evaluation gets a task of its own, so that its values come back as soon as it ends."""
        if self._is_slow:
            return 1
        by_time = _TASK_SECONDS * self._recent_points / max(self._recent_seconds, 1e-9)
        return int(min(by_time, self._recent_points))  # no more than the estimate rests on


def _work_for(executor: Executor, timeout: float | None) -> Callable[..., Report]:
    if isinstance(executor, LocalProcesses):
        return functools.partial(work_watched, timeout=timeout or math.inf)
    return work if timeout is None else functools.partial(work_in_own_process, timeout=timeout)


def _pack(evaluator: Evaluator) -> bytes:
    try:
        return Packer.dumps(evaluator)
    except Exception as error:
        raise InputError(f"the problem's function cannot be sent to workers: {error}") from error


def _went_wrong(future: Future[Report]) -> bool:
    return future.cancelled() or future.exception() is not None or future.result().error is not None
