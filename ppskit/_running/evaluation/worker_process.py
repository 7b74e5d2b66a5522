"""One local worker process, with both ends of the connection to it.

`WorkerProcess` lives in the main process. It starts a new Python, which runs `serve`. For each call, the main process
sends a function and its arguments, and the worker sends back what the function returns.

During a call, the worker may also send its *progress*, such as the values so far, with `send_progress`. The main
process keeps those messages, so a crash of the worker does not lose them. Each also says how long the main process
should wait for the next message, which is how a timeout is enforced. A message from the worker is a plain tuple,
`(is_final, content, seconds_to_wait)`, since one is pickled for every evaluation and a tuple is the fastest.
"""

import contextlib
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from multiprocessing import Pipe
from typing import Any

from ppskit._running.evaluation.environment import worker_environment

# While it waits for a message, the main process checks this often that the worker is alive. Chosen by judgement.
_POLL_SECONDS = 0.2
# A worker whose connection has closed gets this long to exit, so that its exit status is known. Chosen by judgement.
_EXIT_SECONDS = 1

# The program of a worker. Its one argument is the handle of its connection, whose class has another name on Windows.
# It takes over the main process's `sys.path` before it imports ppskit, so that both find the same modules.
_WORKER_PROGRAM = (
    "import multiprocessing.connection as c, sys; "
    "parent = getattr(c, 'PipeConnection', c.Connection)(int(sys.argv[1])); "
    "sys.path[:], sys.argv[:] = parent.recv(); "
    "from ppskit._running.evaluation.worker_process import serve; "
    "serve(parent)"
)

_parent_connection: Any = None  # set only in a worker


class WorkerLostError(Exception):
    """A worker has died, or was ended at its timeout.

    Attributes:
        progress: What its call had sent with `send_progress` until then.
    """

    def __init__(self, cause: str, progress: list[Any]) -> None:
        super().__init__(cause, progress)  # with both arguments, so that the error can be pickled
        self.progress = progress

    def __str__(self) -> str:
        return str(self.args[0])


class WorkerProcess:
    """Starts a worker, and makes calls in it, one at a time."""

    def __init__(self) -> None:
        self.connection, workers_end = Pipe()
        self._has_sent_paths = False
        with workers_end:
            handle = workers_end.fileno()
            own_flags = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
            # With -P, no file in the current folder can hide a module that the worker's program imports.
            arguments = [*own_flags, "-P", "-c", _WORKER_PROGRAM, str(handle)]
            self.process = start_python(*arguments, stdin=subprocess.DEVNULL, **_options_to_pass(handle))

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """Returns `function(*arguments)`, as computed in the worker.

        It raises `WorkerLostError` if the worker dies or exceeds its timeout. The caller must then end the worker.
        """
        progress: list[Any] = []
        seconds_to_wait = math.inf
        try:
            if not self._has_sent_paths:
                self._has_sent_paths = True
                self.connection.send((sys.path, sys.argv))
            self.connection.send((function, arguments))
            while self._wait_for_message(seconds_to_wait):
                is_final, content, seconds_to_wait = self.connection.recv()
                if is_final:
                    return content
                progress.append(content)
        except (EOFError, OSError):
            raise WorkerLostError(f"a worker died ({self._cause_of_death()})", progress) from None
        raise WorkerLostError(f"the function was ended at its timeout of {seconds_to_wait:g} s", progress)

    def _wait_for_message(self, seconds: float) -> bool:
        """Returns whether a message arrives within `seconds`. It raises `EOFError` if the worker has died."""
        deadline = time.monotonic() + seconds
        while True:
            seconds_left = max(0, deadline - time.monotonic())
            if self.connection.poll(min(_POLL_SECONDS, seconds_left)):
                return True
            # The connection alone does not show a death, since a process that the worker has forked keeps it open.
            if not self.is_alive and not self.connection.poll():
                raise EOFError
            if time.monotonic() >= deadline:
                return False

    def _cause_of_death(self) -> str:
        try:
            status = self.process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return "it closed its connection"
        if status >= 0:
            return f"exit status {status}"
        signal_number = -status
        return f"signal {signal_number}, {signal.strsignal(signal_number)}"


def serve(parent_connection: Any) -> None:
    """Runs in a worker, and answers calls until the main process is gone.

    An exception from a call ends the worker. So the functions that are sent here return their errors as values.
    """
    global _parent_connection
    _parent_connection = parent_connection
    if sys.platform != "win32":
        os.set_inheritable(parent_connection.fileno(), False)
    with contextlib.suppress(EOFError, ConnectionError):  # the main process is gone
        while True:
            function, arguments = parent_connection.recv()
            returned = function(*arguments)
            for stream in (sys.stdout, sys.stderr):
                with contextlib.suppress(Exception):
                    stream.flush()  # a worker is killed in the end, which would lose what it has printed
            parent_connection.send((True, returned, math.inf))


def send_progress(content: Any, seconds_to_wait: float) -> None:
    """Sends progress from a worker to the main process. The worker is ended unless it sends more in time."""
    _parent_connection.send((False, content, seconds_to_wait))


def start_python(*arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Starts Python with these arguments. The `options` are for `subprocess.Popen`.

    The process gets a session of its own (on Windows, a process group). That marks the processes which it starts in
    turn, so that they can be ended with it. It also keeps Ctrl-C away from it, which the main process handles.
    """
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    command = [sys.executable, *arguments]
    return subprocess.Popen(command, bufsize=0, env=worker_environment(), start_new_session=True, **options)


def _options_to_pass(handle: int) -> dict[str, Any]:
    """Returns the options for `subprocess.Popen` with which the new process inherits an open handle."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})}
    return {"pass_fds": [handle]}
