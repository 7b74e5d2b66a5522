"""Local worker processes, for runs and for studies.

A worker does one call at a time and shares nothing with the others, so it can crash or be ended alone.
"""

import contextlib
import errno
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from ppskit._basics.errors import PPSKitError
from ppskit._running.evaluation import process_trees
from ppskit._running.evaluation.environment import worker_environment

_POLL_SECONDS = 0.2
_SPARE_FILES = 64
_START = (
    "import multiprocessing.connection as c, sys; "
    "parent = getattr(c, 'PipeConnection', c.Connection)(int(sys.argv[1])); sys.path[:], sys.argv[:] = parent.recv(); "
    "from ppskit._running.evaluation.processes import serve; serve(parent)"
)

_parent: Any = None  # in a worker, its connection

# A child that is forked while a process starts would hold the pipe on which `Popen` waits for that start.
_starting = threading.RLock()
if sys.platform != "win32":
    os.register_at_fork(
        before=_starting.acquire,
        after_in_parent=_starting.release,
        after_in_child=_starting.release,
    )


class WorkerLostError(Exception):
    """A worker died or was ended. `notes` are what its call had announced until then."""

    def __init__(self, cause: str, notes: list[Any]) -> None:
        super().__init__(cause, notes)
        self.notes = notes

    def __str__(self) -> str:
        return str(self.args[0])


class LocalProcesses(Executor):
    """Workers start when they are needed. `shutdown` ends them at once, with the processes that they have started."""

    def __init__(self, count: int) -> None:
        _allow_open_files(count + _SPARE_FILES)
        self._owner = os.getpid()
        self._max_workers = count
        self._threads = ThreadPoolExecutor(count, "ppskit-worker")  # each waits for one process
        self._lock = threading.Lock()
        self._workers: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._guardian: subprocess.Popen[bytes] | None = None
        self._closing = threading.Event()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:  # type: ignore[override]
        return self._threads.submit(self._call, function, arguments)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        if os.getpid() != self._owner:  # a forked child is leaving, and its parent still needs the workers
            return
        self._closing.set()
        with self._lock:
            workers = list(self._workers)
        for worker in workers:
            self._end(worker)
        self._threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.connection.close()
        if self._guardian and self._guardian.returncode is None:
            # Closing the pipe is not enough, because a forked child may hold it open.
            self._guardian.communicate(b"\n")

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        worker = self._take()
        try:
            answer = worker.call(function, arguments)
        except BaseException:
            self._end(worker)
            worker.connection.close()
            raise
        self._idle.append(worker)
        return answer

    def _take(self) -> "_Worker":
        while True:
            with self._lock:
                if self._closing.is_set():
                    raise WorkerLostError("the workers have been shut down", [])
                worker = self._idle.pop() if self._idle else self._start()
                if not worker.has_worked or worker.process.poll() is None:
                    return worker
            self._end(worker)
            worker.connection.close()

    def _start(self) -> "_Worker":
        try:
            with _starting:
                if self._guardian is None:
                    script = process_trees.__file__
                    self._guardian = _python("-I", "-S", script, str(self._owner), stdin=subprocess.PIPE)
                worker = _Worker()
        except OSError as error:
            advice = "; use fewer workers, or raise `ulimit -n`" if error.errno == errno.EMFILE else ""
            raise PPSKitError(f"cannot start worker {len(self._workers) + 1}: {error.strerror}{advice}") from None
        self._workers.add(worker)
        self._tell_guardian(worker)
        return worker

    def _end(self, worker: "_Worker") -> None:
        with self._lock:
            if worker in self._workers:
                process_trees.end_tree(worker.process.pid)
                self._workers.remove(worker)
                self._tell_guardian(worker)
        worker.process.wait()

    def _tell_guardian(self, worker: "_Worker") -> None:
        assert self._guardian
        assert self._guardian.stdin
        with contextlib.suppress(OSError):
            self._guardian.stdin.write(b"%d\n" % worker.process.pid)


class _Worker:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        self.has_worked = False
        with theirs:
            handle = theirs.fileno()
            flags = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
            self.process = _python(
                *flags, "-P", "-c", _START, str(handle), stdin=subprocess.DEVNULL, **_passing(handle)
            )

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        notes: list[Any] = []
        seconds = math.inf
        try:
            if not self.has_worked:
                self.has_worked = True
                self.connection.send((sys.path, sys.argv))
            self.connection.send((function, arguments))
            while self._has_spoken_within(seconds):
                is_answer, content, seconds = self.connection.recv()
                if is_answer:
                    return content
                notes.append(content)
        except (EOFError, OSError):
            raise WorkerLostError(f"a worker died ({self._cause_of_death()})", notes) from None
        raise WorkerLostError(f"the function was ended at its timeout of {seconds:g} s", notes)

    def _has_spoken_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not self.connection.poll(max(0, min(_POLL_SECONDS, deadline - time.monotonic()))):
            if self.process.poll() is not None and not self.connection.poll():
                raise EOFError  # a process that it forked keeps the connection open
            if time.monotonic() >= deadline:
                return False
        return True

    def _cause_of_death(self) -> str:
        try:
            status = self.process.wait(1)
        except subprocess.TimeoutExpired:
            return "it closed its connection"
        return f"exit status {status}" if status >= 0 else f"signal {-status}, {signal.strsignal(-status)}"


def announce(note: Any, seconds: float) -> None:
    """In a worker: leave a note that outlasts a crash, and be ended unless more is heard within `seconds`."""
    _parent.send((False, note, seconds))


def serve(parent: Any) -> None:
    """A worker's life. What a call raises ends it, so calls return their errors."""
    global _parent
    _parent = parent
    if sys.platform != "win32":
        os.set_inheritable(parent.fileno(), False)
    with contextlib.suppress(EOFError, ConnectionError):  # the parent is gone
        while True:
            function, arguments = parent.recv()
            answer = function(*arguments)
            for stream in (sys.stdout, sys.stderr):
                with contextlib.suppress(Exception):
                    stream.flush()  # a worker is killed in the end
            parent.send((True, answer, math.inf))


def usable_cores() -> int:
    """Those that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = (int(word) for name in files for word in Path("/sys/fs/cgroup", name).read_text().split())
            if quota > 0:
                return min(cores, math.ceil(quota / period))
    return cores


def _python(*arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """In a session of its own, which marks what it starts and leaves Ctrl-C to this process."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    command = [sys.executable, *arguments]
    return subprocess.Popen(command, bufsize=0, env=worker_environment(), start_new_session=True, **options)


def _passing(handle: int) -> dict[str, Any]:
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})}
    return {"pass_fds": [handle]}


def _allow_open_files(count: int) -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            with contextlib.suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (min(count, hard) if hard >= 0 else count, hard))
