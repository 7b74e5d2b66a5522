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

CACHES_ON_DISK = False

_OPTIONS = {
    "error_model": "numpy",  # a division by zero gives an infinity or NaN, and raises nothing
    "forceinline": True,  # a call of a small kernel would take longer than its work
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
