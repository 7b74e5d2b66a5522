"""Spreads trials over the workers of an executor, and collects their values.

The executor is ppskit's own pool of processes, or the user's. One that needs special care is that of Dask, a library
that runs tasks on a cluster. These words are used here:

- A *trial* is a point to evaluate, with an id. An `Answer` holds the values of one or more trials, with their ids.
- A *task* is one call of `Executor.submit`. It holds one trial if the function is slow, and several if it is quick.
  The worker returns a `TaskReport`, which holds the task's answers, its time, and any error.
- A *slot* is room for one task. There is usually one slot per worker.

The dispatcher fills every slot, waits for any task to finish, and yields that task's answers. With `evaluate`, the
order in which they arrive does not change the run. With `keep_busy` it does, since new trials depend on the answers
so far.

If one of ppskit's own workers crashes or takes longer than the timeout, only the trial at which that happened fails.
The earlier answers of its task are kept, and the later trials go to another worker.
"""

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
from ppskit._core.batch import Points
from ppskit._core.problem.outputs import Answer
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.executors import TaskSlots
from ppskit._running.evaluation.function_speed import FunctionSpeed
from ppskit._running.evaluation.packing import Packer
from ppskit._running.evaluation.processes import LocalProcesses
from ppskit._running.evaluation.tasks import TaskReport, run_task, run_task_in_child_process, run_task_with_progress
from ppskit._running.evaluation.worker_process import WorkerLostError
from ppskit.variables._encoding import name_points

# The longest wait for a task before the caller gets a chance to save or stop. A person hardly notices such a delay.
_WAIT_SECONDS = 0.2
# A rough figure for the time that Dask adds to each task.
_DASK_OVERHEAD_SECONDS = 0.01
# Near the end of a batch, a task gets at most this fraction of one worker's share of the remaining trials. Taking half
# leaves work for the workers that finish first. Chosen by judgement.
_SHARE_PER_TASK = 0.5
# An error message quotes at most this many characters of the executor's own error, which is a few lines.
_MAX_CAUSE_CHARACTERS = 300

NextTrials = Callable[[int], Points]
"""Returns up to the given number of new trials. It may return none now, and more later."""


class _Task(NamedTuple):
    """Trials that have been submitted together."""

    ids: list[int]
    X: Floats
    submitted_at: float


