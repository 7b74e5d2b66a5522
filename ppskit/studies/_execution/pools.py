"""Where runs are performed: local processes, a Dask cluster, or any executor."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path
from typing import Any, TypeVar, cast

import attrs

from ppskit._basics.errors import InputError, PPSKitError
from ppskit._running.evaluation.executors import capacity, checked_workers, is_adaptive
from ppskit._running.evaluation.processes import LocalProcesses
from ppskit._running.evaluation.system_limits import usable_cores
from ppskit.compiled._backend import backend
from ppskit.studies._execution.one_run import Job, Outcome, failure, perform

Tag = TypeVar("Tag")

_PATIENCE_SECONDS = 1.0
_CONNECT_SECONDS = 20
_KEPT = "Finished runs are kept, and the same command resumes"


@attrs.frozen
class Pool:
    executor: Executor
    compile_lock: str | None = None

    def capacity(self) -> int:
        """How many runs can go on at once."""
        with _as_lost_workers():
            return capacity(self.executor, guess=usable_cores())

    def submit(self, job: Job) -> Future[Outcome]:
        with _as_lost_workers():
            return self.executor.submit(perform, attrs.evolve(job, compile_lock=self.compile_lock))


def choose_pool(
    workers: Any, scheduler: str | None, folder: Path
) -> Callable[[], contextlib.AbstractContextManager[Pool]]:
    """Checks the choice at once, and starts nothing until the answer is called."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("give workers or scheduler, not both: a Dask cluster has its own workers")
        return functools.partial(_cluster, scheduler)
    checked = checked_workers(usable_cores() if workers is None else workers)
    if isinstance(checked, int):
        return functools.partial(_processes, checked, folder.absolute() / ".compiling.lock")
    return lambda: contextlib.nullcontext(Pool(checked))


def outcomes(pool: Pool, jobs: Iterable[tuple[Tag, Job]]) -> Iterator[list[tuple[Tag, Outcome]]]:
    """The runs that have ended since the last step; none, if a second has passed without one."""
    waiting = iter(jobs)
    running: dict[Future[Outcome], Tag] = {}

    def keep_busy() -> None:
        # A run that waits in a queue shares the blame for a worker's death. But only a queue makes a cluster grow.
        slots = max(1, pool.capacity()) * (2 if is_adaptive(pool.executor) else 1)
        for tag, job in itertools.islice(waiting, max(0, slots - len(running))):
            running[pool.submit(job)] = tag

    try:
        keep_busy()
        while running:
            done, _ = wait(running, _PATIENCE_SECONDS, FIRST_COMPLETED)
            ended = [(running.pop(future), _outcome(future)) for future in done if not future.cancelled()]
            try:
                if len(ended) < len(done):
                    raise PPSKitError(f"the workers cancelled a run; their scheduler may be gone. {_KEPT}")
                keep_busy()
            finally:
                yield ended
    finally:
        for future in running:
            future.cancel()


def _outcome(future: Future[Outcome]) -> Outcome:
    error = future.exception()
    if isinstance(error, PPSKitError):  # no worker could be started, which is no fault of this run
        raise PPSKitError(f"{error}. {_KEPT}")
    return future.result() if error is None else failure(error, "the worker died or could not run: ")


@contextlib.contextmanager
def _processes(count: int, compile_lock: Path) -> Iterator[Pool]:
    with LocalProcesses(count) as executor:
        # To take turns at compiling pays only if the workers can use each other's kernels.
        yield Pool(executor, str(compile_lock) if backend.CACHES_ON_DISK else None)


@contextlib.contextmanager
def _as_lost_workers() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise PPSKitError(f"the workers can take no more runs ({type(error).__name__}: {error}). {_KEPT}") from error


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs dask.distributed: install ppskit with its extra `dask`") from None
    connect: Any = distributed.Client
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r}")
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield Pool(cast(Executor, checked_workers(client)))
