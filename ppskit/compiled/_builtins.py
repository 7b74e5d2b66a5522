"""`min` and `max` of two numbers, and `int`, as instructions. numba compiles a function for each type."""

import operator
from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import get_definition, guard
from numba.extending import intrinsic


def _choosing(prefers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, (first, second) = signature.return_type, values
        is_second = context.get_function(prefers, types.boolean(kind, kind))(builder, (second, first))
        return builder.select(is_second, second, first)

    def extreme(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_types(types.unliteral(first), types.unliteral(second))
        return kind and (kind(kind, kind), generate)

    return intrinsic(extreme)


@intrinsic  # type: ignore[untyped-decorator]
def _whole(_typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], signature.args[0], signature.return_type)

    if isinstance(number := types.unliteral(number), types.Integer | types.Boolean | types.Float):
        return (number if isinstance(number, types.Integer) else types.intp)(number), generate
    return None


_BUILTINS = {(id(min), 2): _choosing(operator.lt), (id(max), 2): _choosing(operator.gt), (id(int), 1): _whole}


@register_pass(mutates_CFG=False, analysis_only=False)
class DirectBuiltins(FunctionPass):  # type: ignore[misc]
    _name = "ppskit_direct_builtins"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for call in (each for block in state.func_ir.blocks.values() for each in block.find_exprs("call")):
            callee = guard(get_definition, state.func_ir, call.func)
            if isinstance(callee, ir.Global) and call.func.is_temp:  # an alias has other uses
                callee.value = _BUILTINS.get((id(callee.value), len(call.args)), callee.value)
        return True
