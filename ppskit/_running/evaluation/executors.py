"""What ppskit needs to know of an executor, which may be a Dask client's."""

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

_RECOUNT_SECONDS = 0.5  # counting a cluster's workers takes a call to its scheduler


def checked_workers(workers: Any) -> int | Executor:
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    if isinstance(workers, Executor):
        _check_dask_workers(workers)
        return workers
    count: int = conform("workers (a number, or a concurrent.futures.Executor)", Count, workers)
    check_limit("workers", count, MAX_WORKERS)
    return count


def checked_timeout(timeout: Any) -> float | None:
    seconds: float | None = conform("timeout", float | None, timeout)
    if seconds is not None and not seconds > 0:
        raise InputError(f"timeout must be a number of seconds above 0, not {timeout!r}")
    return seconds


def capacity(executor: Executor, guess: int) -> int:
    """How many tasks can run at once. The Executor interface does not say, but the usual ones tell."""
    if client := getattr(executor, "_client", None):
        return int(sum(client.nthreads().values()))
    return int(getattr(executor, "_max_workers", None) or guess)


def is_adaptive(executor: Executor) -> bool:
    """Whether it is a Dask cluster that this process scales by the number of waiting tasks."""
    cluster = getattr(getattr(executor, "_client", None), "cluster", None)
    return getattr(cluster, "_adaptive", None) is not None


class Slots:
    """Says how many tasks to give an executor at once.

    Usually no task waits in a queue, so the points of a worker that dies are among those running.

    Attributes:
        may_queue: True for Dask, since an adaptive cluster grows only while tasks are waiting.
    """

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._capacity = 0
        self._counted_at = -math.inf
        self.may_queue = hasattr(executor, "_client")

    @property
    def is_known(self) -> bool:
        """Whether the executor has said how many workers it has."""
        return self._capacity > 0

    def count(self) -> int:
        """Returns how many workers there are, or 0 if the executor does not say."""
        if not self._capacity or time.monotonic() >= self._counted_at + _RECOUNT_SECONDS:
            self._capacity = capacity(self._executor, guess=0)
            self._counted_at = time.monotonic()
        return self._capacity

    def for_batch(self, vectorized: bool) -> int:
        """Returns the number of workers among which a batch is shared."""
        return self.count() or ((os.cpu_count() or 1) if vectorized else MAX_WORKERS)

    def for_stream(self, submitted: Collection[Future[Any]]) -> int:
        """Returns how many tasks should be under way when each is made only as it is needed."""
        workers = self.count()
        if self.may_queue:
            return workers + math.ceil(workers / 4) or 1
        if workers:
            return workers
        # The executor does not say, so it gets more tasks for as long as it starts them all.
        n_running = sum(future.running() for future in submitted)
        wanted = 2 * n_running if n_running == len(submitted) else n_running + 1
        return min(max(wanted, os.cpu_count() or 1), MAX_WORKERS)


def _check_dask_workers(executor: Any) -> None:
    """One that joins later refuses its first task in the same words."""
    try:
        workers = executor._client.get_versions()["workers"]
        pythons = {address: ".".join(each["host"]["python"].split(".")[:2]) for address, each in workers.items()}
    except Exception:  # not Dask, or out of reach, which the first task will show
        return
    for address, python in pythons.items():
        check_same_python(PYTHON, python, f"the Dask worker at {address}")
