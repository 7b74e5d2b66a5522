"""Machine code on disk: a checksummed file for each key, and no index that could disagree with the files.

A file that is missing, damaged or cannot be written costs a compilation and nothing else.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import secrets
import stat
import sys
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from llvmlite.binding import address_of_symbol
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import user_cache_dir

from ppskit.compiled import _permissions
from ppskit.compiled._digests import digest, trace
from ppskit.compiled._extensions import extensions_named
from ppskit.compiled._pipeline import imported_symbols

_FORMAT = 9  # to be raised when the files, or the way in which kernels are compiled, change
_MOST_FILES = 4000
_SETTINGS = "OPT BOUNDSCHECK DEBUGINFO_DEFAULT LOOP_VECTORIZE SLP_VECTORIZE USING_SVML".split()  # noqa: SIM905
_log = logging.getLogger("ppskit")
_passed_over: set[Path] = set()  # the folders of which the user has been warned


class _Key(NamedTuple):
    file_name: str
    names: set[str]
    """The names by which the kernel could use an extension of numba."""


class Cache(NullCache):  # type: ignore[misc]
    """Takes the place of numba's cache for one function with its options."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function = function
        self._options = options
        self._keys: dict[Any, _Key] = {}  # of the signatures that are being compiled

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            key = self._key(signature, context)
        except Exception:  # what cannot be told from its next version is compiled in each process
            self._warn_uncached("a value")
            return None
        for folder in _folders():
            try:
                return _rebuild(_read(folder / key.file_name), context)
            except _permissions.UntrustedError as error:
                _warn_untrusted(folder, error)
            except Exception:
                continue
        # Compiling loads the extensions of installed packages. The key must be the one that is found without them.
        self._keys[signature] = key
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        key = self._keys.pop(signature, None)
        if key is None or result.library.has_dynamic_globals or result.lifted:
            return
        if any(extension.may_be_in_use() for extension in extensions_named(key.names)):
            self._warn_uncached("an extension of numba")
            return
        folder = _writable_folder()
        if folder is not None:
            with contextlib.suppress(Exception):
                _write(folder / key.file_name, _reduce(result))

    def _key(self, signature: Any, context: Any) -> _Key:
        versions = _FORMAT, sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [repr(getattr(config, name)) for name in _SETTINGS]
        processor = context.codegen().magic_tuple()
        found = trace((versions, settings, processor, self._function, self._options, signature))
        name = found.digest
        if not found.is_built_in:
            # A new extension may replace numba's own code, which the stored kernel contains.
            sources = [extension.source for extension in extensions_named(found.names)]
            name = digest([name, *(getattr(source, "__code__", None) for source in sources)])
        return _Key(f"{name[:40]}.kernel", found.names)

    def _warn_uncached(self, cause: str) -> None:
        name = self._function.__qualname__
        _log.warning("ppskit: %s is compiled in each process: it uses %s that the cache cannot follow", name, cause)


def _reduce(result: Any) -> bytes:
    *state, environments = result._replace(type_annotation="")._reduce()
    # Those of numba's own NumPy functions are empty, and to unpickle one would import the compiler.
    needed = [each for each in environments if each.consts or not each.globals["__name__"].startswith("numba.")]
    return pickle.dumps((imported_symbols(result.library), (*state, needed)))


def _rebuild(content: bytes, context: Any) -> Any:
    symbols, state = pickle.loads(content)
    if not all(map(address_of_symbol, symbols)):
        context.refresh()  # loads the whole compiler and SciPy, which takes longer than many a run
    return CompileResult._rebuild(context, *state)


def _write(path: Path, content: bytes) -> None:
    """Write a new file and rename it. It must not keep the permissions of the file that it replaces."""
    _permissions.make_folder(path.parent)  # the user may have deleted it
    draft = path.with_name(f".ppskit-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb", opener=_permissions.open_new_file) as file:
            file.write(_checksum(path, content) + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> bytes:
    with open(path, "rb", opener=_open_without_waiting) as file:
        status = os.fstat(file.fileno())  # of the open file, which nobody can exchange after the check
        _check_folder_once(path.parent)
        if not stat.S_ISREG(status.st_mode):
            raise OSError(f"{path} is not a regular file")
        _permissions.check_file(path, status)
        stored = file.read()
    if stored[:32] != _checksum(path, stored[32:]):
        raise OSError(f"{path} is damaged")
    return stored[32:]


def _open_without_waiting(path: str, flags: int) -> int:
    """Opening a pipe would otherwise wait for ever."""
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


@functools.cache
def _check_folder_once(folder: Path) -> None:
    _permissions.check_folder(folder)


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _folders() -> list[Path]:
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR, "ppskit")]
    return [Path(user_cache_dir("ppskit", appauthor=False), "kernels"), Path(__file__).with_name("__pycache__")]


@functools.cache
def _writable_folder() -> Path | None:
    for folder in _folders():
        try:
            _permissions.check_folder(folder)
            _permissions.make_folder(folder)
            _permissions.check_folder(folder)  # another user may have made it first
        except _permissions.UntrustedError as error:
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
        files = [*folder.glob("*.kernel"), *folder.glob(".ppskit-*.part")]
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
            _permissions.TRUST_VARIABLE,
        )


@functools.cache
def _announce_compiling() -> None:
    if _writable_folder():
        _log.warning("ppskit: compiling kernels; later runs reuse them from the cache")
    elif not _passed_over:  # otherwise the user has just been told the cause
        _log.warning(
            "ppskit: compiling kernels; no cache folder can be written, so every run does; NUMBA_CACHE_DIR can name one"
        )
