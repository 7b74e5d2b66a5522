"""Reads and writes the files of the kernel cache.

Each key has one file, which starts with a checksum. There is no index that could disagree with the files.
A file that is missing, damaged or cannot be written costs a compilation and nothing else.
"""

import contextlib
import functools
import hashlib
import logging
import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path

from numba.core import config
from numba.misc.appdirs import user_cache_dir

from ppskit.compiled._fast import permissions

_SUFFIX = ".kernel"
_CHECKSUM_BYTES = 32  # the length of a SHA-256
_MOST_FILES = 4000  # an arbitrary limit, far above the number that one version of ppskit needs

_log = logging.getLogger("ppskit")
_passed_over: set[Path] = set()  # the folders of which the user has been warned


def stored_contents(key: str) -> Iterator[bytes]:
    """Yields what each folder holds under `key`, if that file is whole and can be trusted."""
    for folder in _folders():
        try:
            content = _read(folder / (key + _SUFFIX))
        except permissions.UntrustedError as error:
            _warn_untrusted(folder, error)
        except OSError:
            continue
        else:
            yield content


def store(key: str, content: bytes) -> None:
    """Writes `content` under `key`, if there is a folder for it. It may raise `OSError`."""
    folder = _writable_folder()
    if folder is not None:
        _write(folder / (key + _SUFFIX), content)


def _write(path: Path, content: bytes) -> None:
    """Writes a new file and renames it. It must not keep the permissions of the file that it replaces."""
    permissions.make_folder(path.parent)  # the user may have deleted it
    draft = path.with_name(f".ppskit-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb", opener=permissions.open_new_file) as file:
            file.write(_checksum(path, content) + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> bytes:
    """Returns the content of a file, or raises `OSError` or `permissions.UntrustedError`."""
    with open(path, "rb", opener=_open_without_waiting) as file:
        status = os.fstat(file.fileno())  # of the open file, which nobody can exchange after the check
        _check_folder_once(path.parent)
        if not stat.S_ISREG(status.st_mode):
            raise OSError(f"{path} is not a regular file")
        permissions.check_file(path, status)
        stored = file.read()
    checksum = stored[:_CHECKSUM_BYTES]
    content = stored[_CHECKSUM_BYTES:]
    if checksum != _checksum(path, content):
        raise OSError(f"{path} is damaged")
    return content


def _open_without_waiting(path: str, flags: int) -> int:
    """Opens a file at once. To open a pipe would otherwise wait for ever."""
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


@functools.cache
def _check_folder_once(folder: Path) -> None:
    permissions.check_folder(folder)


def _checksum(path: Path, content: bytes) -> bytes:
    """Returns a checksum that covers the name too, so that one kernel's file cannot pass for another's."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _folders() -> list[Path]:
    """Returns the folders that may hold kernels, with the preferred one first."""
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR, "ppskit")]
    users_folder = Path(user_cache_dir("ppskit", appauthor=False), "kernels")
    packages_folder = Path(__file__).parents[1] / "__pycache__"
    return [users_folder, packages_folder]


@functools.cache
def _writable_folder() -> Path | None:
    """Returns the first folder that is trusted and can be written, and makes it if necessary."""
    for folder in _folders():
        try:
            permissions.check_folder(folder)
            permissions.make_folder(folder)
            permissions.check_folder(folder)  # another user may have made it first
        except permissions.UntrustedError as error:
            _warn_untrusted(folder, error)
            continue
        except OSError:
            continue
        if os.access(folder, os.W_OK | os.X_OK):
            _remove_oldest(folder)
            return folder
    return None


def _remove_oldest(folder: Path) -> None:
    with contextlib.suppress(OSError):  # another process may be doing the same
        files = [*folder.glob(f"*{_SUFFIX}"), *folder.glob(".ppskit-*.part")]
        for path in sorted(files, key=os.path.getmtime)[:-_MOST_FILES]:
            path.unlink()


def _warn_untrusted(folder: Path, cause: Exception) -> None:
    if folder not in _passed_over:
        _passed_over.add(folder)
        _log.warning(
            "ppskit: cached kernels are not used, because %s, and another user could put harmful code there. "
            "Remove that access (chmod go-w), or set NUMBA_CACHE_DIR to a folder of your own. "
            "If you trust those users, set %s=1",
            cause,
            permissions.TRUST_VARIABLE,
        )


@functools.cache
def announce_compiling() -> None:
    """Tells the user, once, why there is a wait, and whether it will recur."""
    if _writable_folder():
        _log.warning("ppskit: compiling kernels; later runs reuse them from the cache")
    elif not _passed_over:  # otherwise the user has just been told the cause
        _log.warning(
            "ppskit: compiling kernels; no cache folder can be written, so every run does; NUMBA_CACHE_DIR can name one"
        )
