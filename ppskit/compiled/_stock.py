"""Compiles kernels through numba's public interface alone, so that ppskit runs on releases that we have not tested.

A kernel is an ordinary `numba.njit` function here, and a callback is an ordinary `numba.cfunc`. `Backend`, in
`_backend.py`, says what each function of this module does.

Nothing is kept on disk. numba's own cache does not notice a change to a function or a constant in another file,
so it could run old code.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ppskit._basics.arrays import Floats

CACHES_ON_DISK = False

_OPTIONS = {
    "error_model": "numpy",  # a division by zero gives an infinity or NaN, and raises nothing
    "forceinline": True,  # numba can then remove most reference counting between small kernels
}


def kernel(function: Callable[..., Any]) -> Any:
    return numba.njit(**_OPTIONS)(function)


def kernel_callback(function: Callable[..., None], signature: Any) -> Any:
    return numba.cfunc(signature, **_OPTIONS)(function)


def allocating_callback(function: Callable[..., None], signature: Any) -> Any:
    return numba.cfunc(signature)(function)


def caller(signature: Any) -> Callable[..., None]:
    count = len(signature.args)

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        """Writes the LLVM instructions that call the address. A `cfunc` takes its arguments as numba holds them."""
        address, packed = values
        arguments = [builder.extract_value(packed, i) for i in range(count)]
        prototype = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(address, prototype.as_pointer()), arguments)

    @intrinsic  # type: ignore[untyped-decorator]
    def call_with_tuple(_typing: Any, _address: Any, _arguments: Any) -> Any:
        # numba converts the arguments to these types, and refuses to compile the call if it cannot.
        return types.void(types.int64, types.Tuple(signature.args)), generate

    def call(address: int, *arguments: Any) -> None:
        call_with_tuple(address, arguments)

    return cast(Callable[..., None], kernel(call))


@kernel
def fill_distances(columns: Floats, start: int, point: Floats, distances: Floats) -> None:
    # Each sum runs over the coordinates in order, as in the fast backend, so that both round in the same way.
    for j in range(len(distances)):
        distances[j] = 0.0
    for axis in range(len(columns)):
        coordinates = columns[axis, start:]
        own_coordinate = point[axis]
        for j in range(len(distances)):
            gap = coordinates[j] - own_coordinate
            distances[j] += gap * gap
