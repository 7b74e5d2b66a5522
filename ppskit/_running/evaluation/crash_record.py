"""Records the points at which the user's function has crashed the whole process, in a file beside the checkpoint.

Without this record, a resumed run would evaluate the same point again, and crash again, for ever. A crash leaves no
time to write anything. So a checksum of each point is written before its evaluation, and is erased afterwards. If the
next process finds a checksum there, the previous one has died at that point.

The file holds the checksum of the point being evaluated, and then one checksum for each earlier crash.
"""

import collections
import contextlib
import mmap
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ppskit._basics.arrays import Floats

# The size of a CRC-32 checksum.
_CHECKSUM_BYTES = 4
# Stands in the place of a checksum while no point is being evaluated.
_NO_POINT = bytes(_CHECKSUM_BYTES)
# A point is fatal once this many processes have died at it. One death may be a power cut, or the end of a job's time.
_CRASHES_FOR_FATAL = 2


class CrashRecord:
    """Counts how many processes have died at each point. A missing file means that none has."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            stored = path.read_bytes()
        except OSError:
            stored = b""
        self._crashes: collections.Counter[bytes] = collections.Counter()
        for index in range(len(stored) // _CHECKSUM_BYTES):
            start = index * _CHECKSUM_BYTES
            checksum = stored[start : start + _CHECKSUM_BYTES]
            if checksum != _NO_POINT:
                self._crashes[checksum] += 1

    @property
    def has_fatal_point(self) -> bool:
        return any(count >= _CRASHES_FOR_FATAL for count in self._crashes.values())

    @contextlib.contextmanager
    def watching(self, function: Callable[[Floats], Any]) -> Iterator[Callable[[Floats], Any]]:
        """Yields a version of `function` that leaves its point in the file if it never returns.

        At a fatal point, that version raises an error and does not call `function`.
        """
        # This becomes the first bytes of the file. If the file cannot be written, it stays in memory and is unused.
        current_point: bytearray | mmap.mmap = bytearray(_CHECKSUM_BYTES)

        def watched(x: Floats) -> Any:
            checksum = zlib.crc32(x.data).to_bytes(_CHECKSUM_BYTES)
            if self._crashes.get(checksum, 0) >= _CRASHES_FOR_FATAL:
                raise ChildProcessError(f"the process died here twice; to try again, delete {self.path}")
            current_point[:_CHECKSUM_BYTES] = checksum
            try:
                return function(x)
            finally:
                current_point[:_CHECKSUM_BYTES] = _NO_POINT

        with contextlib.ExitStack() as cleanup:
            if not self._crashes:
                cleanup.callback(self.delete)
            with contextlib.suppress(OSError), self.path.open("w+b", buffering=0) as file:
                file.write(_NO_POINT + b"".join(self._crashes.elements()))
                # A file that is mapped into memory is quick to change, and the system writes it out even after a crash.
                current_point = cleanup.enter_context(mmap.mmap(file.fileno(), _CHECKSUM_BYTES))
            yield watched

    def delete(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()
