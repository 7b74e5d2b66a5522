"""Delays Ctrl-C, and the signals by which a job scheduler ends a job, until the run can stop safely.

Python raises `KeyboardInterrupt` at whichever line is running. In the middle of the search, that would leave the run's
state half changed, and it could not be saved. So the handler here usually only sets a flag, which the run checks
often. It raises at once only during an evaluation, which may take hours and changes no state. A user who presses
Ctrl-C again stops the run wherever it is.
"""

import os
import signal
import threading
import time
import traceback
from types import CodeType, FrameType
from typing import Any, Self

# A second Ctrl-C within this time is taken to be the same request, such as a key pressed twice. Chosen by judgement.
_REPEAT_SECONDS = 1.0
# Shells report a program that a signal has ended with this exit status plus the signal's number.
_SIGNAL_STATUS_BASE = 128

# Each signal with its default handler. A program that has set another one, as `nohup` does, keeps it.
_DEFAULT_HANDLERS: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
if hasattr(signal, "SIGHUP"):  # Windows has none
    _DEFAULT_HANDLERS[signal.SIGHUP] = signal.SIG_DFL


class Terminated(SystemExit):
    """Ends the program after a signal, with the exit status that shells report for that signal.

    Attributes:
        result: What the run had found until then, or None if there was nothing yet.
    """

    def __init__(self, signal_number: int) -> None:
        super().__init__(_SIGNAL_STATUS_BASE + signal_number)
        self.result: Any = None


class Interrupts:
    """A context manager that handles SIGINT (Ctrl-C), SIGTERM and SIGHUP within its block.

    Args:
        interruptible: The code of a function that is safe to interrupt. While it is on the stack, a signal raises
            `KeyboardInterrupt` at once.

    Attributes:
        requested: Whether any of the signals has come.
        forced: Whether a further Ctrl-C, a second or more after the first signal, has raised outside `interruptible`.
        termination: The number of a signal that asks the whole program to end, if one has come.
    """

    def __init__(self, interruptible: CodeType) -> None:
        self.requested = False
        self.forced = False
        self.termination: int | None = None
        self._interruptible = interruptible
        self._requested_at = 0.0
        self._handled_signals: list[int] = []
        self._process_id = os.getpid()

    def __enter__(self) -> Self:
        if threading.current_thread() is not threading.main_thread():  # only the main thread may set handlers
            return self
        for number, default_handler in _DEFAULT_HANDLERS.items():
            if signal.getsignal(number) == default_handler:
                self._handled_signals.append(number)
                signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        self._restore_handlers()

    def _restore_handlers(self) -> None:
        for number in self._handled_signals:
            signal.signal(number, _DEFAULT_HANDLERS[number])

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process_id:  # a process that the user's function has forked must end as it usually does
            self._restore_handlers()
            signal.raise_signal(number)
            return

        if not self.requested:
            self.requested = True
            self._requested_at = time.monotonic()
        if number != signal.SIGINT:
            self.termination = number

        is_safe_to_raise = any(caller.f_code is self._interruptible for caller, _ in traceback.walk_stack(frame))
        if is_safe_to_raise:
            raise KeyboardInterrupt
        if number == signal.SIGINT and time.monotonic() > self._requested_at + _REPEAT_SECONDS:
            self.forced = True
            raise KeyboardInterrupt
