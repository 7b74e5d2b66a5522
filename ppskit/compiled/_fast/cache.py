"""Keeps the machine code of kernels between processes, and never gives back code that is out of date.

numba asks a function's cache before it compiles, and hands it the result afterwards. Its own cache looks only at the
function's file. Ours looks for a key, which is a digest of the function, of all that it uses, of its argument types,
and of the versions and the processor. After any change the key is another, so old code is simply not found.
"""

import contextlib
import logging
import pickle
import sys
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from llvmlite.binding import address_of_symbol
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from ppskit.compiled._fast import cache_files
from ppskit.compiled._fast.digests import digest, trace
from ppskit.compiled._fast.extensions import extensions_named
from ppskit.compiled._fast.libraries import has_symbol_id, imported_symbols, is_linked_by_name

_FORMAT = 12  # to be raised when the files, or the way in which kernels are compiled, change
_KEY_LENGTH = 40  # hexadecimal digits; so many that two keys are, in practice, never the same

# The settings of numba that change the machine code.
_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")

_log = logging.getLogger("ppskit")


class _Key(NamedTuple):
    digest: str
    names: set[str]
    """The names by which the kernel could use an extension of numba."""


class Cache(NullCache):  # type: ignore[misc]
    """Takes the place of numba's cache for one function with its options."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function = function
        self._options = options
        self._keys: dict[Any, _Key] = {}  # of the signatures that are being compiled

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Returns the stored code for these argument types, or None if numba has to compile it."""
        try:
            key = self._key(signature, context)
        except Exception:  # what cannot be told from its next version is compiled in each process
            self._warn_uncached("a value")
            return None
        for content in cache_files.stored_contents(key.digest):
            with contextlib.suppress(Exception):
                return _from_bytes(content, context)
        # Compiling loads the extensions of installed packages. The key must be the one that is found without them.
        self._keys[signature] = key
        cache_files.announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Stores the code that numba has just compiled, if another process can safely use it."""
        key = self._keys.pop(signature, None)
        if key is None or result.library.has_dynamic_globals or result.lifted:
            return
        if any(extension.may_be_in_use() for extension in extensions_named(key.names)):
            self._warn_uncached("an extension of numba")
        elif is_linked_by_name(result.library):
            self._warn_uncached("a recursion")
        elif _has_foreign_constants(result):
            self._warn_uncached("a helper's Python object")
        else:
            with contextlib.suppress(Exception):
                cache_files.store(key.digest, _to_bytes(result))

    def _key(self, signature: Any, context: Any) -> _Key:
        versions = (_FORMAT, sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        settings = [repr(getattr(config, name)) for name in _SETTINGS]
        processor = context.codegen().magic_tuple()
        found = trace((versions, settings, processor, self._function, self._options, signature))
        key_digest = found.digest
        if not found.is_built_in:
            # A new extension may replace numba's own code, which the stored kernel contains.
            sources = [extension.source for extension in extensions_named(found.names)]
            codes = [getattr(source, "__code__", None) for source in sources]
            key_digest = digest([key_digest, *codes])
        return _Key(key_digest[:_KEY_LENGTH], found.names)

    def _warn_uncached(self, cause: str) -> None:
        name = self._function.__qualname__
        _log.warning("ppskit: %s is compiled in each process: it uses %s that the cache cannot follow", name, cause)


def _has_foreign_constants(result: Any) -> bool:
    """Returns whether the kernel needs Python objects from a function that stock numba compiled.

    numba keeps such objects in the function's environment, which it finds by a symbol. In another process, that
    symbol could belong to another function. Empty environments do no harm, as nothing is read from them.
    """
    environments = result._find_referenced_environments()
    return any(each.consts and not has_symbol_id(each.env_name) for each in environments)


def _to_bytes(result: Any) -> bytes:
    *state, environments = result._replace(type_annotation="")._reduce()
    # Those of numba's own NumPy functions are empty, and to unpickle one would import the compiler.
    needed = [each for each in environments if each.consts or not each.globals["__name__"].startswith("numba.")]
    return pickle.dumps((imported_symbols(result.library), (*state, needed)))


def _from_bytes(content: bytes, context: Any) -> Any:
    symbols, state = pickle.loads(content)
    if not all(address_of_symbol(symbol) for symbol in symbols):
        context.refresh()  # loads the whole compiler and SciPy, which takes longer than many a run
    return CompileResult._rebuild(context, *state)
