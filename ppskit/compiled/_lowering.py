"""Arithmetic, indexing, slicing, `len` and `range` in a few instructions each.

numba copies a whole array's description to the stack for every element that is read. LLVM removes all that again,
but writing, parsing and removing it takes most of a kernel's compilation.
"""

import functools
import operator
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import get_definition, guard
from numba.core.lowering import Lower
from numba.core.pythonapi import NativeValue, PythonAPI
from numba.core.typed_passes import NativeLowering

_PLAIN_NUMBERS = frozenset({types.int64, types.uint64, types.float64, types.boolean})


class _Lower(Lower):  # type: ignore[misc]
    context: Any

    def init(self) -> None:
        super().init()
        self.context.refresh()  # once, and not whenever a look-up finds nothing
        changes = {"refresh": lambda: None, "get_abi_sizeof": _remembered_sizes(self.context.codegen())}
        if not self.context.enable_nrt:
            changes["get_python_api"] = functools.partial(_Unboxing, self.context)
        self.context = self.context.subtarget(**changes)

    def lower_binop(self, kind: Any, expression: Any, function: Any) -> Any:
        """numba would infer the types again, and would call a loop for a power such as x ** 2."""
        signature, operands = self.fndesc.calltypes[expression], (expression.lhs.name, expression.rhs.name)
        if not _PLAIN_NUMBERS.issuperset(signature.args):
            return super().lower_binop(kind, expression, function)
        exponent = getattr(self.typeof(operands[1]), "literal_value", -1) if function is operator.pow else -1
        if signature.args == (types.float64, types.int64) and 0 <= exponent <= 64:
            return self._power(self._read(operands[0], types.float64), exponent, kind)
        try:
            operate = self.context.get_function(function, signature)
        except NotImplementedError:
            return super().lower_binop(kind, expression, function)
        values = list(map(self._read, operands, signature.args))
        return self.context.cast(self.builder, operate(self.builder, values), signature.return_type, kind)

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        item, indices = signature.return_type, self._indices(array, index)
        if indices == (types.slice2_type,) and signature.args[0].ndim == 1:
            value = self._slice(item, array, self.loadvar(index.name))
        elif set(indices) == {types.intp} and len(indices) == signature.args[0].ndim:
            value = self.context.unpack_value(self.builder, item, self._address(array, index))
        elif indices == (types.intp,) and signature.args[0].ndim == 2:
            value = self._vector(item, array, self._address(array, index), self._field(array, "shape", 1))
        else:
            return super().lower_getitem(kind, expression, array, index, signature)
        return self.context.cast(self.builder, value, item, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, indices = signature.args[0], self._indices(array, index)
        if set(indices) != {types.intp} or len(indices) != kind.ndim:
            return super().lower_setitem(array, index, value, signature)
        item = self._read(value.name, kind.dtype)
        return self.context.pack_value(self.builder, kind.dtype, item, self._address(array, index))

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        if self._calls(expression, len) and type(self.typeof(expression.args[0].name)) is types.Array:
            return self.context.cast(self.builder, self._field(expression.args[0], "shape", 0), types.intp, kind)
        if expression.op == "getiter" and kind == types.range_iter64_type:
            source = guard(get_definition, self.func_ir, expression.value)
            if self._calls(source, range) and len(source.args) < 3:
                return self._counting_up(self.loadvar(expression.value.name), kind)
        if expression.op == "iternext" and self.typeof(expression.value.name) == types.range_iter64_type:
            return self._next(self.loadvar(expression.value.name), kind)
        if expression.op in ("pair_first", "pair_second") and not self.context.enable_nrt:
            return self.builder.extract_value(self.loadvar(expression.value.name), int(expression.op == "pair_second"))
        return super().lower_expr(kind, expression)

    def _read(self, name: str, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)

    def _power(self, base: Any, exponent: int, kind: Any) -> Any:
        """The multiplications of numba's loop, in its order."""
        power = base.type(1.0)
        for bit in range(exponent.bit_length()):
            power = self.builder.fmul(power, base) if exponent >> bit & 1 else power
            base = self.builder.fmul(base, base)
        return self.context.cast(self.builder, power, types.float64, kind)

    def _calls(self, expression: Any, function: Any) -> bool:
        is_call = isinstance(expression, ir.Expr) and expression.op == "call" and not expression.vararg
        return is_call and getattr(self.typeof(expression.func.name), "typing_key", None) is function

    def _indices(self, array: Any, index: Any) -> tuple[Any, ...]:
        """Their types, in a contiguous array of numbers with no bounds to check and no references to count."""
        kind = self.typeof(array.name)
        if self.context.enable_nrt or self.context.enable_boundscheck or type(kind) is not types.Array or not index:
            return ()
        if not (kind.layout == "C" and kind.aligned and isinstance(kind.dtype, types.Number | types.Boolean)):
            return ()
        given = self.typeof(index.name)
        return tuple(map(types.unliteral, given)) if isinstance(given, types.BaseTuple) else (types.unliteral(given),)

    def _field(self, array: Any, name: str, *within: int) -> Any:
        place = self.context.data_model_manager[self.typeof(array.name)].get_field_position(name)
        return self.builder.extract_value(self.loadvar(array.name), [place, *within])

    def _address(self, array: Any, index: Any) -> Any:
        builder, value, offset = self.builder, self.loadvar(index.name), None
        is_tuple = isinstance(self.typeof(index.name), types.BaseTuple)
        indices = cgutils.unpack_tuple(builder, value, len(self.typeof(index.name))) if is_tuple else [value]
        for axis in range(self.typeof(array.name).ndim):
            length = self._field(array, "shape", axis)
            offset = offset and builder.mul(offset, length)
            if axis < len(indices):
                i = self._wrapped(indices[axis], length)
                offset = builder.add(offset, i) if offset else i
        return builder.gep(self._field(array, "data"), [offset])

    def _slice(self, kind: Any, array: Any, bounds: Any) -> Any:
        builder, length = self.builder, self._field(array, "nitems")
        start, stop = (self._wrapped(builder.extract_value(bounds, i), length) for i in range(2))
        start = self._clamped(start, length.type(0), length)
        address = builder.gep(self._field(array, "data"), [start])
        return self._vector(kind, array, address, builder.sub(self._clamped(stop, start, length), start))

    def _wrapped(self, i: Any, length: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed("<", i, i.type(0)), self.builder.add(i, length), i)

    def _clamped(self, i: Any, low: Any, high: Any) -> Any:
        i = self.builder.select(self.builder.icmp_signed("<", i, low), low, i)
        return self.builder.select(self.builder.icmp_signed(">", i, high), high, i)

    def _vector(self, kind: Any, array: Any, address: Any, length: Any) -> Any:
        size, parent = self._field(array, "itemsize"), self._field(array, "parent")
        shape, steps = (cgutils.pack_array(self.builder, [each]) for each in (length, size))
        return self._struct(kind, parent=parent, nitems=length, itemsize=size, data=address, shape=shape, strides=steps)

    def _counting_up(self, bounds: Any, kind: Any) -> Any:
        """An iterator over a range whose step is 1."""
        builder = self.builder
        start, stop = builder.extract_value(bounds, 0), builder.extract_value(bounds, 1)
        count, zero = builder.sub(stop, start), start.type(0)
        count = builder.select(builder.icmp_signed(">", count, zero), count, zero)
        place, left = (cgutils.alloca_once_value(builder, each) for each in (start, count))
        return self._struct(kind, iter=place, stop=stop, step=start.type(1), count=left)

    def _next(self, iterator: Any, kind: Any) -> Any:
        builder = self.builder
        place, step, left = (builder.extract_value(iterator, i) for i in (0, 2, 3))
        value, count = builder.load(place), builder.load(left)
        builder.store(builder.add(value, step), place)
        builder.store(builder.sub(count, count.type(1), flags=["nsw"]), left)
        return self._struct(kind, first=value, second=builder.icmp_signed(">", count, count.type(0)))

    def _struct(self, kind: Any, **fields: Any) -> Any:
        model = self.context.data_model_manager[kind]
        struct = model.get_value_type()(None)
        for name, value in fields.items():
            struct = self.builder.insert_value(struct, value, model.get_field_position(name))
        return struct


class _Unboxing(PythonAPI):  # type: ignore[misc]
    def to_native_value(self, kind: Any, value: Any) -> Any:
        """An array needs no checks here: its type is what chose this code."""
        if type(kind) is not types.Array:
            return super().to_native_value(kind, value)
        array = cgutils.alloca_once(self.builder, self.context.get_value_type(kind))
        self.numba_array_adaptor(value, self.builder.bitcast(array, self.voidptr))
        return NativeValue(self.builder.load(array))


@functools.cache
def _remembered_sizes(codegen: Any) -> Any:
    """To measure a type, llvmlite parses a whole module."""
    return functools.cache(lambda kind: kind.get_abi_size(codegen.target_data))


@register_pass(mutates_CFG=True, analysis_only=False)
class DirectLowering(NativeLowering):  # type: ignore[misc]
    _name = "ppskit_direct_lowering"
    lowering_class = _Lower
