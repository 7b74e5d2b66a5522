"""The dict states of the built-in operators.

Each has a list "states", with the states of the operators inside it. Its other keys tell which operator wrote it.
The typed states have fields of the same names.
"""

from typing import Any

from ppskit._core.part_state import State
from ppskit.variation._adaptive_mix import AdaptiveMixState
from ppskit.variation._by_front_feasibility import ByRelationState
from ppskit.variation._by_kind import ByKindState
from ppskit.variation._mix import MixState
from ppskit.variation._split import SplitState

_CLASS_BY_KEYS: dict[frozenset[str], type[State]] = {
    frozenset({"states", "drawn"}): MixState,
    frozenset({"states", "edges"}): SplitState,
    frozenset({"states", "used", "counts"}): ByRelationState,
    frozenset({"states", "record"}): AdaptiveMixState,
    frozenset({"states", "record", "drawn", "parents"}): AdaptiveMixState,  # between `breed` and `learn`
    frozenset({"states", "varies"}): ByKindState,  # between `breed` and `learn`
}


def convert(fields: dict[str, Any]) -> Any:
    """Returns the typed state that the dict stands for, or None if it is none of these."""
    if not isinstance(fields.get("states"), list):
        return None
    if len(fields) == 1:
        # After `learn`, `ByKind` had only this key. So may a user's part, whose dict is better left as it is.
        # `ByKind` is known by the states of its default operators. With other operators, it converts the dict itself.
        has_default_operator = any(isinstance(state, AdaptiveMixState) for state in fields["states"])
        return ByKindState.of(fields) if has_default_operator else None
    cls = _CLASS_BY_KEYS.get(frozenset(fields))
    return None if cls is None else cls.of(fields)
