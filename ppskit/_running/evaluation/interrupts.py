"""Ctrl-C, and the signals by which schedulers end a job, held back until the run's state is whole."""

import os
import signal
import threading
import time
import traceback
from types import CodeType, FrameType
from typing import Any, Self

_STUTTER_SECONDS = 1.0

# Each signal with its usual handler. A program that has set another one, as `nohup` does, keeps it.
_USUAL_HANDLERS: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
if hasattr(signal, "SIGHUP"):  # Windows has none
    _USUAL_HANDLERS[signal.SIGHUP] = signal.SIG_DFL


class Terminated(SystemExit):
    """Ends the program with the status that shells report for a signal, which is 128 plus its number.

    Attributes:
        result: What the run had found until then, or None if there was nothing yet.
    """

    def __init__(self, number: int) -> None:
        super().__init__(128 + number)
        self.result: Any = None


class Interrupts:
    """Within the block a signal sets `requested`, and raises only while `interruptible` is on the stack.

    A further Ctrl-C, a second or more later, raises wherever it lands, and sets `forced`.

    Attributes:
        termination: The number of a signal that asks the whole program to end, if one has come.
    """

    def __init__(self, interruptible: CodeType) -> None:
        self.requested = False
        self.forced = False
        self.termination: int | None = None
        self._interruptible = interruptible
        self._requested_at = 0.0
        self._installed: list[int] = []
        self._process = os.getpid()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._installed = [number for number, usual in _USUAL_HANDLERS.items() if signal.getsignal(number) == usual]
        for number in self._installed:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number in self._installed:
            signal.signal(number, _USUAL_HANDLERS[number])

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process:  # a process that the user's function has forked must end as it usually does
            self.__exit__()
            signal.raise_signal(number)
            return
        if not self.requested:
            self.requested = True
            self._requested_at = time.monotonic()
        if number != signal.SIGINT:
            self.termination = number
        if any(caller.f_code is self._interruptible for caller, _ in traceback.walk_stack(frame)):
            raise KeyboardInterrupt
        if number == signal.SIGINT and time.monotonic() > self._requested_at + _STUTTER_SECONDS:
            self.forced = True
            raise KeyboardInterrupt
