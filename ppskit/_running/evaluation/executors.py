"""What ppskit needs to know about the user's executor: whether it can be used, and how many tasks to give it.

The argument `workers` may be a number, any `concurrent.futures.Executor`, or a client of Dask, a library that runs
tasks on a cluster. A *task* is one call of `Executor.submit`, and a *slot* is room for one task.

The `Executor` interface does not say how many workers there are. So this file reads private attributes of the usual
executors: `_max_workers` of Python's pools, and `_client` of Dask's. For any other executor, it gives more and more
tasks, and sees how many of them start.
"""

import math
import os
import time
from collections.abc import Collection
from concurrent.futures import Executor, Future
from typing import Any

from ppskit._basics.errors import InputError
from ppskit._basics.limits import MAX_WORKERS, check_limit
from ppskit._basics.settings import Count, conform
from ppskit._running.evaluation.packing import PYTHON, check_same_python

# The workers are counted at most this often, since for a cluster that takes a call to its scheduler.
# Chosen by judgement.
_RECOUNT_SECONDS = 0.5
# Dask gets this many waiting tasks for each worker, so that an adaptive cluster grows. Chosen by judgement.
_QUEUED_TASKS_PER_WORKER = 0.25


def checked_workers(workers: Any) -> int | Executor:
    """Checks the argument `workers`, and returns it as a number of processes or as an executor."""
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    if isinstance(workers, Executor):
        _check_python_of_dask_workers(workers)
        return workers
    count: int = conform("workers (a number, or a concurrent.futures.Executor)", Count, workers)
    check_limit("workers", count, MAX_WORKERS)
    return count


def checked_timeout(timeout: Any) -> float | None:
    """Checks the argument `timeout`, and returns it as seconds, or as None if there is no timeout."""
    seconds: float | None = conform("timeout", float | None, timeout)
    if seconds is not None and not seconds > 0:
        raise InputError(f"timeout must be a number of seconds above 0, not {timeout!r}")
    return seconds


def capacity(executor: Executor, guess: int) -> int:
    """Returns how many tasks the executor can run at once, or `guess` if it does not say."""
    dask_client = getattr(executor, "_client", None)
    if dask_client:
        return int(sum(dask_client.nthreads().values()))
    max_workers = getattr(executor, "_max_workers", None)
    if max_workers:
        return int(max_workers)
    return guess


def is_adaptive(executor: Executor) -> bool:
    """Returns whether it is a Dask cluster that this process scales by the number of waiting tasks."""
    dask_client = getattr(executor, "_client", None)
    cluster = getattr(dask_client, "cluster", None)
    return getattr(cluster, "_adaptive", None) is not None


class TaskSlots:
    """Says how many tasks to give an executor at once.

    Usually that is one for each worker. No task then waits in a queue, so the points of a worker that dies are among
    those that are running.

    Attributes:
        may_queue: True for Dask, since an adaptive cluster grows only while tasks are waiting.
    """

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._n_workers = 0
        self._counted_at = -math.inf
        self.may_queue = hasattr(executor, "_client")

    @property
    def is_worker_count_known(self) -> bool:
        """Whether the executor has said how many workers it has."""
        return self._n_workers > 0

    def workers_for_batch(self, vectorized: bool) -> int:
        """Returns the number of workers among which a batch is shared. It guesses if the executor does not say."""
        n_workers = self._count_workers()
        if n_workers:
            return n_workers
        if vectorized:  # a guess that is too high would split the batch into needlessly small calls
            return _count_cores()
        return MAX_WORKERS

    def tasks_to_keep_busy(self, submitted: Collection[Future[Any]]) -> int:
        """Returns how many tasks should be under way in an asynchronous run, which makes each only when needed."""
        n_workers = self._count_workers()
        if self.may_queue:
            n_queued = math.ceil(n_workers * _QUEUED_TASKS_PER_WORKER)
            return max(1, n_workers + n_queued)  # a cluster without workers needs a task before it starts one
        if n_workers:
            return n_workers

        # The executor does not say, so it gets twice as many tasks for as long as it starts them all.
        n_running = sum(future.running() for future in submitted)
        has_started_all = n_running == len(submitted)
        wanted = 2 * n_running if has_started_all else n_running + 1
        return min(max(wanted, _count_cores()), MAX_WORKERS)

    def _count_workers(self) -> int:
        """Returns how many workers there are, or 0 if the executor does not say."""
        if not self._n_workers or time.monotonic() >= self._counted_at + _RECOUNT_SECONDS:
            self._n_workers = capacity(self._executor, guess=0)
            self._counted_at = time.monotonic()
        return self._n_workers


def _count_cores() -> int:
    return os.cpu_count() or 1


def _check_python_of_dask_workers(executor: Any) -> None:
    """Raises if a Dask worker runs another version of Python.

    A worker that joins later is not checked here. It refuses its first task with the same message.
    """
    python_of_worker = {}
    try:
        for address, versions in executor._client.get_versions()["workers"].items():
            major_and_minor = versions["host"]["python"].split(".")[:2]
            python_of_worker[address] = ".".join(major_and_minor)
    except Exception:  # it is not Dask, or it is out of reach, which the first task will show
        return
    for address, python in python_of_worker.items():
        check_same_python(PYTHON, python, f"the Dask worker at {address}")
