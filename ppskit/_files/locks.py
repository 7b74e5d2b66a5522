"""One process at a time, also on the file systems of clusters, which may have no locks."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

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
    """False if the file system refuses a lock on this file, for another reason than that it is taken."""
    if sys.platform != "win32":
        import fcntl

        with contextlib.suppress(FileNotFoundError, PermissionError), path.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return isinstance(error, BlockingIOError | PermissionError)
    return True
