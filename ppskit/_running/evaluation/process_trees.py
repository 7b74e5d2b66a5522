"""Ending a process with all that it has started.

Run as a script, this is the guardian, which does so to the workers of a process that was killed. Being a process of
its own, it also ends a worker that hangs in compiled code, where no thread of Python's could.
"""

import contextlib
import os
import select
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

_POLL_SECONDS = 0.2


def end_tree(leader: int) -> None:
    """Kill the leader of a session, its process group, and on Linux the session's other members and descendants."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
        return
    stopped: set[int] = set()
    while found := _family(leader) - stopped:  # stopped first, so that none starts another unseen
        for process in found:
            _send(process, signal.SIGSTOP)
        stopped |= found
    for target in (*stopped, -leader):
        _send(target, signal.SIGKILL)


def _send(target: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.kill(target, number)


def _family(leader: int) -> set[int]:
    parents, family = {}, set()
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, ValueError):
            parent, _, session = map(int, (folder / "stat").read_bytes().rpartition(b")")[2].split()[1:4])
            parents[int(folder.name)] = parent
            if session == leader:
                family.add(int(folder.name))
    while children := {child for child, parent in parents.items() if parent in family} - family:
        family |= children
    return family


def guard(owner: int) -> None:
    """End the workers that the process `owner` leaves behind.

    Each line of input names a worker that has started or been ended. An empty line dismisses the guardian.
    """
    workers: set[int] = set()
    for line in _lines_from(owner):
        if not line.strip():
            break
        workers ^= {int(line)}
    for worker in workers:
        end_tree(worker)


def _lines_from(owner: int) -> Iterator[bytes]:
    """Yield the lines of input until their writer has died.

    The end of the input does not always show that, because a child that the writer has forked keeps the pipe open.
    """
    if sys.platform == "win32":  # which cannot fork
        yield from sys.stdin.buffer
        return
    parent = os.getppid()  # it is the owner, unless a script stands in for Python
    unfinished = b""
    while True:
        is_alive = os.getppid() == parent and _exists(owner)  # asked first, so that no last line is missed
        readable, _, _ = select.select([sys.stdin], [], [], _POLL_SECONDS)
        if readable:
            received = os.read(sys.stdin.fileno(), 4096)
            if not received:
                return
            *lines, unfinished = (unfinished + received).split(b"\n")
            yield from lines
        elif not is_alive:
            return


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        return True
    return True


if __name__ == "__main__":
    guard(int(sys.argv[1]))
