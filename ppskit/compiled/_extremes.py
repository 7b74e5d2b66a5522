"""`min` and `max` of two numbers as instructions. numba compiles a function for each pair of types."""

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


_EXTREMES = {id(min): _choosing(operator.lt), id(max): _choosing(operator.gt)}


@register_pass(mutates_CFG=False, analysis_only=False)
class DirectExtremes(FunctionPass):  # type: ignore[misc]
    _name = "ppskit_direct_extremes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for call in (each for block in state.func_ir.blocks.values() for each in block.find_exprs("call")):
            callee = guard(get_definition, state.func_ir, call.func)
            if isinstance(callee, ir.Global) and call.func.is_temp and len(call.args) == 2:  # an alias has other uses
                callee.value = _EXTREMES.get(id(callee.value), callee.value)
        return True
