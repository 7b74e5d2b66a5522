"""Ctrl-C, held back until the run's state is whole."""

import signal
import threading
import time
import traceback
from types import CodeType, FrameType
from typing import Self

_STUTTER_SECONDS = 1.0


class Interrupts:
    """Within the block Ctrl-C sets `requested`, and raises only while `interruptible` is on the stack.

    A further one, a second or more later, raises wherever it lands, and sets `forced`.
    """

    def __init__(self, interruptible: CodeType) -> None:
        self.requested = False
        self.forced = False
        self._interruptible = interruptible
        self._requested_at = 0.0
        self._installed = False

    def __enter__(self) -> Self:
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._handle)
            self._installed = True
        return self

    def __exit__(self, *_: object) -> None:
        if self._installed:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _handle(self, _number: int, frame: FrameType | None) -> None:
        if not self.requested:
            self.requested, self._requested_at = True, time.monotonic()
        if any(caller.f_code is self._interruptible for caller, _ in traceback.walk_stack(frame)):
            raise KeyboardInterrupt
        if time.monotonic() > self._requested_at + _STUTTER_SECONDS:
            self.forced = True
            raise KeyboardInterrupt
