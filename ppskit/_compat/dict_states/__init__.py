"""From the dicts that built-in parts kept as their states in format versions 1 and 2, to today's typed states.

A user's part may hold a built-in part's state at any depth of its own. So a dict is recognised by its keys, not by
its place. If a user's own dict happens to have just those keys, the typed state still reads like that dict.
"""

from collections.abc import Callable
from typing import Any

from ppskit._compat.dict_states import engines, operators, steps

Converter = Callable[[dict[str, Any]], Any]

# Each returns a typed state for a dict that it recognises, and None for any other.
_CONVERTERS: tuple[Converter, ...] = (engines.convert, operators.convert, steps.convert)


def with_typed_states(value: Any) -> Any:
    """Returns a part's state with every dict that a built-in part wrote replaced. Inner dicts are replaced first."""
    if type(value) in (list, tuple):
        return type(value)(with_typed_states(item) for item in value)
    if type(value) is not dict:
        return value
    fields = {key: with_typed_states(item) for key, item in value.items()}
    for convert in _CONVERTERS:
        state = convert(fields)
        if state is not None:
            return state
    return fields
