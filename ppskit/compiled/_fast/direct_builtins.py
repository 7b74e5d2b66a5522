"""Compiles `min` and `max` of two numbers, and `int`, to single instructions.

For each of these, numba would compile a function of its own for each type of argument. A pass at the start of our
pipeline replaces the calls, in the function that is being compiled and nowhere else. An intrinsic is a function that
gets the types of a call, and returns a signature with a function that writes the LLVM instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import get_definition, guard
from numba.extending import intrinsic


def _choice_by(is_better: Callable[[Any, Any], Any]) -> Any:
    """Returns an intrinsic that gives its second argument if that is better, and else its first, as Python does."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        first, second = values
        compare = context.get_function(is_better, types.boolean(kind, kind))
        second_is_better = compare(builder, (second, first))
        return builder.select(second_is_better, second, first)

    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_types(types.unliteral(first), types.unliteral(second))
        if kind is None:
            return None
        return kind(kind, kind), generate

    return intrinsic(choose)


@intrinsic  # type: ignore[untyped-decorator]
def _to_integer(_typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], signature.args[0], signature.return_type)

    kind = types.unliteral(number)
    if isinstance(kind, types.Integer):
        return kind(kind), generate
    if isinstance(kind, types.Boolean | types.Float):
        return types.intp(kind), generate
    return None


# The key is the id of the function, as not every global can be hashed, and the number of arguments.
_REPLACEMENTS = {
    (id(min), 2): _choice_by(operator.lt),
    (id(max), 2): _choice_by(operator.gt),
    (id(int), 1): _to_integer,
}


@register_pass(mutates_CFG=False, analysis_only=False)  # which lets a pipeline use it, and adds it to none
class DirectBuiltins(FunctionPass):  # type: ignore[misc]
    """The pass that replaces the calls."""

    _name = "ppskit_direct_builtins"

    def __init__(self) -> None:  # numba declares it abstract
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                callee = guard(get_definition, state.func_ir, call.func)
                # An alias, as in `least = min`, is left alone: its other calls may have more arguments.
                if isinstance(callee, ir.Global) and call.func.is_temp:
                    key = (id(callee.value), len(call.args))
                    callee.value = _REPLACEMENTS.get(key, callee.value)
        return True
