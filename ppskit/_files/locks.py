"""One process at a time, also on the file systems of clusters, which may have no locks."""

import contextlib
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from ppskit._basics.errors import FileError
from ppskit._files.atomic import PathLike, companion

_LEASE_SECONDS = 20.0


@contextlib.contextmanager
def sole_writer(path: PathLike | None) -> Iterator[None]:
    def refuse() -> None:
        raise FileError(f"{path} is in use by another run; wait for it to end, or give another path")

    with contextlib.ExitStack() as stack:
        try:
            lock = None if path is None else companion(path, "lock")
        except FileError:
            lock = None  # using the path will fail, and say why
        if lock:
            with contextlib.suppress(OSError):  # likewise
                stack.enter_context(locked(lock, refuse, remove=True))
        yield


@contextlib.contextmanager
def locked(path: Path, on_wait: Callable[[], None] = lambda: None, *, remove: bool = False) -> Iterator[None]:
    """`on_wait` is called if another holds the lock, and may raise. A killed holder's lock is free."""
    import filelock  # slow to import, and most runs need none

    path.parent.mkdir(parents=True, exist_ok=True)
    path.open("ab").close()
    lock: filelock.BaseFileLock = filelock.FileLock(path)
    patience = 0.0
    if not can_lock(path):  # a holder on another machine is then known to be dead only by its silence
        patience = 1.25 * _LEASE_SECONDS
        lock = filelock.SoftFileLease(f"{path}.lease", lease_duration=_LEASE_SECONDS)
    try:
        lock.acquire(timeout=patience)
    except filelock.Timeout:
        on_wait()
        lock.acquire(poll_interval=0.01)
    try:
        yield
    finally:
        if remove:
            with contextlib.suppress(OSError):
                path.unlink()
        lock.release()


def can_lock(path: Path) -> bool:
    """Return False if the file system refuses locks on this file. A lock that is merely taken is no refusal.

    If the file is missing or cannot be read, another file in its folder is tried.
    """
    with contextlib.suppress(OSError), path.open("rb") as file:
        return _accepts_lock(file)
    with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=path.parent, prefix=".") as file:
        return _accepts_lock(file)
    # The folder is read-only. This comes last, because closing a file drops the locks that SQLite holds on it.
    for neighbour in path.parent.glob("*"):
        with contextlib.suppress(OSError):
            if neighbour.is_file():
                with neighbour.open("rb") as file:
                    return _accepts_lock(file)
    return True


def _accepts_lock(file: IO[bytes]) -> bool:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError | PermissionError)
    return True
