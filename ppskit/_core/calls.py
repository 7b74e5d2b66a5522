"""Calling a part, and checking what it returns, so that a mistake in a part is named where it happens."""

import copy
import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.context import Context
from ppskit._core.part_state import State
from ppskit._core.rule import Rule

if TYPE_CHECKING:  # The protocols import this file.
    from ppskit._core.protocols import ConstraintHandler

Pair = TypeVar("Pair", bound=tuple[Any, Any])
S = TypeVar("S")


def checked_pair(part: object, method: str, returned: Pair) -> Pair:
    """Returns what a part's method has returned, if that is a pair of an answer and a state.

    Otherwise it raises an error that names the part and the method. A part that calls other parts can use it.

    Example:
        >>> import ppskit
        >>> checked_pair(ppskit.switches.Never(), "decide", (False, None))
        (False, None)
    """
    if type(returned) is not tuple or len(returned) != 2:
        raise InputError(f"{type(part).__name__}.{method} must return its answer and its state, as a pair")
    return returned


def checked_points(
    part: object, method: str, points: Any, least: int, most: int, context: Context, advice: str = ""
) -> Floats:
    """Returns the points that a method has returned as a new array, if they are from `least` to `most` valid rows.

    Args:
        advice: It is added to the error message if the points hold NaN.
    """
    X = np.array(points, dtype=float, order="C")
    n_variables = context.problem.n_variables
    if X.ndim != 2 or X.shape[1] != n_variables or not least <= len(X) <= most:
        expected = str(most) if least == most else f"{least} to {most}"
        fault = f"shape {X.shape}, not {expected} rows of {n_variables} variables"
    elif np.count_nonzero(np.isnan(X)):
        fault = f"NaN{advice}"
    else:
        return X
    raise InputError(f"{type(part).__name__}.{method} returned {fault}")


def rule_of(handler: "ConstraintHandler[S]", state: S, context: Context) -> tuple[Rule, S]:
    """Returns a handler's rule, ready for the context's problem, and the handler's next state.

    The given `state` is left as it is, so that the handler can be asked again.
    """
    rule, next_state = checked_pair(handler, "rule", handler.rule(_copied(state), context))
    if not isinstance(rule, Rule):
        raise InputError(f"{type(handler).__name__}.rule must return a Rule and its state, not {rule!r}")
    return rule.for_problem(context.problem), next_state


def checked_shares(allocation: object, shares: Mapping[str, float], names: Collection[str]) -> Mapping[str, float]:
    """Returns what an allocation's `shares` has returned, or raises an error that says what is wrong with it."""
    if not isinstance(shares, Mapping):
        raise InputError(f"{type(allocation).__name__}.shares must return a dict by island name, not {shares!r}")
    for name, share in shares.items():
        if name not in names or not 0 <= share < math.inf:
            raise InputError(
                f"{type(allocation).__name__}.shares gave {name!r} the share {share!r}, "
                f"but a share must be finite and at least 0, and its name one of {list(names)}"
            )
    return shares


def _copied(state: Any) -> Any:
    """Returns a deep copy. Most handlers keep only a few numbers, and these are copied in a tenth of the time."""
    if state is None:
        return None
    if isinstance(state, State) and _are_numbers(vars(state)):
        return state.replace()
    if type(state) is dict and _are_numbers(state):
        return dict(state)
    return copy.deepcopy(state)


def _are_numbers(fields: dict[str, Any]) -> bool:
    return {float, int}.issuperset(map(type, fields.values()))
