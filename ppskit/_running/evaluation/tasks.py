"""What goes to a worker, runs there and comes back. It imports no numba, so that workers start quickly."""

import contextlib
import functools
import io
import marshal
import os
import pickle
import signal
import threading
import time
import traceback
import types
from typing import Any, NoReturn

import attrs
import cloudpickle
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, PPSKitError
from ppskit._running.evaluation.evaluator import Evaluator

_SECONDS_FOR_PARENT = 3.0


class WorkerTracebackError(Exception):
    """The traceback of an error in a worker."""


@attrs.define
class Report:
    """The values of a task's first points: of all, unless there is an error."""

    values: Floats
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


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    @classmethod
    def dumps(cls, thing: Any) -> bytes:
        packed = io.BytesIO()
        cls(packed).dump(thing)
        return packed.getvalue()

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, types.CodeType):  # cloudpickle would drop the file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


def pack(evaluator: Evaluator) -> bytes:
    """Bytes carry a lambda or a notebook's function through any executor's pickling."""
    try:
        return Packer.dumps(evaluator)
    except Exception as error:
        raise InputError(f"the problem's function cannot be sent to workers: {error}") from error


@functools.lru_cache(maxsize=8)
def _unpack(packed: bytes) -> Any:
    return pickle.loads(packed)


def work(parcel: Evaluator | bytes, X: Floats) -> Report:
    evaluator: Evaluator = _unpack(parcel) if isinstance(parcel, bytes) else parcel
    report = Report(np.empty((len(X), sum(group.size for group in evaluator.groups))))
    began, done = time.perf_counter(), 0
    try:
        for rows, values in evaluator.evaluate(X, list(range(len(X)))):
            report.values[rows] = values
            done += 1 if isinstance(rows, int) else len(rows)
    except PPSKitError as error:
        report.keep(error)
    report.values, report.seconds = report.values[:done], time.perf_counter() - began
    return report


def follow_parent(parent: int) -> None:
    """Make this worker leave Ctrl-C to its parent, and not outlive it."""

    def exit_when_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # A pause, or it could start a simulation just as the parent kills it, and that one would be left running.
    signal.signal(signal.SIGINT, lambda *_: time.sleep(_SECONDS_FOR_PARENT))
    if os.name == "posix":  # elsewhere a launcher may stand between the two, and orphans keep their parent's id
        threading.Thread(target=exit_when_orphaned, daemon=True).start()
