"""Spreading a batch over workers. Values are placed by row, so their order of arrival changes nothing."""

import contextlib
import math
import os
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from typing import Any

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError
from ppskit._basics.limits import MAX_WORKERS, check_limit
from ppskit._basics.settings import Count, conform
from ppskit._running.evaluation.evaluator import Evaluator, Rows, Values, name_points
from ppskit._running.evaluation.tasks import Report, follow_parent, pack, work

_TASK_SECONDS = 0.1  # long enough to hide a task's overhead, short enough to share the load
_PATIENCE_SECONDS = 0.2

Running = dict[Future[Report], list[int]]


def checked_workers(workers: Any) -> int | Executor:
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    if isinstance(workers, Executor):
        return workers
    count: int = conform("workers (a number, or a concurrent.futures.Executor)", Count, workers)
    check_limit("workers", count, MAX_WORKERS)
    return count


@contextlib.contextmanager
def local_processes(count: int) -> Iterator[Executor]:
    """Worker processes that leave Ctrl-C to their parent, and do not outlive it."""
    import loky

    executor = loky.ProcessPoolExecutor(count, initializer=follow_parent, initargs=(os.getpid(),))
    try:
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


class Dispatcher:
    """Sends points to an executor, in tasks whose size follows the function's speed."""

    def __init__(self, executor: Executor, evaluator: Evaluator) -> None:
        self._executor, self._vectorized = executor, evaluator.vectorized
        self._parcel = evaluator if isinstance(executor, ThreadPoolExecutor) else pack(evaluator)
        self._seconds_a_point = _TASK_SECONDS

    def evaluate(self, X: Floats, rows: list[int]) -> Iterator[tuple[Rows, Values]]:
        """As `Evaluator.evaluate`. While workers are busy it yields no rows, so that the caller can save or stop."""
        waiting, slots = rows, self._slots()
        running: Running = {}
        try:
            while waiting or running:
                # No task waits in a queue, so the points of a worker that dies are among those running.
                while waiting and len(running) < slots:
                    size = self._task_size(math.ceil(len(rows) / slots), math.ceil(len(waiting) / slots))
                    self._submit(X, waiting[:size], running)
                    waiting = waiting[size:]
                finished, _ = wait(running, _PATIENCE_SECONDS, FIRST_COMPLETED)
                if not finished:
                    yield [], math.nan
                for future in sorted(finished, key=_went_wrong):  # good values are kept before an error ends it all
                    yield from self._collect(X, future, running)
        finally:
            for future in running:
                future.cancel()

    def _submit(self, X: Floats, rows: list[int], running: Running) -> None:
        try:
            running[self._executor.submit(work, self._parcel, X[rows])] = rows
        except RuntimeError as error:  # the executor is broken, or has been shut down
            raise _died(X, list(running.values()) or [rows], error) from error

    def _collect(self, X: Floats, future: Future[Report], running: Running) -> Iterator[tuple[Rows, Values]]:
        try:
            report = future.result()
        except (Exception, SystemExit) as error:
            suspects = list(running.values()) if isinstance(error, BrokenExecutor) else [running[future]]
            raise _died(X, suspects, error) from error
        rows = running.pop(future)
        self._seconds_a_point = report.seconds / len(rows)
        yield rows[: len(report.values)], report.values
        if report.error is not None:
            report.raise_error()

    def _task_size(self, even_share: int, share_of_rest: int) -> int:
        affordable = int(_TASK_SECONDS / max(self._seconds_a_point, 1e-9))
        if self._vectorized or affordable >= even_share:
            return even_share
        return max(1, min(affordable, share_of_rest // 2))  # smaller towards the end, so all finish together

    def _slots(self) -> int:
        """How many tasks can run at once. The Executor interface does not say, but the usual ones tell."""
        if client := getattr(self._executor, "_client", None):
            return max(1, sum(client.nthreads().values()))
        guess = (os.cpu_count() or 1) if self._vectorized else MAX_WORKERS
        return int(getattr(self._executor, "_max_workers", None) or guess)


def _went_wrong(future: Future[Report]) -> bool:
    return future.cancelled() or future.exception() is not None or future.result().error is not None


def _died(X: Floats, tasks: list[list[int]], error: BaseException) -> EvaluationError:
    points = X[[row for rows in tasks for row in rows]]
    cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
    message = f"a worker died or could not run, while evaluating {name_points(points)}\n  ({cause})"
    return EvaluationError(message, points)
