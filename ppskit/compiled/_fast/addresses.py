"""Calls machine code by its address, with as few arguments as possible.

numba's own convention copies seven machine words or more for each array, which takes as long as a simple operator does.
A contiguous array needs only its pointer and its shape. So the caller takes each argument apart into those words,
and the callback gets an extra entry, which puts the arguments together again.

In this file, `context` is numba's code generator, `builder` writes LLVM instructions, and a `kind` is a numba type.
"""

from collections.abc import Callable, Iterator
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ENTRY_PREFIX = "ppskit.entry."
"""The start of the symbol of each extra entry."""


def caller(signature: Any) -> Callable[..., None]:
    """Returns `call(address, *arguments)`, with which a kernel calls a callback of this `signature`."""

    def generate(context: Any, builder: Any, call_signature: Any, values: Any) -> Any:
        address, given = values
        kinds = types.Tuple(signature.args)
        arguments = context.cast(builder, given, call_signature.args[1], kinds)
        words = _take_apart(context, builder, kinds, arguments)
        prototype = ir.FunctionType(ir.VoidType(), _word_types(context, kinds))
        builder.call(builder.inttoptr(address, prototype.as_pointer()), words)
        return context.get_dummy_value()

    def call(typing: Any, address: Any, *arguments: Any) -> Any:
        """Checks the types of a call. On None, numba refuses to compile it."""
        if len(arguments) != len(signature.args):
            return None
        if not all(map(typing.can_convert, arguments, signature.args)):
            return None
        return types.void(types.int64, types.StarArgTuple.from_types(arguments)), generate

    return cast(Callable[..., None], intrinsic(call))


def add_entries(context: Any, library: Any, description: Any, *others: Any) -> None:
    """Adds numba's entry from C, which reports exceptions, and around it the entry that `caller` calls."""
    context.create_cfunc_wrapper(library, description, *others)

    module = context.create_module("entry")
    kinds = description.argtypes
    entry_prototype = ir.FunctionType(ir.VoidType(), _word_types(context, types.Tuple(kinds)))
    entry = ir.Function(module, entry_prototype, ENTRY_PREFIX + description.mangled_name)
    builder = ir.IRBuilder(entry.append_basic_block())
    words = iter(entry.args)
    arguments = [_put_together(context, builder, kind, words) for kind in kinds]

    wrapper_prototype = ir.FunctionType(context.get_value_type(types.void), [each.type for each in arguments])
    wrapper = ir.Function(module, wrapper_prototype, description.llvm_cfunc_wrapper_name)
    builder.call(wrapper, arguments)
    builder.ret_void()
    library.add_ir_module(module)


def _word_types(context: Any, kind: Any) -> list[Any]:
    """Returns the LLVM types of the words that stand for a value of this kind."""
    if isinstance(kind, types.Array):
        pointer = context.get_data_type(kind.dtype).as_pointer()
        return [pointer] + [cgutils.intp_t] * kind.ndim
    if isinstance(kind, types.BaseTuple):
        word_types = []
        for member_kind in kind:
            word_types += _word_types(context, member_kind)
        return word_types
    return [context.get_value_type(kind)]


def _take_apart(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """Returns the words that stand for `value`."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        return [array.data, *cgutils.unpack_tuple(builder, array.shape)]
    if isinstance(kind, types.BaseTuple):
        words = []
        for member_kind, member in zip(kind, cgutils.unpack_tuple(builder, value), strict=True):
            words += _take_apart(context, builder, member_kind, member)
        return words
    return [value]


def _put_together(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Returns the value that the next of the `words` stand for."""
    if isinstance(kind, types.Array):
        data = next(words)
        shape = [next(words) for _ in range(kind.ndim)]
        item_size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        strides = [item_size]
        for length in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        array = context.make_array(kind)(context, builder)
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        members = [_put_together(context, builder, member_kind, words) for member_kind in kind]
        return context.make_tuple(builder, kind, members)
    return next(words)
