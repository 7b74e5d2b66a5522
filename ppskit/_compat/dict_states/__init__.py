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


def with_typed_states(value: Any, *, has_relay: bool = False) -> Any:
    """Returns a part's state with every dict that a built-in part wrote replaced. Inner dicts are replaced first.

    Args:
        has_relay: Whether to look for the states of relays. These were plain pairs, as other states may be.
    """
    if type(value) is list:
        return [with_typed_states(item, has_relay=has_relay) for item in value]
    if type(value) is tuple:
        items = tuple(with_typed_states(item, has_relay=has_relay) for item in value)
        relay = engines.convert_relay(items) if has_relay else None
        return relay or items
    if type(value) is not dict:
        return value
    fields = {key: with_typed_states(item, has_relay=has_relay) for key, item in value.items()}
    for convert in _CONVERTERS:
        state = convert(fields)
        if state is not None:
            return state
    return fields
