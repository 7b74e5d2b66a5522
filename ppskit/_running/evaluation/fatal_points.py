"""A record, beside a checkpoint, of the points at which the function took its whole process down."""

import collections
import contextlib
import mmap
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ppskit._basics.arrays import Floats

_SIZE = 4
_NONE = bytes(_SIZE)
_DEATHS_FOR_BLAME = 2  # one may be a power cut, or the end of a batch job's time


class FatalPoints:
    """The file holds a checksum of the point being evaluated, then one for each process that died at a point."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            stored = path.read_bytes()
        except OSError:
            stored = b""
        marks = (stored[start : start + _SIZE] for start in range(0, len(stored) - _SIZE + 1, _SIZE))
        self._deaths = collections.Counter(mark for mark in marks if mark != _NONE)

    def __bool__(self) -> bool:
        return any(count >= _DEATHS_FOR_BLAME for count in self._deaths.values())

    @contextlib.contextmanager
    def watching(self, function: Callable[[Floats], Any]) -> Iterator[Callable[[Floats], Any]]:
        """`function`, which leaves its point behind if it never returns, and raises at the points to blame."""
        slot: Any = bytearray(_SIZE)

        def watched(x: Floats) -> Any:
            mark = zlib.crc32(x.data).to_bytes(_SIZE)
            if self._deaths.get(mark, 0) >= _DEATHS_FOR_BLAME:
                raise ChildProcessError(f"the process died here twice; to try again, delete {self.path}")
            slot[:_SIZE] = mark
            try:
                return function(x)
            finally:
                slot[:_SIZE] = _NONE

        with contextlib.ExitStack() as stack:
            if not self._deaths:
                stack.callback(self.forget)
            with contextlib.suppress(OSError), self.path.open("w+b", buffering=0) as file:
                file.write(_NONE + b"".join(self._deaths.elements()))
                slot = stack.enter_context(mmap.mmap(file.fileno(), _SIZE))  # the system writes it out after a crash
            yield watched

    def forget(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()
