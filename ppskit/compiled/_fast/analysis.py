"""Finds facts about the variables of a kernel, with which the lowering can write fewer LLVM instructions.

`code` is numba's typed code of one function. It consists of blocks, which are numbered by their place in the bytecode.
"""

import collections
from typing import Any

from numba.core import ir
from numba.core.analysis import must_use_alloca
from numba.core.ir_utils import get_definition, guard
from numba.core.postproc import VariableLifetime


def assigned_once(code: Any) -> set[str]:
    """Returns the variables that are assigned in one place, which always runs before they are read.

    They need no place on the stack. numba itself finds only those that are read in the block that assigns them.
    """
    if code.is_generator or code.func_id.code.co_exceptiontable:  # A block may then be left halfway.
        return set()
    lifetimes = VariableLifetime(code.blocks)
    dominators = lifetimes.cfg.dominators()
    assigning_blocks = collections.defaultdict(list)
    for label, block in code.blocks.items():
        for assignment in block.find_insts(ir.Assign):
            assigning_blocks[assignment.target.name].append(label)
    block_of = {name: labels[0] for name, labels in assigning_blocks.items() if len(labels) == 1}
    for label, names in lifetimes.usedefs.usemap.items():
        for name in names & block_of.keys():
            # Blocks are written in the order of their labels, so the assignment must also have the lower one.
            if block_of[name] >= label or block_of[name] not in dominators.get(label, ()):
                del block_of[name]
    return block_of.keys() - set(must_use_alloca(code.blocks))


def is_never_negative(code: Any, variable: Any) -> bool:
    """Returns whether an integer variable is a constant of at least 0, or counts upwards from such a variable."""
    source = guard(get_definition, code, variable)
    if isinstance(source, ir.Const | ir.Global):
        return isinstance(source.value, int) and source.value >= 0
    for step in ("pair_first", "iternext", "getiter"):  # These lead from the variable of a loop to what it runs over.
        if not is_expression(source, step):
            return False
        source = guard(get_definition, code, source.value)
    if not is_expression(source, "call") or source.vararg:
        return False
    function = guard(get_definition, code, source.func)
    if not isinstance(function, ir.Global) or function.value is not range:
        return False
    return len(source.args) == 1 or (len(source.args) == 2 and is_never_negative(code, source.args[0]))


def index_variables(code: Any, index: Any) -> list[Any]:
    """Returns the variables in an index such as `i` or `i, j`. It is just `index`, unless that is a known tuple."""
    source = guard(get_definition, code, index)
    return list(source.items) if is_expression(source, "build_tuple") else [index]


def is_expression(source: Any, operation: str) -> bool:
    return isinstance(source, ir.Expr) and source.op == operation
