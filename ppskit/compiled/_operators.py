"""Lets a kernel call a variation operator by its address, so that one compiled loop serves all operators.

Python code gets the address from `operator_address`, and hands it to the kernel, which passes it to `call_operator`.
"""

from collections.abc import Callable

from numba import types

from ppskit._basics.arrays import Floats, Ints
from ppskit.compiled._compiling import callback, caller
from ppskit.compiled._random import Stream
from ppskit.compiled._rows import Box

OperatorKernel = Callable[[Floats, Floats, Ints, Floats, Box, Stream], None]
"""`operator(child, table, parents, constants, box, stream)` changes `child`, whose parents are `table[parents]`."""

# The arguments of an `OperatorKernel`, as numba's types. `::1` means that an array is contiguous.
_VECTOR = types.float64[::1]
_TABLE = types.float64[:, ::1]
_PARENTS = types.int64[::1]
_BOX = types.NamedTuple((_VECTOR, _VECTOR, types.boolean[::1], types.boolean), Box)
_STREAM = types.uint64[::1]
_SIGNATURE = types.void(_VECTOR, _TABLE, _PARENTS, _VECTOR, _BOX, _STREAM)

call_operator: Callable[[int, Floats, Floats, Ints, Floats, Box, Stream], None] = caller(_SIGNATURE)
"""`call_operator(address, child, table, parents, constants, box, stream)` runs an operator, within a kernel."""


def operator_address(operator: OperatorKernel) -> int:
    """Compiles the operator if necessary, and returns the address of its machine code, for `call_operator`."""
    return callback(operator, _SIGNATURE).address
