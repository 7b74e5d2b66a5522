"""Computes squared distances from one point to many in the processor's vector registers.

Left to itself, LLVM keeps the sums in memory, and ends each short loop one number at a time. So this file writes the
LLVM instructions for one block of distances. Each distance has a lane of a vector. In the last block, a mask turns off
the lanes that are not needed, so nothing is read or written beyond the end of an array.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ppskit._basics.arrays import Floats
from ppskit.compiled._fast.dispatchers import kernel

_LANES = 16  # the distances in one block, which fill four registers of AVX2
_ALIGNMENT = 8  # in bytes; NumPy promises no more than the size of a float


def _fill_in_blocks(columns: Floats, start: int, point: Floats, distances: Floats) -> None:
    for place in range(0, len(distances), _LANES):
        _measure_block(columns, start + place, point, distances, place)


fill_distances = kernel(_fill_in_blocks)


@intrinsic  # type: ignore[untyped-decorator]
def _measure_block(_typing: Any, columns: Any, column: Any, point: Any, distances: Any, place: Any) -> Any:
    """Writes `_LANES` distances from `column` on, or as many as `distances` has room for from `place` on."""
    are_contiguous = columns.layout == distances.layout == "C"
    are_floats = columns.dtype == point.dtype == distances.dtype == types.float64
    if are_contiguous and are_floats:
        return types.void(columns, types.intp, point, distances, types.intp), _generate_block
    return None


def _generate_block(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Writes the instructions of `_measure_block`."""
    columns_type, _, point_type, distances_type, _ = signature.args
    columns_value, column, point_value, distances_value, place = values
    columns = context.make_array(columns_type)(context, builder, columns_value)
    point = context.make_array(point_type)(context, builder, point_value)
    distances = context.make_array(distances_type)(context, builder, distances_value)

    room = _in_all_lanes(builder, builder.sub(distances.nitems, place))
    lane_numbers = room.type(list(range(_LANES)))
    mask = builder.icmp_signed("<", lane_numbers, room)
    alignment = cgutils.int32_t(_ALIGNMENT)
    vector_type = ir.VectorType(ir.DoubleType(), _LANES)
    zeros = vector_type(None)

    sums = cgutils.alloca_once_value(builder, zeros)
    n_coordinates = builder.extract_value(columns.shape, 0)
    with cgutils.for_range(builder, n_coordinates) as loop:
        others_address = cgutils.get_item_pointer(context, builder, columns_type, columns, [loop.index, column])
        others = _call_masked(builder, "load", vector_type, [others_address, alignment, mask, zeros])
        own_address = cgutils.get_item_pointer(context, builder, point_type, point, [loop.index])
        gaps = builder.fsub(others, _in_all_lanes(builder, builder.load(own_address)))
        builder.store(builder.fadd(builder.load(sums), builder.fmul(gaps, gaps)), sums)

    target = cgutils.get_item_pointer(context, builder, distances_type, distances, [place])
    _call_masked(builder, "store", ir.VoidType(), [builder.load(sums), target, alignment, mask])
    return context.get_dummy_value()


def _in_all_lanes(builder: Any, value: Any) -> Any:
    """Returns a vector that holds `value` in each lane."""
    empty = ir.VectorType(value.type, _LANES)(None)
    in_first_lane = builder.insert_element(empty, value, cgutils.int32_t(0))
    all_from_first_lane = ir.VectorType(cgutils.int32_t, _LANES)(None)
    return builder.shuffle_vector(in_first_lane, empty, all_from_first_lane)


def _call_masked(builder: Any, action: str, return_type: Any, arguments: list[Any]) -> Any:
    """Calls LLVM's masked "load" or "store"."""
    prototype = ir.FunctionType(return_type, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, prototype, f"llvm.masked.{action}.v{_LANES}f64.p0")
    return builder.call(function, arguments)
