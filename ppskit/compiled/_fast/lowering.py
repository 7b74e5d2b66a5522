"""Writes indexing, slicing, `len`, `range` and arithmetic in few LLVM instructions, so that kernels compile sooner.

Lowering is the step that turns numba's typed code into LLVM instructions. For every element that is read, numba copies
the whole description of the array to the stack. LLVM removes all that again, but to write, parse and remove it takes
a large share of a kernel's compilation. This file handles the common cases, in contiguous arrays of numbers, and
leaves all others to numba.

An `array`, an `index` and a `value` are variables of numba's typed code, and a `kind` is a numba type.
"""

import functools
import operator
from typing import Any

from llvmlite.ir.instructions import InsertValue
from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import get_definition, guard
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from ppskit.compiled._fast.analysis import assigned_once, index_variables, is_never_negative

_PLAIN_NUMBERS = frozenset((types.int64, types.uint64, types.float64))
_PLAIN_OPERATORS = frozenset(
    {operator.add, operator.sub, operator.mul, operator.truediv}
    | {operator.iadd, operator.isub, operator.imul, operator.itruediv}
    | {operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne}
)


class _Lower(Lower):  # type: ignore[misc]
    context: Any

    def init(self) -> None:
        """Takes a copy of numba's code generator that repeats less work."""
        super().init()
        self.context.refresh()  # once, and not whenever a look-up finds nothing
        sizes = _remembered_sizes(self.context.codegen())
        self.context = self.context.subtarget(refresh=lambda: None, get_abi_sizeof=sizes)
        if not self.context.enable_nrt and not self.context.is32bit:
            # All that numba would do there is to link its runtime into the kernel, which cannot use it.
            self.context.post_lowering = lambda module, library: None

    def _find_singly_assigned_variable(self) -> None:
        """Chooses the variables that are kept as LLVM values, and not on the stack."""
        self._singly_assigned_vars: set[str]
        if self.context.enable_nrt or self._disable_sroa_like_opt:
            super()._find_singly_assigned_variable()
        else:
            self._singly_assigned_vars = assigned_once(self.func_ir)
            self._blk_local_varmap: dict[str, Any] = {}

    def lower_binop(self, kind: Any, expression: Any, operation: Any) -> Any:
        """Writes arithmetic and comparisons of two numbers. numba would first try three special forms of each."""
        signature = self.fndesc.calltypes[expression]
        if operation not in _PLAIN_OPERATORS or not _PLAIN_NUMBERS.issuperset(signature.args):
            return super().lower_binop(kind, expression, operation)
        operands = [
            self.context.cast(self.builder, self.loadvar(operand.name), self.typeof(operand.name), operand_kind)
            for operand, operand_kind in zip((expression.lhs, expression.rhs), signature.args, strict=True)
        ]
        result = self.context.get_function(operation, signature)(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, kind)

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        """Writes `array[index]`, for a slice of a vector, for one element, and for a row of a matrix."""
        index_kinds = self._index_kinds(array, index)
        item_kind = signature.return_type
        if index_kinds == (types.slice2_type,) and signature.args[0].ndim == 1:
            item = self._slice(item_kind, array, self.loadvar(index.name))
        elif self._names_one_element(array, index_kinds):
            item = self.context.unpack_value(self.builder, item_kind, self._address(array, index))
        elif index_kinds == (types.intp,) and signature.args[0].ndim == 2:
            item = self._vector(item_kind, array, self._address(array, index), self._field(array, "shape", 1))
        else:
            return super().lower_getitem(kind, expression, array, index, signature)
        return self.context.cast(self.builder, item, item_kind, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        """Writes `array[index] = value`, for one element."""
        if not self._names_one_element(array, self._index_kinds(array, index)):
            return super().lower_setitem(array, index, value, signature)
        item_kind = signature.args[0].dtype
        item = self.context.cast(self.builder, self.loadvar(value.name), self.typeof(value.name), item_kind)
        return self.context.pack_value(self.builder, item_kind, item, self._address(array, index))

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        """Writes `len(array)`, and the three steps of a `for` loop over a range."""
        if self._calls(expression, len) and type(self.typeof(expression.args[0].name)) is types.Array:
            length = self._field(expression.args[0], "shape", 0)
            return self.context.cast(self.builder, length, types.intp, kind)
        if expression.op == "getiter" and kind == types.range_iter64_type:
            source = guard(get_definition, self.func_ir, expression.value)
            if self._calls(source, range) and len(source.args) <= 2:  # a third argument would be the step
                return self._start_range(self.loadvar(expression.value.name), kind)
        if expression.op == "iternext" and self.typeof(expression.value.name) == types.range_iter64_type:
            return self._advance_range(self.loadvar(expression.value.name), kind)
        if expression.op in ("pair_first", "pair_second") and not self.context.enable_nrt:
            pair = self.loadvar(expression.value.name)
            return self.builder.extract_value(pair, int(expression.op == "pair_second"))
        return super().lower_expr(kind, expression)

    def _calls(self, expression: Any, function: Any) -> bool:
        """Returns whether `expression` is a call of `function`, without `*arguments`."""
        if not isinstance(expression, ir.Expr) or expression.op != "call" or expression.vararg:
            return False
        return getattr(self.typeof(expression.func.name), "typing_key", None) is function

    def _start_range(self, bounds: Any, kind: Any) -> Any:
        """Returns an iterator over a range whose step is 1."""
        builder = self.builder
        start = builder.extract_value(bounds, 0)
        stop = builder.extract_value(bounds, 1)
        zero = start.type(0)
        count = builder.sub(stop, start)
        count = builder.select(builder.icmp_signed(">", count, zero), count, zero)
        value_address = cgutils.alloca_once_value(builder, start)
        count_address = cgutils.alloca_once_value(builder, count)
        return self._struct(kind, iter=value_address, stop=stop, step=start.type(1), count=count_address)

    def _advance_range(self, iterator: Any, kind: Any) -> Any:
        """Moves the iterator on, and returns a pair: its value, and whether that value was still in the range."""
        builder = self.builder
        model = self.context.data_model_manager[types.range_iter64_type]
        value_address = builder.extract_value(iterator, model.get_field_position("iter"))
        step = builder.extract_value(iterator, model.get_field_position("step"))
        count_address = builder.extract_value(iterator, model.get_field_position("count"))
        value = builder.load(value_address)
        count = builder.load(count_address)
        builder.store(builder.add(value, step), value_address)
        builder.store(builder.sub(count, count.type(1), flags=["nsw"]), count_address)  # "nsw": it cannot overflow
        return self._struct(kind, first=value, second=builder.icmp_signed(">", count, count.type(0)))

    def _index_kinds(self, array: Any, index: Any) -> tuple[Any, ...]:
        """Returns the type of each index, or an empty tuple if this array must be left to numba."""
        if self.context.enable_nrt or self.context.enable_boundscheck:  # references to count, or bounds to check
            return ()
        kind = self.typeof(array.name)
        if type(kind) is not types.Array or not index:
            return ()
        holds_numbers = isinstance(kind.dtype, types.Number | types.Boolean)
        if not (kind.layout == "C" and kind.aligned and holds_numbers):
            return ()
        index_kind = self.typeof(index.name)
        if isinstance(index_kind, types.BaseTuple):
            return tuple(types.unliteral(each) for each in index_kind)
        return (types.unliteral(index_kind),)

    def _names_one_element(self, array: Any, index_kinds: tuple[Any, ...]) -> bool:
        return set(index_kinds) == {types.intp} and len(index_kinds) == self.typeof(array.name).ndim

    def _field(self, array: Any, name: str, *within: int) -> Any:
        """Reads one field of the array's description, such as "data", or one member of a field, such as "shape"."""
        model = self.context.data_model_manager[self.typeof(array.name)]
        value = self.loadvar(array.name)
        for position in (model.get_field_position(name), *within):
            value = self._member(value, position)
        return value

    def _member(self, struct: Any, position: int) -> Any:
        """Returns a member of an LLVM struct. If the struct was just put together, that needs no instruction."""
        while isinstance(struct, InsertValue) and len(struct.indices) == 1:
            if struct.indices[0] == position:
                return struct.value
            struct = struct.aggregate
        return self.builder.extract_value(struct, position)

    def _address(self, array: Any, index: Any) -> Any:
        """Returns the address of an element. With fewer indices than axes, it is the first element of that row."""
        builder = self.builder
        indices = self._indices(array, index)
        offset = indices[0]
        for axis in range(1, self.typeof(array.name).ndim):
            offset = builder.mul(offset, self._field(array, "shape", axis))
            if axis < len(indices):
                offset = builder.add(offset, indices[axis])
        return builder.gep(self._field(array, "data"), [offset])

    def _indices(self, array: Any, index: Any) -> list[Any]:
        """Returns the index along each axis. A negative one counts from the end."""
        value = self.loadvar(index.name)
        index_kind = self.typeof(index.name)
        indices = [value]
        if isinstance(index_kind, types.BaseTuple):
            indices = [self._member(value, axis) for axis in range(len(index_kind))]
        variables = index_variables(self.func_ir, index)
        for axis in range(len(indices)):
            if len(variables) != len(indices) or not is_never_negative(self.func_ir, variables[axis]):
                indices[axis] = self._wrapped(indices[axis], self._field(array, "shape", axis))
        return indices

    def _slice(self, kind: Any, array: Any, bounds: Any) -> Any:
        """Returns `array[start:stop]`, with Python's rules for bounds that are negative or too large."""
        builder = self.builder
        length = self._field(array, "nitems")
        start = self._wrapped(builder.extract_value(bounds, 0), length)
        stop = self._wrapped(builder.extract_value(bounds, 1), length)
        start = self._clamped(start, length.type(0), length)
        stop = self._clamped(stop, start, length)
        address = builder.gep(self._field(array, "data"), [start])
        return self._vector(kind, array, address, builder.sub(stop, start))

    def _wrapped(self, i: Any, length: Any) -> Any:
        """Returns `i`, or `i + length` if it is negative."""
        is_negative = self.builder.icmp_signed("<", i, i.type(0))
        return self.builder.select(is_negative, self.builder.add(i, length), i)

    def _clamped(self, i: Any, low: Any, high: Any) -> Any:
        """Returns `min(max(i, low), high)`."""
        i = self.builder.select(self.builder.icmp_signed("<", i, low), low, i)
        return self.builder.select(self.builder.icmp_signed(">", i, high), high, i)

    def _vector(self, kind: Any, array: Any, address: Any, length: Any) -> Any:
        """Returns the description of a view of `length` elements of `array`, from `address` on."""
        item_size = self._field(array, "itemsize")
        return self._struct(
            kind,
            parent=self._field(array, "parent"),
            nitems=length,
            itemsize=item_size,
            data=address,
            shape=cgutils.pack_array(self.builder, [length]),
            strides=cgutils.pack_array(self.builder, [item_size]),
        )

    def _struct(self, kind: Any, **fields: Any) -> Any:
        """Returns a value of this kind with these fields. Its other fields are zero."""
        model = self.context.data_model_manager[kind]
        struct = model.get_value_type()(None)
        for name, field in fields.items():
            struct = self.builder.insert_value(struct, field, model.get_field_position(name))
        return struct


@functools.cache
def _remembered_sizes(codegen: Any) -> Any:
    """Returns a function that measures each LLVM type only once. For that, llvmlite parses a whole module."""
    return functools.cache(lambda llvm_type: llvm_type.get_abi_size(codegen.target_data))


@register_pass(mutates_CFG=True, analysis_only=False)  # which lets a pipeline use it, and adds it to none
class DirectLowering(NativeLowering):  # type: ignore[misc]
    """The pass that takes the place of numba's lowering in our pipeline."""

    _name = "ppskit_direct_lowering"
    lowering_class = _Lower
