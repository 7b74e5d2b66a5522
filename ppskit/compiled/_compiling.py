"""How kernels are compiled, and called through their addresses."""

import contextlib
import functools
import itertools
import secrets
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.bytecode import FunctionIdentity
from numba.core.ccallback import CFunc
from numba.core.registry import CPUDispatcher

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit.compiled._addresses import ENTRY_PREFIX, caller
from ppskit.compiled._cache import Cache
from ppskit.compiled._digests import digest
from ppskit.compiled._pipeline import Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

PointKernel = Callable[[Floats, Floats, Floats, Floats, Floats], None]
"""`point(x, constants, F, G, H)` writes the values of `x` into F, G and H."""

_POINT_SIGNATURE = types.void(*[types.float64[::1]] * 5)

# Without numba's runtime a kernel cannot allocate, and so pays for no reference counts:
# small functions that pass arrays around then cost nothing over one long loop.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True}

if numba.config.DISABLE_JIT:
    raise InputError("ppskit cannot run with NUMBA_DISABLE_JIT set: its kernels call each other as machine code")

# numba tells functions of one name apart by a count. From 1 in each process, two cached ones could share a symbol.
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(60))


def kernel(function: Function) -> Function:
    """Compile `function` with numba on first use, and keep the machine code on disk. It may not allocate arrays.

    It is compiled anew when it changes, or any function or constant that it uses, in whichever file or notebook cell.

    >>> @kernel
    ... def clipped(x, lower, upper):
    ...     return min(max(x, lower), upper)
    >>> clipped(1.5, 0.0, 1.0)
    1.0
    """
    return cast(Function, _Kernel(function, {}, {**_OPTIONS, "nopython": True, "no_cfunc_wrapper": True}))


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """Other kernels call a twin that has no entry from Python, and so compiles sooner."""

    def __init__(self, function: Any, local_types: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options, Pipeline)
        self._cache = Cache(function, options)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        with contextlib.suppress(Exception):
            digest(self.py_func)  # notes the globals that the twin is about to freeze
        self._twin = _Twin(self.py_func, {}, {**self.targetoptions, "no_cpython_wrapper": True}, Pipeline)
        return types.Dispatcher(self._twin)  # which holds only a weak reference


class _Twin(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """numba would compile it anew for each constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)


class _Callback(CFunc):  # type: ignore[misc]
    def __init__(self, function: Any, signature: Any, options: dict[str, Any]) -> None:
        super().__init__(function, (signature.args, signature.return_type), {}, dict(options), Pipeline)

    @functools.cached_property
    def address(self) -> int:
        return int(self._library.get_pointer_to_function(ENTRY_PREFIX + self.native_name.removeprefix("cfunc.")))


@functools.cache
def callback(kernel: Callable[..., None], signature: Any) -> Any:
    """A kernel as machine code of a void `signature`, whose `address` can be given to `caller(signature)`."""
    function = cast(Any, kernel).py_func
    compiled = _Callback(function, signature, _OPTIONS)
    compiled._cache = Cache(function, _OPTIONS)
    compiled.compile()
    return compiled


call_point = caller(_POINT_SIGNATURE)


@functools.cache  # a signature is slow to hash
def point_callback(point: PointKernel) -> Any:
    return callback(point, _POINT_SIGNATURE)


def uncached_point_callback(point: PointKernel) -> Any:
    """For a plain function that wraps a user's code, which may allocate."""
    compiled = _Callback(point, _POINT_SIGNATURE, {})
    compiled.compile()
    return compiled
