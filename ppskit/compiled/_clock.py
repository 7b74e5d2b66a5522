"""A clock that stands still while numba compiles or loads code, which is no part of a run's time."""

import threading
import time
from typing import Any

from numba.core import event


class _Compiling(threading.local):
    depth, began, seconds = 0, 0.0, 0.0


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: Any) -> None:
        if not _compiling.depth:
            _compiling.began = time.perf_counter()
        _compiling.depth += 1

    def on_end(self, _event: Any) -> None:
        _compiling.depth -= 1
        if not _compiling.depth:
            _compiling.seconds += time.perf_counter() - _compiling.began


_compiling = _Compiling()
event.register("numba:compiler_lock", _Listener())


class Stopwatch:
    """Seconds since it was made, less those that the thread which made it spent compiling."""

    def __init__(self, seconds: float = 0.0) -> None:
        self._compiling = vars(_compiling)  # this thread's, wherever the watch is read
        self._zero = self._now() - seconds

    @property
    def seconds(self) -> float:
        return self._now() - self._zero

    def _now(self) -> float:
        return time.perf_counter() - float(self._compiling.get("seconds", 0.0))
