"""Calls a variation operator of any type in one way. `Breeder` and operators such as `Mix` use these functions.

A "plain" operator makes children from the parents' variables alone, in `vary`. An "informed" operator has `start`,
`breed` and `learn` instead. It can keep a state, choose its own mates, and learn which of its children survived. The
functions here call the right methods for either type, and check what a user's operator returns. An operator need not
derive from `Variation`: `with_defaults` supplies the attributes that it lacks.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Floats, Ints, adapt
from ppskit.variation._mating import Mating

# This is far more than any built-in algorithm has. The limit only keeps a long series of runs from filling the memory.
_MAX_CACHED_OPERATORS = 256

# The key is the operator's id, because an operator need not be hashable. The entry holds the operator, so that no
# other object can get that id, and then the result of `with_defaults`.
_adapted_operators: dict[int, tuple[Variation, Variation]] = {}


def with_defaults(operator: Variation) -> Variation:
    """Returns the operator with a default for each attribute of `Variation` that it lacks. The result is cached."""
    entry = _adapted_operators.get(id(operator))
    if entry is None:
        if len(_adapted_operators) >= _MAX_CACHED_OPERATORS:
            _adapted_operators.clear()
        entry = (operator, adapt(operator, Variation))
        _adapted_operators[id(operator)] = entry
    return entry[1]


def is_informed(operator: Variation) -> bool:
    """Returns whether the operator is called through `breed`, and not through `vary`."""
    return with_defaults(operator).is_informed


def learns(operator: Variation) -> bool:
    """Returns whether the operator must be told which of its children survived."""
    operator = with_defaults(operator)
    return operator.is_informed and operator.learns


def shared_kinds(first: Variation, *others: Variation) -> frozenset[str]:
    """Returns the kinds of variable that all these operators can vary. If they share none, it is only "number"."""
    shared = frozenset(with_defaults(first).kinds)
    for operator in others:
        shared = shared.intersection(with_defaults(operator).kinds)
    if not shared:
        return frozenset(("number",))
    return shared


def call_start(operator: Variation, context: Context) -> Any:
    """Returns the operator's first state, which is None for a plain operator."""
    operator = with_defaults(operator)
    if not operator.is_informed:
        return None
    return operator.start(context)


def call_vary(operator: Variation, parents: Floats, context: Context) -> Floats:
    """Returns the children from `vary`. Parents beyond the operator's `n_parents` are left out."""
    returned = operator.vary(parents[:, : operator.n_parents], context)
    return _checked_children(returned, parents[:, 0].shape, operator, "vary")


def call_breed(operator: Variation, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
    """Returns the children of a plain or an informed operator, and its next state."""
    operator = with_defaults(operator)
    if not operator.is_informed:
        return call_vary(operator, mating.population.X[mating.parents], context), state
    returned = operator.breed(state, mating, context)
    if type(returned) is not tuple or len(returned) != 2:
        raise InputError(f"{type(operator).__name__}.breed must return its children and its state, as a pair")
    children, state = returned
    shape = (len(mating), context.problem.n_variables)
    return _checked_children(children, shape, operator, "breed"), state


def call_learn(operator: Variation, state: Any, children: Population, survived: Bools, context: Context) -> Any:
    """Tells an informed operator which of its children survived, and returns its next state."""
    operator = with_defaults(operator)
    if not operator.is_informed:
        return state
    return operator.learn(state, children, survived, context)


def breed_by_drawn(
    operators: Sequence[Variation], states: list[Any], drawn: Ints, mating: Mating, context: Context
) -> tuple[Floats, list[Any]]:
    """Makes child k with `operators[drawn[k]]`. Returns all children, and the next state of each operator."""
    children = np.empty((len(mating), context.problem.n_variables))
    states = list(states)
    for i in np.unique(drawn):
        is_drawn = drawn == i
        children[is_drawn], states[i] = call_breed(operators[i], states[i], mating[is_drawn], context)
    return children, states


def learn_by_drawn(
    operators: Sequence[Variation],
    states: list[Any],
    drawn: Ints,
    children: Population,
    survived: Bools,
    context: Context,
) -> list[Any]:
    """Tells each informed operator which of its children survived. Returns the next state of each operator."""
    states = list(states)
    for i, operator in enumerate(operators):
        if not is_informed(operator):
            continue
        is_drawn = drawn == i
        if is_drawn.any():
            states[i] = call_learn(operator, states[i], children[is_drawn], survived[is_drawn], context)
    return states


def _checked_children(returned: ArrayLike, shape: tuple[int, ...], operator: Variation, method: str) -> Floats:
    """Returns an operator's children as an array of floats. Raises an error if their shape is wrong."""
    children = np.array(returned, dtype=float)
    if children.shape != shape:
        raise InputError(f"{type(operator).__name__}.{method} returned shape {children.shape}, not {shape}")
    return children
