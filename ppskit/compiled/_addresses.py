"""Calling machine code by its address, with a contiguous array as its pointer and shape alone.

numba's own convention copies seven words or more for each array, which takes as long as a simple operator does.
"""

from collections.abc import Callable, Iterator
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ENTRY_PREFIX = "ppskit.entry."


def caller(signature: Any) -> Callable[..., None]:
    """`call(address, *arguments)`, for kernels to call a `callback` of this `signature`.

    A function passed as an address leaves the calling kernel's types, and so its cache, the same for all functions.
    """

    def generate(context: Any, builder: Any, given: Any, values: Any) -> Any:
        wanted = types.Tuple(signature.args)
        words = _words(context, builder, wanted, context.cast(builder, values[1], given.args[1], wanted))
        prototype = ir.FunctionType(ir.VoidType(), _word_types(context, wanted))
        builder.call(builder.inttoptr(values[0], prototype.as_pointer()), words)
        return context.get_dummy_value()

    def call(typing: Any, address: Any, *arguments: Any) -> Any:
        if len(arguments) != len(signature.args) or not all(map(typing.can_convert, arguments, signature.args)):
            return None
        return types.void(types.int64, types.StarArgTuple.from_types(arguments)), generate

    return cast(Callable[..., None], intrinsic(call))


def add_entries(context: Any, library: Any, description: Any, *others: Any) -> None:
    """numba's entry from C, which reports exceptions, and around it the one that `caller` calls."""
    context.create_cfunc_wrapper(library, description, *others)
    module, kinds = context.create_module("entry"), description.argtypes
    prototype = ir.FunctionType(ir.VoidType(), _word_types(context, types.Tuple(kinds)))
    entry = ir.Function(module, prototype, ENTRY_PREFIX + description.mangled_name)
    builder, words = ir.IRBuilder(entry.append_basic_block()), iter(entry.args)
    arguments = [_rebuilt(context, builder, kind, words) for kind in kinds]
    prototype = ir.FunctionType(context.get_value_type(types.void), [each.type for each in arguments])
    builder.call(ir.Function(module, prototype, description.llvm_cfunc_wrapper_name), arguments)
    builder.ret_void()
    library.add_ir_module(module)


def _word_types(context: Any, kind: Any) -> list[Any]:
    if isinstance(kind, types.Array):
        return [context.get_data_type(kind.dtype).as_pointer(), *[cgutils.intp_t] * kind.ndim]
    if isinstance(kind, types.BaseTuple):
        return [word for each in kind for word in _word_types(context, each)]
    return [context.get_value_type(kind)]


def _words(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        return [array.data, *cgutils.unpack_tuple(builder, array.shape)]
    if isinstance(kind, types.BaseTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return [word for member in members for word in _words(context, builder, *member)]
    return [value]


def _rebuilt(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.Array):
        data, shape = next(words), [next(words) for _ in range(kind.ndim)]
        strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        array = context.make_array(kind)(context, builder)
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_rebuilt(context, builder, each, words) for each in kind])
    return next(words)
