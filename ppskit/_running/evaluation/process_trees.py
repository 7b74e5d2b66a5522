"""Ending a process with all that it has started.

Run as a script, this is the guardian, which does so to the workers of a process that was killed. Being a process of
its own, it also ends a worker that hangs in compiled code, where no thread of Python's could.
"""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path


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


def guard() -> None:
    """Each line of input names a worker that has started or been ended. The input ends when its writer does."""
    workers: set[int] = set()
    for line in sys.stdin:
        workers ^= {int(line)}
    for worker in workers:
        end_tree(worker)


if __name__ == "__main__":
    guard()
