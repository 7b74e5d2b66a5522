"""Choosing where a run's points are evaluated."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

import attrs
from numba.extending import is_jitted

from ppskit._basics.errors import FileError, InputError, warn
from ppskit._files.atomic import PathLike, companion
from ppskit._running.evaluation.dispatcher import Dispatcher
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.fatal_points import FatalPoints
from ppskit._running.evaluation.processes import LocalProcesses
from ppskit.compiled._functions import CompiledFunction

Source = Evaluator | Dispatcher


@contextlib.contextmanager
def open_source(
    evaluator: Evaluator, workers: int | Executor, timeout: float | None, checkpoint: PathLike | None
) -> Iterator[Source]:
    if isinstance(evaluator.function, CompiledFunction):  # faster in place, and it neither hangs nor crashes
        yield evaluator
    elif workers != 1 or timeout is not None:
        with _in_workers(evaluator, workers, timeout) as source:
            yield source
    elif checkpoint is None or is_jitted(evaluator.function):
        yield evaluator
    else:
        with _in_place_until_fatal(evaluator, FatalPoints(companion(checkpoint, "crashes"))) as guarded:
            yield guarded


@contextlib.contextmanager
def _in_workers(evaluator: Evaluator, workers: int | Executor, timeout: float | None) -> Iterator[Source]:
    if isinstance(workers, ThreadPoolExecutor) and timeout is not None:
        workers = workers._max_workers  # a thread cannot be ended
    with LocalProcesses(workers) if isinstance(workers, int) else contextlib.nullcontext(workers) as executor:
        yield Dispatcher(executor, evaluator, timeout)


@contextlib.contextmanager
def _in_place_until_fatal(evaluator: Evaluator, fatal: FatalPoints) -> Iterator[Source]:
    with contextlib.ExitStack() as stack:
        source: Source | None = None
        if fatal:
            with contextlib.suppress(InputError):  # the function cannot be sent
                source = stack.enter_context(_in_workers(evaluator, 1, None))
            remedy = "the function now runs in a worker process" if source else "that point now counts as an error"
            warn(f"this run's process has died twice at the same point, so {remedy}")
        yield source or attrs.evolve(evaluator, function=stack.enter_context(fatal.watching(evaluator.function)))


def forget_crashes(checkpoint: PathLike) -> None:
    with contextlib.suppress(FileError):
        FatalPoints(companion(checkpoint, "crashes")).forget()
