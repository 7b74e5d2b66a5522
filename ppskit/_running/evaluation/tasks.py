"""What runs in a worker, and what comes back. It imports no numba, so that workers start quickly."""

import contextlib
import functools
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, NoReturn

import attrs
import cloudpickle

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import PPSKitError
from ppskit._core.problem.outputs import Answer
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.processes import LocalProcesses, announce

_LINGER_SECONDS = 2.0
_lingering: dict[LocalProcesses, threading.Timer] = {}


class WorkerTracebackError(Exception):
    """The traceback of an error in a worker."""


@attrs.define
class Report:
    """The values of a task's first points: of all, unless there is an error."""

    answers: list[Answer] = attrs.Factory(list)
    seconds: float = 0.0
    error: PPSKitError | None = None
    cause: bytes = b""
    trace: str = ""  # the cause as text too, since not every exception can be pickled

    def keep(self, error: PPSKitError) -> None:
        self.error = error
        if error.__cause__ is not None:
            self.trace = "".join(traceback.format_exception(error.__cause__))
            with contextlib.suppress(Exception):
                self.cause = cloudpickle.dumps(error.__cause__)
        # Dask pickles an error's whole chain, and waits forever for a result that cannot be pickled.
        error.__cause__ = error.__context__ = error.__traceback__ = None

    def raise_error(self) -> NoReturn:
        assert self.error is not None
        cause: BaseException | None = WorkerTracebackError(f"\n{self.trace}") if self.trace else None
        with contextlib.suppress(Exception):
            original = pickle.loads(self.cause)
            original.__cause__, cause = cause, original
        raise self.error from cause


def work(
    parcel: Evaluator | bytes, ids: list[int], X: Floats, tell: Callable[[Answer | None, int], None] = lambda *_: None
) -> Report:
    """`tell` hears the latest answer before each call of the function, and how many points that call may take."""
    report = Report()
    left = len(X)
    try:
        evaluator = _unpack(parcel) if isinstance(parcel, bytes) else parcel
        _compile(evaluator, X)
        began = time.perf_counter()
        tell(None, left if evaluator.vectorized else 1)
        for answer in evaluator.evaluate(ids, X):
            report.answers.append(answer)
            left -= answer.n_points
            if left:
                tell(answer, left if evaluator.vectorized else 1)
        report.seconds = time.perf_counter() - began
    except PPSKitError as error:
        report.keep(error)
    return report


def work_watched(parcel: bytes, ids: list[int], X: Floats, timeout: float) -> Report:
    """For `LocalProcesses`, which then know the point at which a worker crashes or overruns."""
    return work(parcel, ids, X, lambda answer, points: announce(answer, timeout * points))


def work_in_own_process(parcel: bytes, ids: list[int], X: Floats, timeout: float) -> Report:
    """For another's executor, whose workers are not ours to end."""
    try:
        processes, timer = _lingering.popitem()
        timer.cancel()
    except KeyError:
        processes = LocalProcesses(1)
    try:
        report: Report = processes.submit(work_watched, parcel, ids, X, timeout).result()
        return report
    finally:  # kept for a moment, since the next task would otherwise wait for Python to start
        timer = threading.Timer(_LINGER_SECONDS, _end_if_idle, [processes])
        timer.daemon = True
        _lingering[processes] = timer
        timer.start()


def _end_if_idle(processes: LocalProcesses) -> None:
    if _lingering.pop(processes, None):
        processes.shutdown()


@functools.lru_cache(maxsize=8)
def _unpack(packed: bytes) -> Evaluator:
    try:
        evaluator: Evaluator = pickle.loads(packed)
    except PPSKitError:
        raise
    except Exception as error:
        raise PPSKitError(f"a worker cannot load the problem's function: {type(error).__name__}: {error}") from error
    return evaluator


def _compile(evaluator: Evaluator, X: Floats) -> None:
    """Compiling a numba function is no part of an evaluation's time."""
    function: Any = evaluator.function
    if hasattr(function, "typeof_pyval") and not function.signatures:
        with contextlib.suppress(Exception):  # the call will raise it again
            function.compile((function.typeof_pyval((X if evaluator.vectorized else X[0]).copy()),))
