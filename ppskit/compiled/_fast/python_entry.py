"""Writes the function through which Python calls a kernel, in far fewer LLVM instructions than numba needs.

For most kernels numba's entry is longer than the kernel itself. It can release each argument after an error, and it
holds the code that raises exceptions. But a kernel's arguments are usually plain arrays and numbers, which need no
releasing, and the code for exceptions is the same in all kernels.

In this file, `context` is numba's code generator, `builder` writes LLVM instructions, and a `kind` is a numba type.
"""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from ppskit.compiled._fast.libraries import InlinedLibrary

_RAISE_SYMBOL = "ppskit.raise"
_SCALARS = (types.Integer, types.Float, types.Boolean, types.NoneType)


def add_python_entry(context: Any, library: Any, description: Any, *others: Any, **options: Any) -> None:
    """Takes the place of numba's `create_cpython_wrapper`, and leaves the unusual signatures to that."""
    arguments_are_plain = _consists_of(types.Tuple(description.argtypes), (types.Array, *_SCALARS))
    if context.enable_nrt or not arguments_are_plain or not _consists_of(description.restype, _SCALARS):
        context.create_cpython_wrapper(library, description, *others, **options)
        return

    module = context.create_module("wrapper")
    pointer = cgutils.voidptr_t
    entry = ir.Function(module, ir.FunctionType(pointer, [pointer] * 3), description.llvm_cpython_wrapper_name)
    builder = ir.IRBuilder(entry.append_basic_block())
    python = context.get_python_api(builder)

    # The dispatcher has checked the number and the types of the arguments. But an integer may still be too large.
    _, given, _ = entry.args
    failures: list[Any] = []
    arguments = _unpack_all(context, python, description.argtypes, given, failures)
    with builder.if_then(functools.reduce(builder.or_, failures, cgutils.false_bit)):
        builder.ret(python.get_null_object())

    kernel = context.declare_function(module, description)
    status, result = context.call_conv.call_function(
        builder, kernel, description.restype, description.argtypes, arguments, attrs=("noinline",)
    )
    with builder.if_then(status.is_error):
        builder.ret(builder.call(_declare_raise(module, status.excinfoptr.type), [status.code, status.excinfoptr]))
    builder.ret(python.from_native_return(description.restype, result, None))

    library.add_ir_module(module)
    library.add_linking_library(_raising_library(status.excinfoptr.type))


def _consists_of(kind: Any, classes: tuple[type, ...]) -> bool:
    """Returns whether `kind` is of one of the classes, or is a tuple of such kinds."""
    if isinstance(kind, types.BaseTuple):
        return all(_consists_of(member, classes) for member in kind)
    return isinstance(kind, classes)


def _unpack_all(context: Any, python: Any, kinds: Any, objects: Any, failures: list[Any]) -> list[Any]:
    """Returns the LLVM values of the members of a Python tuple. For each, `failures` gets whether that went wrong."""
    builder = python.builder
    values = []
    for i, kind in enumerate(kinds):
        given = python.tuple_getitem(objects, i)
        if isinstance(kind, types.BaseTuple):
            values.append(context.make_tuple(builder, kind, _unpack_all(context, python, kind, given, failures)))
        elif isinstance(kind, types.Array):
            with builder.goto_entry_block():
                array = builder.alloca(context.get_value_type(kind))
            error_code = python.numba_array_adaptor(given, builder.bitcast(array, cgutils.voidptr_t))
            failures.append(cgutils.is_not_null(builder, error_code))
            values.append(builder.load(array))
        else:
            scalar = python.to_native_value(kind, given)
            failures.append(scalar.is_error)
            values.append(scalar.value)
    return values


def _declare_raise(module: Any, details_type: Any) -> Any:
    return ir.Function(module, ir.FunctionType(cgutils.voidptr_t, [cgutils.int32_t, details_type]), _RAISE_SYMBOL)


@functools.cache
def _raising_library(details_type: Any) -> Any:
    """Returns a library with one function, which turns a kernel's error code and its details into an exception."""
    context = cpu_target.target_context
    module = context.create_module("raise")
    function = _declare_raise(module, details_type)
    builder = ir.IRBuilder(function.append_basic_block())
    python = context.get_python_api(builder)
    status = context.call_conv._get_return_status(builder, *function.args)
    context.call_conv.raise_error(builder, python, status)
    builder.ret(python.get_null_object())
    library = InlinedLibrary(context.codegen(), "raise")
    library.add_ir_module(module)
    return library
