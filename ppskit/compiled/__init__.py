"""Writing parts and problems that run as machine code: the decorator, random numbers, and rows of a population."""

from ppskit.compiled._compiling import kernel
from ppskit.compiled._functions import CompiledFunction
from ppskit.compiled._random import Stream, below, draw_to_front, new_stream, next_bits, permutation, uniform
from ppskit.compiled._rows import (
    VIOLATION,
    Layout,
    Space,
    column_range,
    copy_into,
    evaluate_row,
    prepare_for_search,
    tally,
)
from ppskit.compiled._verdicts import Terms, level, level_verdict, pareto_verdict, penalty_term

__all__ = [
    "VIOLATION",
    "CompiledFunction",
    "Layout",
    "Space",
    "Stream",
    "Terms",
    "below",
    "column_range",
    "copy_into",
    "draw_to_front",
    "evaluate_row",
    "kernel",
    "level",
    "level_verdict",
    "new_stream",
    "next_bits",
    "pareto_verdict",
    "penalty_term",
    "permutation",
    "prepare_for_search",
    "tally",
    "uniform",
]
