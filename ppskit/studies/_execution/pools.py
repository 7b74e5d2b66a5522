"""Where runs are performed: local processes, a Dask cluster, or any executor."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path
from typing import Any, Protocol, TypeVar

import attrs

from ppskit._basics.errors import InputError, PPSKitError
from ppskit._running.evaluation.dispatcher import checked_workers, local_processes
from ppskit.studies._execution.one_run import Job, Outcome, failure, perform

Tag = TypeVar("Tag")

_PATIENCE_SECONDS = 1.0
_CONNECT_SECONDS = 20
_KEPT = "Finished runs are kept, and the same command resumes"


class Pool(Protocol):
    def capacity(self) -> int:
        """How many runs can go on at once."""

    def submit(self, job: Job) -> Future[Outcome]: ...


def choose_pool(
    workers: Any, scheduler: str | None, folder: Path
) -> Callable[[], contextlib.AbstractContextManager[Pool]]:
    """Checks the choice at once, and starts nothing until the answer is called."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("give workers or scheduler, not both: a Dask cluster has its own workers")
        return functools.partial(_cluster, scheduler)
    if workers is None:
        import loky

        workers = loky.cpu_count()
    checked = checked_workers(workers)
    if isinstance(checked, int):
        return lambda: contextlib.closing(_Processes(checked, folder.absolute() / ".compiling.lock"))
    return lambda: contextlib.nullcontext(_Borrowed(checked))


def outcomes(pool: Pool, jobs: Iterable[tuple[Tag, Job]]) -> Iterator[list[tuple[Tag, Outcome]]]:
    """The runs that have ended since the last step; none, if a second has passed without one."""
    waiting = iter(jobs)
    running: dict[Future[Outcome], Tag] = {}

    def keep_busy() -> None:
        # No run waits in a queue, where it would share the blame for a worker's death.
        for tag, job in itertools.islice(waiting, max(0, max(1, pool.capacity()) - len(running))):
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
    return future.result() if error is None else failure(error, "the worker died or could not run: ")


class _Processes:
    """An executor to each process, so that a crash costs the run that caused it and no other."""

    def __init__(self, count: int, compile_lock: Path) -> None:
        self._count, self._compile_lock = count, compile_lock
        self._latest: dict[Executor, Future[Outcome]] = {}
        self._closers: dict[Executor, contextlib.ExitStack] = {}

    def capacity(self) -> int:
        return self._count

    def submit(self, job: Job) -> Future[Outcome]:
        job = attrs.evolve(job, compile_lock=str(self._compile_lock))
        for executor in [executor for executor, future in self._latest.items() if future.done()]:
            try:
                return self._give(executor, job)
            except RuntimeError:  # its process has died
                self._dismiss(executor)
        closer = contextlib.ExitStack()
        executor = closer.enter_context(local_processes(1))
        self._closers[executor] = closer
        return self._give(executor, job)

    def close(self) -> None:
        for executor in list(self._closers):
            self._dismiss(executor)

    def _give(self, executor: Executor, job: Job) -> Future[Outcome]:
        self._latest[executor] = executor.submit(perform, job)
        return self._latest[executor]

    def _dismiss(self, executor: Executor) -> None:
        self._latest.pop(executor, None)
        self._closers.pop(executor).close()


class _Borrowed:
    """An executor that someone else starts and stops."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def capacity(self) -> int:
        if client := getattr(self._executor, "_client", None):
            with _as_lost_workers():
                return int(sum(client.nthreads().values()))
        import loky

        return int(getattr(self._executor, "_max_workers", None) or loky.cpu_count())

    def submit(self, job: Job) -> Future[Outcome]:
        with _as_lost_workers():
            return self._executor.submit(perform, job)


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
        yield _Borrowed(client.get_executor(pure=False))
