"""Spreading a batch over workers. Values are placed by row, so their order of arrival changes nothing."""

import functools
import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError
from ppskit._basics.limits import MAX_WORKERS
from ppskit._running.evaluation.evaluator import Evaluator, Rows, Values
from ppskit._running.evaluation.executors import capacity
from ppskit._running.evaluation.packing import Packer
from ppskit._running.evaluation.processes import LocalProcesses, WorkerLostError
from ppskit._running.evaluation.tasks import Piece, Report, work, work_in_own_process, work_watched
from ppskit.variables._encoding import name_points

_TASK_SECONDS = 0.1  # long enough to hide a task's overhead, short enough to share the load
_PATIENCE_SECONDS = 0.2

Running = dict[Future[Report], list[int]]


class Dispatcher:
    """Sends points to an executor, in tasks whose size follows the function's speed."""

    def __init__(self, executor: Executor, evaluator: Evaluator, timeout: float | None = None) -> None:
        self._executor, self._evaluator = executor, evaluator
        self._work = _work_for(executor, timeout)
        stays_here = isinstance(executor, ThreadPoolExecutor) and timeout is None
        self._parcel = evaluator if stays_here else _pack(evaluator)
        self._seconds_a_point = _TASK_SECONDS

    def evaluate(self, X: Floats, rows: list[int]) -> Iterator[tuple[Rows, Values]]:
        """As `Evaluator.evaluate`. While workers are busy it yields no rows, so that the caller can save or stop."""
        waiting, slots = rows, self._slots()
        again: list[list[int]] = []  # the tasks that lost workers have left
        running: Running = {}
        try:
            while waiting or again or running:
                # No task waits in a queue, so the points of a worker that dies are among those running.
                while again and len(running) < slots:
                    self._submit(X, again.pop(), running)
                while waiting and len(running) < slots:
                    size = self._task_size(math.ceil(len(rows) / slots), math.ceil(len(waiting) / slots))
                    self._submit(X, waiting[:size], running)
                    waiting = waiting[size:]
                finished, _ = wait(running, _PATIENCE_SECONDS, FIRST_COMPLETED)
                if not finished:
                    yield [], math.nan
                for future in sorted(finished, key=_went_wrong):  # good values are kept before an error ends it all
                    yield from self._collect(X, future, running, again)
        finally:
            for future in running:
                future.cancel()

    def _submit(self, X: Floats, rows: list[int], running: Running) -> None:
        try:
            running[self._executor.submit(self._work, self._parcel, X[rows])] = rows
        except RuntimeError as error:  # the executor is broken, or has been shut down
            raise self._died(X, list(running.values()) or [rows], error) from error

    def _collect(self, X: Floats, future: Future[Report], running: Running, again: list[list[int]]) -> Iterator[Piece]:
        try:
            report = future.result()
        except (Exception, SystemExit) as error:
            if not isinstance(error, WorkerLostError) or not error.notes:  # no point is known to be at fault
                suspects = list(running.values()) if isinstance(error, BrokenExecutor) else [running[future]]
                raise self._died(X, suspects, error) from error
            yield from self._salvage(X, running.pop(future), error, again)
            return
        rows = running.pop(future)
        self._seconds_a_point = report.seconds / len(rows)
        yield from _placed(report.pieces, rows)
        if report.error is not None:
            report.raise_error()

    def _salvage(self, X: Floats, rows: list[int], loss: WorkerLostError, again: list[list[int]]) -> Iterator[Piece]:
        """Keep the values from before the fatal call, and leave the points after it to another worker."""
        yield from _placed(loss.notes, rows)
        rest = rows[sum(1 if isinstance(done, int) else len(done) for done, _ in loss.notes) :]
        suspects = rest if self._evaluator.vectorized else rest[:1]
        failed = self._evaluator.failure(X[suspects], str(loss))
        if len(suspects) > 1:
            again.extend([row] for row in suspects)
            return
        yield suspects[0], failed
        if rest[1:]:
            again.append(rest[1:])

    def _died(self, X: Floats, tasks: list[list[int]], error: BaseException) -> EvaluationError:
        points = X[[row for rows in tasks for row in rows]]
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        where = name_points(points, self._evaluator.encoding)
        return EvaluationError(f"a worker died or could not run, while evaluating {where}\n  ({cause})", points)

    def _task_size(self, even_share: int, share_of_rest: int) -> int:
        affordable = int(_TASK_SECONDS / max(self._seconds_a_point, 1e-9))
        if self._evaluator.vectorized or affordable >= even_share:
            return even_share
        return max(1, min(affordable, share_of_rest // 2))  # smaller towards the end, so all finish together

    def _slots(self) -> int:
        guess = (os.cpu_count() or 1) if self._evaluator.vectorized else MAX_WORKERS
        return max(1, capacity(self._executor, guess))


def _work_for(executor: Executor, timeout: float | None) -> Callable[..., Report]:
    if isinstance(executor, LocalProcesses):
        return functools.partial(work_watched, timeout=timeout or math.inf)
    return work if timeout is None else functools.partial(work_in_own_process, timeout=timeout)


def _pack(evaluator: Evaluator) -> bytes:
    try:
        return Packer.dumps(evaluator)
    except Exception as error:
        raise InputError(f"the problem's function cannot be sent to workers: {error}") from error


def _placed(pieces: list[Piece], rows: list[int]) -> Iterator[Piece]:
    for places, values in pieces:
        if places != []:
            yield rows[places] if isinstance(places, int) else [rows[place] for place in places], values


def _went_wrong(future: Future[Report]) -> bool:
    return future.cancelled() or future.exception() is not None or future.result().error is not None
