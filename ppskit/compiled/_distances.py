"""Distances from one point to many, in the processor's vector registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ppskit._basics.arrays import Floats
from ppskit.compiled._compiling import kernel

_LANES = 16


@kernel
def squared_distances(columns: Floats, start: int, point: Floats, distances: Floats) -> None:
    """From `point` to the points that `columns` holds, one a column, from `start` on."""
    for j in range(0, len(distances), _LANES):
        _measure_block(columns, start + j, point, distances, j)


@intrinsic  # type: ignore[untyped-decorator]
def _measure_block(_typing: Any, columns: Any, column: Any, point: Any, distances: Any, place: Any) -> Any:
    """`_LANES` distances from `column` on, or as many as `distances` has room for from `place` on.

    Left to itself LLVM keeps the sums in memory, and ends each short loop one number at a time.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, vector = signature.args, ir.VectorType(ir.DoubleType(), _LANES)
        columns, point, distances = (context.make_array(kinds[i])(context, builder, values[i]) for i in (0, 2, 3))

        def address(i: int, array: Any, *indices: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, kinds[i], array, indices)

        def in_all_lanes(value: Any) -> Any:
            lanes, zeros = ir.VectorType(value.type, _LANES)(None), ir.VectorType(cgutils.int32_t, _LANES)(None)
            return builder.shuffle_vector(builder.insert_element(lanes, value, cgutils.int32_t(0)), lanes, zeros)

        def masked(action: str, returned: Any, *arguments: Any) -> Any:
            prototype = ir.FunctionType(returned, [each.type for each in arguments])
            name = f"llvm.masked.{action}.v{_LANES}f64.p0"
            return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)

        room, alignment = in_all_lanes(builder.sub(distances.nitems, values[4])), cgutils.int32_t(8)
        is_wanted = builder.icmp_signed("<", room.type(list(range(_LANES))), room)
        sums = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, builder.extract_value(columns.shape, 0)) as loop:
            theirs = masked(
                "load", vector, address(0, columns, loop.index, values[1]), alignment, is_wanted, vector(None)
            )
            gaps = builder.fsub(theirs, in_all_lanes(builder.load(address(2, point, loop.index))))
            builder.store(builder.fadd(builder.load(sums), builder.fmul(gaps, gaps)), sums)
        masked("store", ir.VoidType(), builder.load(sums), address(3, distances, values[4]), alignment, is_wanted)
        return context.get_dummy_value()

    if columns.layout == distances.layout == "C" and columns.dtype == point.dtype == distances.dtype == types.float64:
        return types.void(columns, types.intp, point, distances, types.intp), generate
    return None
