"""The `kernel` decorator, and the way in which one kernel calls another by its address.

A kernel is a small Python function that numba turns into machine code. Usually it calls other kernels by name, and
contains their code. But the loop of an engine must serve every problem and every operator without being compiled
again. So those are compiled separately, as callbacks, and the loop receives their addresses as plain integers.
The compiling itself is left to the backend that `_backend.py` has chosen.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types

from ppskit._basics.arrays import Floats
from ppskit.compiled._backend import Callback, backend

Function = TypeVar("Function", bound=Callable[..., Any])

PointKernel = Callable[[Floats, Floats, Floats, Floats, Floats], None]
"""`point(x, constants, F, G, H)` writes the values of `x` into F, G and H."""

_VECTOR = types.float64[::1]
_POINT_SIGNATURE = types.void(_VECTOR, _VECTOR, _VECTOR, _VECTOR, _VECTOR)


def kernel(function: Function) -> Function:
    """Compiles `function` with numba on first use. It may not allocate arrays.

    With a release of numba that ppskit has been tested on, the machine code is kept on disk. It is compiled anew when
    the function changes, or any function or constant that it uses, in whichever file or notebook cell.

    >>> @kernel
    ... def clipped(x, lower, upper):
    ...     return min(max(x, lower), upper)
    >>> clipped(1.5, 0.0, 1.0)
    1.0
    """
    return cast(Function, backend.kernel(function))


def caller(signature: Any) -> Callable[..., None]:
    """Returns `call(address, *arguments)`, with which a kernel calls a `callback` of this `signature`.

    An address is an integer for every function. So the calling kernel is compiled, and cached, once for them all.
    """
    return backend.caller(signature)


@functools.cache  # which also keeps the callback alive, and so its address valid
def callback(kernel: Callable[..., None], signature: Any) -> Callback:
    """Compiles a kernel that returns nothing, so that its `address` can be given to `caller(signature)`."""
    return backend.kernel_callback(cast(Any, kernel).py_func, signature)


call_point = caller(_POINT_SIGNATURE)
"""`call_point(address, x, constants, F, G, H)` runs a point kernel, within a kernel."""


@functools.cache  # `callback` has a cache too, but a signature is slow to hash
def point_callback(point: PointKernel) -> Callback:
    """Compiles a point kernel for `call_point`."""
    return callback(point, _POINT_SIGNATURE)


def uncached_point_callback(point: PointKernel) -> Callback:
    """Compiles a plain function for `call_point`. It wraps a user's code, and so may allocate arrays."""
    return backend.allocating_callback(point, _POINT_SIGNATURE)
