"""How kernels are compiled and cached. This is the only module that reaches into numba's internals."""

import contextlib
import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core.caching import FunctionCache, NullCache
from numba.core.ccallback import CFunc
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic, is_jitted

from ppskit._basics.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

PointKernel = Callable[[Floats, Floats, Floats, Floats, Floats], None]
"""`point(x, constants, F, G, H)` writes the values of `x` into F, G and H."""

_POINT_SIGNATURE = types.void(*[types.float64[::1]] * 5)

# Without numba's runtime a kernel cannot allocate, and so pays for no reference counts:
# small functions that pass arrays around then cost nothing over one long loop.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep it on disk. It may not allocate arrays."""
    options = {**_OPTIONS, "nopython": True, "no_cfunc_wrapper": True}
    return cast(Function, _cached(_Kernel(function, targetoptions=options), function))


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """Other kernels call a twin that has no entry from Python, and so compiles sooner."""

    @functools.cached_property
    def _numba_type_(self) -> Any:
        self._twin = CPUDispatcher(self.py_func, targetoptions={**self.targetoptions, "no_cpython_wrapper": True})
        return types.Dispatcher(self._twin)  # which holds only a weak reference


@functools.cache
def point_callback(point: PointKernel) -> Any:
    """A point kernel as machine code, whose `address` can be given to `call_point`."""
    function = cast(Any, point).py_func
    signature = (_POINT_SIGNATURE.args, _POINT_SIGNATURE.return_type)
    callback = _cached(CFunc(function, signature, locals={}, options=dict(_OPTIONS)), function, "callback")
    callback.compile()
    return callback


def uncached_point_callback(point: PointKernel) -> Any:
    """The same for a plain function that wraps a user's code, which may allocate and may change."""
    return numba.cfunc(_POINT_SIGNATURE)(point)


def _call_point(_typing: Any, address: Any, x: Any, constants: Any, F: Any, G: Any, H: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        parameters = [context.get_value_type(kind) for kind in _POINT_SIGNATURE.args]
        prototype = ir.FunctionType(context.get_value_type(types.void), parameters)
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.void(types.int64, *_POINT_SIGNATURE.args), generate


# A function passed as an address leaves the caller's signature, and so its cache, the same for all problems.
call_point: Callable[[int, Floats, Floats, Floats, Floats, Floats], None] = intrinsic(_call_point)


def _cached(compiled: Any, function: Any, role: str = "kernel") -> Any:
    try:
        compiled._cache = _Cache(function, role)
    except RuntimeError:  # no cache folder at all can be written
        compiled._cache = _NoCache()
    return compiled


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce_compiling("no cache folder can be written, so every run does; NUMBA_CACHE_DIR can name one")


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache, which also notices a change to a kernel that is called from another file."""

    def __init__(self, function: FunctionType, role: str) -> None:
        super().__init__(function)
        self._role = role

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        sources = sorted(_source_digest(path) for path in _source_files(self._py_func) | {__file__})
        return (*super()._index_key(signature, codegen), self._role, *sources)

    def load_overload(self, signature: Any, context: Any) -> Any:
        overload = super().load_overload(signature, context)
        if overload is None:
            _announce_compiling("later runs reuse them from the cache")
        return overload

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs a later compilation, not this run
            super().save_overload(signature, data)


@functools.cache
def _source_files(function: FunctionType) -> frozenset[str]:
    named = (function.__globals__.get(name) for name in function.__code__.co_names)
    callees = [cast(Any, value).py_func for value in named if is_jitted(value)]
    return frozenset([function.__code__.co_filename]).union(*map(_source_files, callees))


@functools.cache
def _source_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@functools.cache
def _announce_compiling(outlook: str) -> None:
    logging.getLogger("ppskit").warning("ppskit: compiling kernels; %s", outlook)
