"""An executor whose workers are local processes, for runs and for studies.

In Python's `ProcessPoolExecutor`, one crashed worker breaks the whole pool, and a single call cannot be ended. Here a
worker does one call at a time and shares nothing with the others, so it can crash or be ended alone. For each call, a
thread of this process takes an idle worker or starts one, sends it the call, and waits for the reply.

One more process, the watchdog, ends the workers if this process is killed. See `process_trees.py`.
"""

import contextlib
import errno
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from ppskit._basics.errors import PPSKitError
from ppskit._running.evaluation import process_trees
from ppskit._running.evaluation.system_limits import allow_open_files
from ppskit._running.evaluation.worker_process import WorkerLostError, WorkerProcess, start_python

# Each worker takes one open file. This many more are left for the rest of the program. Chosen by judgement.
_OTHER_OPEN_FILES = 64

# No thread may fork while a process is being started. The forked child would hold the pipe on which `Popen` waits
# for that start.
_start_lock = threading.RLock()
if sys.platform != "win32":
    os.register_at_fork(
        before=_start_lock.acquire,
        after_in_parent=_start_lock.release,
        after_in_child=_start_lock.release,
    )


class LocalProcesses(Executor):
    """Runs calls in up to `count` worker processes, which start when they are needed.

    If a worker dies or exceeds its timeout, the future of its call raises `WorkerLostError`, and the next call gets a
    new worker.
    """

    def __init__(self, count: int) -> None:
        allow_open_files(count + _OTHER_OPEN_FILES)
        self._owner_id = os.getpid()
        self._max_workers = count  # under the name that Python's own executors use, where `capacity` reads it
        self._threads = ThreadPoolExecutor(count, "ppskit-worker")  # each waits for one process
        self._lock = threading.Lock()
        self._workers: set[WorkerProcess] = set()
        self._idle_workers: list[WorkerProcess] = []
        self._watchdog: subprocess.Popen[bytes] | None = None
        self._closing = threading.Event()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:  # type: ignore[override]
        return self._threads.submit(self._call_in_worker, function, arguments)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Ends the workers at once, with the processes that they have started. Both arguments are ignored."""
        if os.getpid() != self._owner_id:  # a forked child is leaving, and its parent still needs the workers
            return
        self._closing.set()
        with self._lock:
            workers = list(self._workers)
        for worker in workers:
            self._end_worker(worker)
        self._threads.shutdown(cancel_futures=True)
        for worker in workers:  # only now is no thread reading from them
            worker.connection.close()
        if self._watchdog is not None and self._watchdog.returncode is None:
            # An empty line tells it to exit. Closing the pipe is not enough, because a forked child may hold it open.
            self._watchdog.communicate(b"\n")

    def _call_in_worker(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        worker = self._take_worker()
        try:
            reply = worker.call(function, arguments)
        except BaseException:
            self._end_worker(worker)
            worker.connection.close()
            raise
        self._idle_workers.append(worker)
        return reply

    def _take_worker(self) -> WorkerProcess:
        """Returns an idle worker that is still alive, or else a new one."""
        while True:
            with self._lock:
                if self._closing.is_set():
                    raise WorkerLostError("the workers have been shut down", [])
                if not self._idle_workers:
                    return self._start_worker()
                worker = self._idle_workers.pop()
                if worker.is_alive:
                    return worker
            self._end_worker(worker)
            worker.connection.close()

    def _start_worker(self) -> WorkerProcess:
        """Starts a worker, and before the first one the watchdog. The caller holds `self._lock`."""
        try:
            with _start_lock:
                if self._watchdog is None:
                    self._watchdog = _start_watchdog(self._owner_id)
                worker = WorkerProcess()
        except OSError as error:
            message = f"cannot start worker {len(self._workers) + 1}: {error.strerror}"
            if error.errno == errno.EMFILE:  # too many open files
                message += "; use fewer workers, or raise `ulimit -n`"
            raise PPSKitError(message) from None
        self._workers.add(worker)
        self._tell_watchdog(worker)
        return worker

    def _end_worker(self, worker: WorkerProcess) -> None:
        """Kills a worker with all that it has started, unless another thread has done so, and waits for its end."""
        with self._lock:
            if worker in self._workers:
                process_trees.end_tree(worker.process.pid)
                self._workers.remove(worker)
                self._tell_watchdog(worker)
        worker.process.wait()

    def _tell_watchdog(self, worker: WorkerProcess) -> None:
        """Sends the worker's process id. The first time means that it has started, and the second that it has ended."""
        assert self._watchdog is not None
        assert self._watchdog.stdin is not None
        with contextlib.suppress(OSError):
            self._watchdog.stdin.write(b"%d\n" % worker.process.pid)


def _start_watchdog(owner_id: int) -> "subprocess.Popen[bytes]":
    # With -I and -S, Python reads none of the user's settings and loads no installed package.
    return start_python("-I", "-S", process_trees.__file__, str(owner_id), stdin=subprocess.PIPE)
