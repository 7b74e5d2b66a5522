"""A stopwatch that stands still while numba compiles or loads code, because that is no part of a run's time.

numba holds one lock for all such work, and its documented events tell when a thread takes and releases that lock.
A listener adds up those times for each thread. It only observes, and changes nothing that numba does.
"""

import threading
import time
from typing import Any

import attrs
from numba.core import event


@attrs.define
class _CompileTime:
    """The time that one thread has spent with numba's lock, or waiting for it."""

    depth: int = 0
    """How many times the thread holds the lock now. One compilation can start another."""
    began: float = 0.0
    seconds: float = 0.0


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.compile_time = _CompileTime()


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: Any) -> None:
        compile_time = _this_thread.compile_time
        if compile_time.depth == 0:
            compile_time.began = time.perf_counter()
        compile_time.depth += 1

    def on_end(self, _event: Any) -> None:
        compile_time = _this_thread.compile_time
        compile_time.depth -= 1
        if compile_time.depth == 0:
            compile_time.seconds += time.perf_counter() - compile_time.began


_this_thread = _PerThread()
event.register("numba:compiler_lock", _Listener())


class Stopwatch:
    """Counts on from `seconds`, and leaves out the time that the thread which made it spends compiling."""

    def __init__(self, seconds: float = 0.0) -> None:
        self._compile_time = _this_thread.compile_time  # kept, because another thread may read the stopwatch
        self._zero = self._now() - seconds

    @property
    def seconds(self) -> float:
        return self._now() - self._zero

    def _now(self) -> float:
        return time.perf_counter() - self._compile_time.seconds
