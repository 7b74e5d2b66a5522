"""Tools for writing parts and problems that run as machine code.

`kernel` compiles a function with numba. The other names are what such a function usually needs: random numbers,
the rows of a population, and the comparison of two rows.
"""

from ppskit.compiled._compiling import kernel
from ppskit.compiled._distances import squared_distances
from ppskit.compiled._functions import CompiledFunction
from ppskit.compiled._operators import OperatorKernel, call_operator, operator_address
from ppskit.compiled._random import Stream, below, draw_to_front, new_stream, next_bits, permutation, uniform
from ppskit.compiled._rows import (
    VIOLATION,
    Box,
    Layout,
    Space,
    column_range,
    confine,
    copy_into,
    evaluate_row,
    excess,
    prepare_for_search,
    tally,
)
from ppskit.compiled._verdicts import Terms, counted_violation, level, level_verdict, pareto_verdict, penalty_term

__all__ = [
    "VIOLATION",
    "Box",
    "CompiledFunction",
    "Layout",
    "OperatorKernel",
    "Space",
    "Stream",
    "Terms",
    "below",
    "call_operator",
    "column_range",
    "confine",
    "copy_into",
    "counted_violation",
    "draw_to_front",
    "evaluate_row",
    "excess",
    "kernel",
    "level",
    "level_verdict",
    "new_stream",
    "next_bits",
    "operator_address",
    "pareto_verdict",
    "penalty_term",
    "permutation",
    "prepare_for_search",
    "squared_distances",
    "tally",
    "uniform",
]
