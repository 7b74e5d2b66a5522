"""What a worker runs for one task, and the report that it sends back.

A *task* is an `Evaluator` with some trials (points with ids) for it to evaluate. The worker returns their values in a
`TaskReport`. An error is returned in that report and not raised, so that the values from before it are kept. There
are three ways to run a task:

- `run_task` just evaluates. It is for the user's executor, if there is no timeout.
- `run_task_with_progress` is for ppskit's own workers. It tells the main process of each evaluation, so that the main
  process can enforce a timeout, and knows at which point a worker has crashed.
- `run_task_in_child_process` is for the user's executor with a timeout. It starts one of ppskit's own workers there.

This file imports no numba, so that workers start quickly.
"""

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
from ppskit._running.evaluation.processes import LocalProcesses
from ppskit._running.evaluation.worker_process import send_progress

# A process of `run_task_in_child_process` is kept this long after its task, since the next task would otherwise wait
# for Python to start. Chosen by judgement.
_KEEP_IDLE_SECONDS = 2.0
# A worker keeps this many unpacked evaluators, since it may serve several runs in turn. Chosen by judgement.
_MAX_CACHED_EVALUATORS = 8

# The processes that are being kept, each with the timer that will end it.
_idle_processes: dict[LocalProcesses, threading.Timer] = {}

BeforeCall = Callable[[Answer | None, int], None]
"""Is called before each call of the user's function. It gets the previous answer, or None before the first call, and
the number of points that the coming call may take."""


class WorkerTracebackError(Exception):
    """Holds the traceback of an error in a worker as text, so that Python prints it in the main process."""


@attrs.define
class TaskReport:
    """What a worker returns for a task.

    Attributes:
        answers: The values of all the task's points or, after an error, of the points before it.
        seconds: How long the evaluations took. It is 0 after an error.
        error: The error that has ended the task, without its cause.
        pickled_cause: The exception that the user's function has raised, if it can be pickled.
        cause_traceback: That exception and its traceback as text, since not every exception can be pickled.
    """

    answers: list[Answer] = attrs.Factory(list)
    seconds: float = 0.0
    error: PPSKitError | None = None
    pickled_cause: bytes = b""
    cause_traceback: str = ""

    def store_error(self, error: PPSKitError) -> None:
        """Keeps an error in a form that can always be sent to the main process."""
        self.error = error
        if error.__cause__ is not None:
            self.cause_traceback = "".join(traceback.format_exception(error.__cause__))
            with contextlib.suppress(Exception):
                self.pickled_cause = cloudpickle.dumps(error.__cause__)
        # Dask, a library for clusters, pickles an error's whole chain of causes.
        # It waits forever for a result that cannot be pickled.
        error.__cause__ = None
        error.__context__ = None
        error.__traceback__ = None

    def raise_error(self) -> NoReturn:
        """Raises the stored error in the main process, with the user's exception and its traceback as the cause."""
        assert self.error is not None
        cause: BaseException | None = None
        if self.cause_traceback:
            cause = WorkerTracebackError(f"\n{self.cause_traceback}")
        with contextlib.suppress(Exception):  # there may be no pickled cause, or it may not load here
            users_exception = pickle.loads(self.pickled_cause)
            users_exception.__cause__ = cause
            cause = users_exception
        raise self.error from cause


def run_task(
    evaluator: Evaluator | bytes, ids: list[int], X: Floats, before_call: BeforeCall = lambda *_: None
) -> TaskReport:
    """Evaluates the trials. The evaluator comes packed as bytes, unless the worker is a thread of the main process."""
    report = TaskReport()
    n_left = len(X)
    try:
        if isinstance(evaluator, bytes):
            evaluator = _unpack(evaluator)
        _compile_if_numba(evaluator, X)
        began = time.perf_counter()
        before_call(None, n_left if evaluator.vectorized else 1)
        for answer in evaluator.evaluate(ids, X):
            report.answers.append(answer)
            n_left -= answer.n_points
            if n_left:
                before_call(answer, n_left if evaluator.vectorized else 1)
        report.seconds = time.perf_counter() - began
    except PPSKitError as error:
        report.store_error(error)
    return report


def run_task_with_progress(packed_evaluator: bytes, ids: list[int], X: Floats, timeout: float) -> TaskReport:
    """Runs a task in a worker of `LocalProcesses`, and sends its progress before each call of the function.

    From those messages, the main process knows the point at which the worker crashes or takes too long.

    Args:
        timeout: The seconds that each point may take.
    """

    def before_call(previous_answer: Answer | None, n_points: int) -> None:
        send_progress(previous_answer, timeout * n_points)

    return run_task(packed_evaluator, ids, X, before_call)


def run_task_in_child_process(packed_evaluator: bytes, ids: list[int], X: Floats, timeout: float) -> TaskReport:
    """Runs a task with a timeout on the user's executor.

    ppskit must not end that executor's workers. So the worker passes the task to a child process, which it can end.
    """
    try:
        process, timer = _idle_processes.popitem()
        timer.cancel()
    except KeyError:
        process = LocalProcesses(1)
    try:
        report: TaskReport = process.submit(run_task_with_progress, packed_evaluator, ids, X, timeout).result()
        return report
    finally:
        timer = threading.Timer(_KEEP_IDLE_SECONDS, _end_if_idle, [process])
        timer.daemon = True
        _idle_processes[process] = timer
        timer.start()


def _end_if_idle(process: LocalProcesses) -> None:
    timer = _idle_processes.pop(process, None)
    if timer is not None:  # otherwise another task has just taken the process
        process.shutdown()


@functools.lru_cache(maxsize=_MAX_CACHED_EVALUATORS)
def _unpack(packed_evaluator: bytes) -> Evaluator:
    try:
        evaluator: Evaluator = pickle.loads(packed_evaluator)
    except PPSKitError:
        raise
    except Exception as error:
        raise PPSKitError(f"a worker cannot load the problem's function: {type(error).__name__}: {error}") from error
    return evaluator


def _compile_if_numba(evaluator: Evaluator, X: Floats) -> None:
    """Compiles a numba function before its first call, so that compiling is no part of an evaluation's time."""
    function: Any = evaluator.function
    is_numba_function = hasattr(function, "typeof_pyval")  # this test needs no import of numba
    if not is_numba_function or function.signatures:
        return
    argument = X if evaluator.vectorized else X[0]
    with contextlib.suppress(Exception):  # the call will raise it again
        argument_type = function.typeof_pyval(argument.copy())
        function.compile((argument_type,))
