"""What ppskit needs to know of an executor, which may be a Dask client's."""

from concurrent.futures import Executor
from typing import Any

from ppskit._basics.errors import InputError
from ppskit._basics.limits import MAX_WORKERS, check_limit
from ppskit._basics.settings import Count, conform
from ppskit._running.evaluation.packing import PYTHON, check_same_python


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


def _check_dask_workers(executor: Any) -> None:
    """One that joins later refuses its first task in the same words."""
    try:
        workers = executor._client.get_versions()["workers"]
        pythons = {address: ".".join(each["host"]["python"].split(".")[:2]) for address, each in workers.items()}
    except Exception:  # not Dask, or out of reach, which the first task will show
        return
    for address, python in pythons.items():
        check_same_python(PYTHON, python, f"the Dask worker at {address}")
