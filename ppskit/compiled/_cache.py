"""Machine code on disk: a checksummed file for each key, and no index that could disagree with the files.

A file that is missing, damaged or cannot be written costs a compilation and nothing else.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import address_of_symbol
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import user_cache_dir

from ppskit._files.atomic import replacing
from ppskit.compiled._digests import digest
from ppskit.compiled._pipeline import imported_symbols

_FORMAT = 8  # to be raised when the files, or the way in which kernels are compiled, change
_MOST_FILES = 4000
_SETTINGS = "OPT BOUNDSCHECK DEBUGINFO_DEFAULT LOOP_VECTORIZE SLP_VECTORIZE USING_SVML".split()  # noqa: SIM905
_log = logging.getLogger("ppskit")


class Cache(NullCache):  # type: ignore[misc]
    """Takes the place of numba's cache for one function with its options."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._compiled = function, options

    def load_overload(self, signature: Any, context: Any) -> Any:
        key = self._key(signature, context)
        if key is None:
            name = self._compiled[0].__qualname__
            _log.warning("ppskit: %s is compiled in each process: it uses a value that the cache cannot follow", name)
            return None
        for folder in _folders():
            with contextlib.suppress(Exception):
                return _rebuild(_read(folder / key), context)
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        key, folder = self._key(signature, result.target_context), _writable_folder()
        if key and folder and not result.library.has_dynamic_globals and not result.lifted:
            with contextlib.suppress(Exception):
                _write(folder / key, _reduce(result))

    def _key(self, signature: Any, context: Any) -> str | None:
        versions = _FORMAT, sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [repr(getattr(config, name)) for name in _SETTINGS]
        processor = context.codegen().magic_tuple()
        try:
            return f"{digest((versions, settings, processor, self._compiled, signature))[:40]}.kernel"
        except Exception:  # what cannot be told from its next version is compiled in each process
            return None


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
    with replacing(path, durable=False) as file:
        file.write(_checksum(path, content) + content)


def _read(path: Path) -> bytes:
    stored = path.read_bytes() if path.is_file() else b""  # reading a pipe would wait for ever
    if stored[:32] != _checksum(path, stored[32:]):
        raise OSError(f"{path} is missing or damaged")
    return stored[32:]


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _folders() -> list[Path]:
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR, "ppskit")]
    return [Path(user_cache_dir("ppskit", appauthor=False), "kernels"), Path(__file__).with_name("__pycache__")]


@functools.cache
def _writable_folder() -> Path | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK | os.X_OK):
                _remove_oldest(folder)
                return folder
    return None


def _remove_oldest(folder: Path) -> None:
    with contextlib.suppress(OSError):  # another process may be doing the same
        files = [*folder.glob("*.kernel"), *folder.glob(".ppskit-*.part")]
        for path in sorted(files, key=os.path.getmtime)[:-_MOST_FILES]:
            path.unlink()


@functools.cache
def _announce_compiling() -> None:
    reused = "later runs reuse them from the cache"
    lost = "no cache folder can be written, so every run does; NUMBA_CACHE_DIR can name one"
    _log.warning("ppskit: compiling kernels; %s", reused if _writable_folder() else lost)
