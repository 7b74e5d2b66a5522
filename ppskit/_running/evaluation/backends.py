"""Chooses where a run's points are evaluated.

The *backend* of a run is what evaluates its points. It is an `Evaluator`, which calls the function in this process, or
a `Dispatcher`, which sends points to workers. Both have a method `evaluate(ids, X)` that yields the values.

Workers are used if the user asks for them or sets a timeout. A run with a checkpoint also moves to a worker if its
function has crashed the run's own process twice at the same point.
"""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

import attrs
from numba.extending import is_jitted

from ppskit._basics.errors import FileError, InputError, warn
from ppskit._files.atomic import PathLike, companion
from ppskit._running.evaluation.crash_record import CrashRecord
from ppskit._running.evaluation.dispatcher import Dispatcher
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.processes import LocalProcesses
from ppskit.compiled._functions import CompiledFunction

Backend = Evaluator | Dispatcher


@contextlib.contextmanager
def open_backend(
    evaluator: Evaluator, workers: int | Executor, timeout: float | None, checkpoint: PathLike | None
) -> Iterator[Backend]:
    """Yields the backend for a run. Any worker process that it starts is ended with the block."""
    if isinstance(evaluator.function, CompiledFunction):  # a built-in one is faster here, and never hangs or crashes
        yield evaluator
    elif workers != 1 or timeout is not None:
        with _in_workers(evaluator, workers, timeout) as backend:
            yield backend
    elif checkpoint is None or is_jitted(evaluator.function):
        yield evaluator
    else:
        with _guarded_against_crashes(evaluator, _crash_record_of(checkpoint)) as backend:
            yield backend


def delete_crash_record(checkpoint: PathLike) -> None:
    """Deletes the record of crashes beside a checkpoint. A run that is done no longer needs it."""
    with contextlib.suppress(FileError):
        _crash_record_of(checkpoint).delete()


@contextlib.contextmanager
def _in_workers(evaluator: Evaluator, workers: int | Executor, timeout: float | None) -> Iterator[Dispatcher]:
    """Yields a dispatcher for the user's executor, or for a number of new worker processes."""
    if isinstance(workers, ThreadPoolExecutor) and timeout is not None:
        workers = workers._max_workers  # a thread cannot be ended at its timeout, so as many processes are used
    if isinstance(workers, int):
        with LocalProcesses(workers) as executor:
            yield Dispatcher(executor, evaluator, timeout)
    else:
        yield Dispatcher(workers, evaluator, timeout)


@contextlib.contextmanager
def _guarded_against_crashes(evaluator: Evaluator, crashes: CrashRecord) -> Iterator[Backend]:
    """Yields a backend that evaluates in this process and records a crash, or a worker if crashes have repeated."""
    with contextlib.ExitStack() as cleanup:
        backend: Backend | None = None
        if crashes.has_fatal_point:
            try:
                backend = cleanup.enter_context(_in_workers(evaluator, 1, None))
                remedy = "the function now runs in a worker process"
            except InputError:  # the function cannot be sent to a worker
                remedy = "that point now counts as an error"
            warn(f"this run's process has died twice at the same point, so {remedy}")
        if backend is None:
            watched_function = cleanup.enter_context(crashes.watching(evaluator.function))
            backend = attrs.evolve(evaluator, function=watched_function)
        yield backend


def _crash_record_of(checkpoint: PathLike) -> CrashRecord:
    return CrashRecord(companion(checkpoint, "crashes"))
