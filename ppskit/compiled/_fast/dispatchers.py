"""Makes kernels and callbacks that are compiled by our pipeline, and kept in our cache.

A dispatcher is the object that `numba.njit` returns: it compiles its function for each new set of argument types,
and calls the right version. A `CFunc` is what `numba.cfunc` returns. The classes here are subclasses of those two.
"""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.ccallback import CFunc
from numba.core.registry import CPUDispatcher

from ppskit.compiled._fast.addresses import ENTRY_PREFIX
from ppskit.compiled._fast.cache import Cache
from ppskit.compiled._fast.digests import digest
from ppskit.compiled._fast.pipeline import Pipeline

_OPTIONS = {
    # Without numba's runtime a kernel cannot allocate, and so pays for no reference counts.
    # Small functions that pass arrays around then cost no more than one long loop.
    "_nrt": False,
    "error_model": "numpy",  # a division by zero gives an infinity or NaN, and raises nothing
    "forceinline": True,
}


def kernel(function: Callable[..., Any]) -> Any:
    """Returns a dispatcher that compiles `function` on first use, or loads it from the cache."""
    return Kernel(function, {}, {**_OPTIONS, "nopython": True, "no_cfunc_wrapper": True})


def kernel_callback(function: Callable[..., None], signature: Any) -> "_Callback":
    """Compiles `function` as a kernel that is called by its address, or loads it from the cache."""
    callback = _Callback(function, signature, _OPTIONS)
    callback._cache = Cache(function, _OPTIONS)
    callback.compile()
    return callback


def allocating_callback(function: Callable[..., None], signature: Any) -> "_Callback":
    """Compiles `function` with numba's usual options, to be called by its address."""
    callback = _Callback(function, signature, {})
    callback.compile()
    return callback


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Other kernels call its `_InnerKernel` instead."""

    def __init__(self, function: Any, local_types: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options, Pipeline)
        self._cache = Cache(function, options)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What numba sees when compiled code refers to this kernel."""
        with contextlib.suppress(Exception):
            digest(self.py_func)  # notes the globals that the inner kernel is about to freeze
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        self._inner = _InnerKernel(self.py_func, {}, options, Pipeline)  # the type holds only a weak reference
        return types.Dispatcher(self._inner)


class _InnerKernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it. It has no entry from Python, and so compiles sooner."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Treats a constant argument like a variable. numba would compile the kernel anew for each constant."""
        general_types = tuple(types.unliteral(argument) for argument in arguments)
        return super().get_call_template(general_types, keywords)


class _Callback(CFunc):  # type: ignore[misc]
    """A function whose address is that of the short entry which `addresses.add_entries` gives it."""

    def __init__(self, function: Any, signature: Any, options: dict[str, Any]) -> None:
        super().__init__(function, (signature.args, signature.return_type), {}, dict(options), Pipeline)

    @functools.cached_property
    def address(self) -> int:
        entry_name = ENTRY_PREFIX + self.native_name.removeprefix("cfunc.")
        return int(self._library.get_pointer_to_function(entry_name))
