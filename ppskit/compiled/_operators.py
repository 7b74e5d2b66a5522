"""Variation operators that a kernel calls by address, so that one compiled loop serves them all."""

from collections.abc import Callable

from numba import types

from ppskit._basics.arrays import Floats, Ints
from ppskit.compiled._addresses import caller
from ppskit.compiled._compiling import callback
from ppskit.compiled._random import Stream
from ppskit.compiled._rows import Box

OperatorKernel = Callable[[Floats, Floats, Ints, Floats, Box, Stream], None]
"""`operator(child, table, parents, constants, box, stream)` changes `child`, whose parents are `table[parents]`."""

_VECTOR = types.float64[::1]
_BOX = types.NamedTuple((_VECTOR, _VECTOR, types.boolean[::1], types.boolean), Box)
_SIGNATURE = types.void(_VECTOR, types.float64[:, ::1], types.int64[::1], _VECTOR, _BOX, types.uint64[::1])

call_operator: Callable[[int, Floats, Floats, Ints, Floats, Box, Stream], None] = caller(_SIGNATURE)
"""`call_operator(address, child, table, parents, constants, box, stream)` runs an operator, within a kernel."""


def operator_address(operator: OperatorKernel) -> int:
    """Where the kernel's machine code lies, for `call_operator`."""
    return int(callback(operator, _SIGNATURE).address)
