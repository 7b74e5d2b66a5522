"""Chooses, once in each process, how kernels are compiled.

There are two backends, which give exactly the same results. `_fast` uses numba's private modules, which may change in
any release, so it is imported only if we have tested the installed release. `_stock` uses numba's public interface
alone, and serves in all other cases. It is slower, and keeps no machine code on disk.
"""

import importlib
import logging
import os
import re
from collections.abc import Callable
from typing import Any, Protocol, cast

import numba

from ppskit._basics.errors import InputError

TESTED_NUMBA = ("0.68",)
"""The release series of numba on which the whole test suite has passed with the fast backend."""

STOCK_VARIABLE = "PPSKIT_STOCK_NUMBA"
"""The environment variable that turns the fast backend off."""


class Callback(Protocol):
    """Machine code that a kernel can call by its address. The address is valid while this object lives."""

    @property
    def address(self) -> int: ...


class Backend(Protocol):
    """What the modules `_fast` and `_stock` both define. A `signature` is numba's, and returns void."""

    CACHES_ON_DISK: bool
    """Whether one process can use the kernels that another has compiled."""

    def kernel(self, function: Callable[..., Any]) -> Any:
        """Returns a numba function that compiles `function` on first use."""

    def kernel_callback(self, function: Callable[..., None], signature: Any) -> Callback:
        """Compiles `function` as a kernel that is called by its address."""

    def allocating_callback(self, function: Callable[..., None], signature: Any) -> Callback:
        """Compiles `function` to be called by its address. It may allocate arrays, and is never cached."""

    def caller(self, signature: Any) -> Callable[..., None]:
        """Returns `call(address, *arguments)`, with which a kernel calls a callback of this backend."""


def is_tested(version: str) -> bool:
    """Returns whether `version` is a final release of a tested series. A development build is not."""
    match = re.fullmatch(r"(\d+\.\d+)\.\d+", version)
    return match is not None and match[1] in TESTED_NUMBA


def _choose_backend() -> Backend:
    if numba.config.DISABLE_JIT:
        raise InputError("ppskit cannot run with NUMBA_DISABLE_JIT set: its kernels call each other as machine code")
    if os.environ.get(STOCK_VARIABLE, "") not in ("", "0"):
        return _load("_stock")
    if not is_tested(numba.__version__):
        remedy = f"pip install 'numba=={TESTED_NUMBA[-1]}.*'"
        return _fall_back(f"the cache has not been tested with numba {numba.__version__}. To have it, {remedy}")
    try:
        return _load("_fast")
    except Exception as error:  # a patch release, or a distribution's own build, may differ from what we tested
        return _fall_back(f"the fast backend could not be loaded ({type(error).__name__}: {error})")


def _fall_back(reason: str) -> Backend:
    """Returns the stock backend, and tells the user why each process will now wait for the compiler."""
    logging.getLogger("ppskit").warning("ppskit: kernels are compiled anew in each process, because %s", reason)
    return _load("_stock")


def _load(name: str) -> Backend:
    return cast(Backend, importlib.import_module(f"ppskit.compiled.{name}"))


backend = _choose_backend()