class Dispatcher:
    """Sends trials to an executor, in tasks whose size follows the function's speed.

    `evaluate` and `keep_busy` yield answers. While the workers are busy they also yield None now and then, so that
    the caller can save or stop.

    Attributes:
        waited_seconds: The total time spent in `evaluate`. A batch counts only if the function is slow and the number
            of workers is known.
        idle_seconds: The part of that time for which the average worker had no task.
    """

    def __init__(self, executor: Executor, evaluator: Evaluator, timeout: float | None = None) -> None:
        self._executor = executor
        self._evaluator = evaluator
        self._task_function = _task_function_for(executor, timeout)
        stays_in_this_process = isinstance(executor, ThreadPoolExecutor) and timeout is None
        self._evaluator_to_send = evaluator if stays_in_this_process else _pack(evaluator)
        self._slots = TaskSlots(executor)
        self._speed = FunctionSpeed()
        self._running: dict[Future[TaskReport], _Task] = {}
        self._to_resubmit: collections.deque[Points] = collections.deque()  # left over by workers that died
        self._busy_seconds = 0.0  # of all workers together, in the current batch
        self.waited_seconds = 0.0
        self.idle_seconds = 0.0

    @property
    def n_workers(self) -> int:
        """How many workers there are. If the executor does not say, it is the number of cores."""
        return self._slots.workers_for_batch(vectorized=True)

    def evaluate(self, ids: list[int], X: Floats) -> Generator[Answer | None, None, None]:
        """Yields the answers for one batch, and ends when its last point is known."""
        n_workers = self._slots.workers_for_batch(self._evaluator.vectorized)
        n_submitted = 0

        def count_slots() -> int:
            # Dask gets the whole batch at once, since its cluster grows only while tasks are waiting.
            return len(ids) if self._slots.may_queue else n_workers

        def next_task(_n_slots: int) -> Points:
            nonlocal n_submitted
            size = self._task_size_in_batch(len(ids), len(ids) - n_submitted, n_workers)
            rows = slice(n_submitted, n_submitted + size)
            n_submitted += size
            return Points(ids[rows], X[rows])

        began = time.perf_counter()
        self._busy_seconds = 0.0
        yield from self._run_tasks(next_task, count_slots)
        if self._slots.is_worker_count_known and self._speed.is_slow:
            waited = time.perf_counter() - began
            self.waited_seconds += waited
            self.idle_seconds += max(0.0, waited - self._busy_seconds / n_workers)

    def keep_busy(self, next_trials: NextTrials, max_under_way: int) -> Generator[Answer | None, None, None]:
        """Gives each free worker new trials, and yields the answers. It ends when no trial is left or under way.

        Args:
            max_under_way: A limit on the trials in all tasks together, which keeps the tasks of a quick function
                small. Each slot still gets at least one trial.
        """

        def count_slots() -> int:
            return self._slots.tasks_to_keep_busy(self._running)

        def next_task(n_slots: int) -> Points:
            size = min(self._speed.points_per_task(), max_under_way // n_slots)
            return next_trials(max(1, size))

        yield from self._run_tasks(next_task, count_slots)

    def _task_size_in_batch(self, batch_size: int, n_left: int, n_workers: int) -> int:
        """Returns how many points the next task gets, when `n_left` points of the batch are still to be submitted."""
        even_share = math.ceil(batch_size / n_workers)
        size = self._speed.points_per_task()
        if self._evaluator.vectorized or size >= even_share:
            return even_share
        # Tasks get smaller towards the end of the batch, so that all workers finish together.
        share_of_rest = math.ceil(n_left / n_workers)
        return max(1, min(size, int(_SHARE_PER_TASK * share_of_rest)))

    def _run_tasks(
        self, next_task: Callable[[int], Points], count_slots: Callable[[], int]
    ) -> Generator[Answer | None, None, None]:
        """Submits tasks and yields their answers, until there is no new task and none is running.

        Args:
            next_task: Takes the number of slots, and returns the trials of the next task. There may be none at present.
            count_slots: Returns how many tasks may be under way at once.
        """
        running = self._running
        try:
            while True:
                n_slots = count_slots()
                while len(running) < n_slots:
                    points = self._to_resubmit.popleft() if self._to_resubmit else next_task(n_slots)
                    if not points.ids:
                        break
                    self._submit(points)
                if not running:
                    return
                finished, _ = wait(running, _WAIT_SECONDS, FIRST_COMPLETED)
                if not finished:
                    yield None
                # Failed tasks come last, so that good values are recorded before an error ends the run.
                for future in sorted(finished, key=_has_failed):
                    yield from self._collect(future)
        finally:
            for future in running:
                future.cancel()
            running.clear()
            self._to_resubmit.clear()

    def _submit(self, points: Points) -> None:
        task = _Task(points.ids, points.X, time.perf_counter())
        try:
            future = self._executor.submit(self._task_function, self._evaluator_to_send, task.ids, task.X)
        except RuntimeError as error:  # the executor is broken, or has been shut down
            # The message quotes `error`, which says which of the two it was.
            suspects = list(self._running.values()) if self._running else [task]
            raise self._dead_worker_error(suspects, error) from error
        self._running[future] = task

    def _collect(self, future: Future[TaskReport]) -> Iterator[Answer]:
        """Yields the answers of a finished task, and then raises its error if it has one."""
        task = self._running.pop(future)
        seconds = time.perf_counter() - task.submitted_at
        try:
            report = future.result()
        except (Exception, SystemExit) as error:
            if isinstance(error, WorkerLostError) and error.progress:  # it shows which trial is at fault
                self._busy_seconds += seconds
                yield from self._recover(task, seconds, error)
                return
            suspects = [task]
            # A broken executor fails all its tasks, and Dask also blames those that were only in the queue.
            if isinstance(error, BrokenExecutor) or self._slots.may_queue:
                suspects.extend(self._running.values())
            raise self._dead_worker_error(suspects, error) from error

        if self._slots.may_queue:  # the time in the queue kept no worker busy
            seconds = min(seconds, report.seconds + _DASK_OVERHEAD_SECONDS)
        self._busy_seconds += seconds
        self._speed.add_task(len(task.ids), report.seconds)
        yield from report.answers
        if report.error is not None:
            report.raise_error()

    def _recover(self, task: _Task, seconds: float, loss: WorkerLostError) -> Iterator[Answer]:
        """Handles a task whose worker was lost: keeps its finished trials, fails one, and submits the rest again."""
        # Before each call of the function, the worker has sent the previous answer, or None before the first call.
        answers = [answer for answer in loss.progress if answer is not None]
        yield from answers
        n_done = sum(answer.n_points for answer in answers)
        done_seconds = sum(answer.seconds * answer.n_points for answer in answers)
        # At least one trial is left, because the last answer of a task comes only in its report.
        ids = task.ids[n_done:]
        X = task.X[n_done:]

        # A vectorised function had all the remaining points in the fatal call. A plain one had only the first.
        suspects = X if self._evaluator.vectorized else X[:1]
        self._evaluator.raise_unless_tolerated(suspects, str(loss))
        if len(suspects) > 1:  # each is tried again on its own, to find the one at fault
            for row, trial in enumerate(ids):
                self._to_resubmit.append(Points([trial], X[row : row + 1]))
            return
        yield self._evaluator.fail(ids[0], suspects, seconds - done_seconds, str(loss))
        if len(ids) > 1:
            self._to_resubmit.append(Points(ids[1:], X[1:]))

    def _dead_worker_error(self, suspects: list[_Task], error: BaseException) -> EvaluationError:
        """Returns the error for a worker that died or could not run, at an unknown point of one of these tasks."""
        X = np.concatenate([task.X for task in suspects])
        one_line = " ".join(str(error).split())
        cause = f"{type(error).__name__}: {one_line[:_MAX_CAUSE_CHARACTERS]}"
        where = name_points(X, self._evaluator.encoding)
        return EvaluationError(f"a worker died or could not run, while evaluating {where}\n  ({cause})", X)


def _task_function_for(executor: Executor, timeout: float | None) -> Callable[..., TaskReport]:
    """Returns the function that the executor's workers call for each task."""
    if isinstance(executor, LocalProcesses):
        # ppskit can end its own workers, and they tell it which trial they are at.
        return functools.partial(run_task_with_progress, timeout=math.inf if timeout is None else timeout)
    if timeout is None:
        return run_task
    # The user's workers must not be ended at a timeout, so each hands its task to a child process that can be.
    return functools.partial(run_task_in_child_process, timeout=timeout)


def _pack(evaluator: Evaluator) -> bytes:
    try:
        return Packer.dumps(evaluator)
    except Exception as error:
        raise InputError(f"the problem's function cannot be sent to workers: {error}") from error


def _has_failed(future: Future[TaskReport]) -> bool:
    return future.cancelled() or future.exception() is not None or future.result().error is not None
