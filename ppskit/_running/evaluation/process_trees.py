"""Ends a worker process together with all the processes that it has started, such as a simulator.

`end_tree` does that. The main process calls it at a timeout and at the end of a run. Each worker is the *leader* of a
POSIX session, and the processes that it starts belong to that session. That is how they are found.

If the main process is killed, it cannot end its workers. So this file is also run as a script, the watchdog, which
waits for that to happen and then ends them. The watchdog is a process of its own, because a thread inside a worker
could not run while that worker hangs in compiled code. The script can import only the standard library.
"""

import contextlib
import os
import select
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

# The watchdog checks this often that the main process is alive. Chosen by judgement.
_POLL_SECONDS = 0.2
# The most that is read from the input at once. Any size would work.
_READ_BYTES = 4096


def end_tree(leader: int) -> None:
    """Kills the leader of a session, its process group, and on Linux the session's other members and descendants."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
        return

    # All are paused before any is killed, so that none can start another process unseen.
    paused: set[int] = set()
    while True:
        still_running = _session_and_descendants(leader) - paused
        if not still_running:
            break
        for process in still_running:
            _send_signal(process, signal.SIGSTOP)
        paused |= still_running
    for process in paused:
        _send_signal(process, signal.SIGKILL)
    _send_signal(-leader, signal.SIGKILL)  # a negative id stands for a whole process group


def _send_signal(target: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.kill(target, number)


def _session_and_descendants(leader: int) -> set[int]:
    """Returns the ids of the processes in the leader's session, and of their descendants. It needs Linux's /proc."""
    parent_of = {}
    found = set()
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, ValueError):  # the process may have ended just now
            process = int(folder.name)
            # The file reads "id (name) state parent group session ...", and the name may hold any character.
            after_name = (folder / "stat").read_bytes().rpartition(b")")[2]
            _state, parent, _group, session = after_name.split()[:4]
            parent_of[process] = int(parent)
            if int(session) == leader:
                found.add(process)

    while True:
        children = {child for child, parent in parent_of.items() if parent in found}
        if children <= found:
            return found
        found |= children


def run_watchdog(owner: int) -> None:
    """Waits until the process `owner` has died or sends an empty line, and then ends the workers that are left.

    Each other line of input is the id of a worker. The first time it means that the worker has started, and the second
    time that it has been ended.
    """
    workers: set[int] = set()
    for line in _lines_from(owner):
        if not line.strip():
            break
        worker = int(line)
        if worker in workers:
            workers.remove(worker)
        else:
            workers.add(worker)
    for worker in workers:
        end_tree(worker)


def _lines_from(owner: int) -> Iterator[bytes]:
    """Yields the lines of input until their writer, the process `owner`, has died.

    The end of the input does not always show that, because a child that the writer has forked keeps the pipe open.
    """
    if sys.platform == "win32":  # Windows cannot fork
        yield from sys.stdin.buffer
        return
    parent = os.getppid()  # it is the owner, unless a script stands in for Python
    partial_line = b""
    while True:
        is_owner_alive = os.getppid() == parent and _exists(owner)  # asked first, so that no last line is missed
        readable, _, _ = select.select([sys.stdin], [], [], _POLL_SECONDS)
        if readable:
            received = os.read(sys.stdin.fileno(), _READ_BYTES)
            if not received:
                return
            *lines, partial_line = (partial_line + received).split(b"\n")
            yield from lines
        elif not is_owner_alive:
            return


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)  # signal 0 is not sent, and only checks for the process
    except ProcessLookupError:
        return False
    except PermissionError:
        return True
    return True


if __name__ == "__main__":
    run_watchdog(int(sys.argv[1]))
